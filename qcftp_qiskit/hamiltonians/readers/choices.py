"""Choosing one operator, by key, from a source that holds several, such as a scan."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from qcftp_qiskit.errors import InputError
from qcftp_qiskit.hamiltonians.readers.document import Document
from qcftp_qiskit.hamiltonians.terms import Parsed, Term, WrittenPauli
from qcftp_qiskit.text import quoted, suggestion

Choices = Mapping[str, Parsed | InputError | Callable[[], Parsed]]
"""A source's operators by key, which is "" for a lone one. A broken one stays a choice, so that
its neighbour is never read in its place. A costly one is a function, called if it is chosen."""

_MAX_LISTED = 40
_Strings = frozenset[WrittenPauli]


def chosen(choices: Choices, key: str | None) -> Parsed:
    """Return the operator that the key names, or the only one that can be meant."""
    name, told = _chosen_name(choices.keys(), key)
    parsed = choices[name]
    if isinstance(parsed, InputError):
        raise parsed
    parsed = parsed if isinstance(parsed, Parsed) else parsed()
    if key is None and len(choices) > 1:
        return with_notes(parsed, told)
    return replace(parsed, remarks=(*told, *parsed.remarks))


def with_notes(parsed: Parsed, notes: Sequence[str]) -> Parsed:
    return replace(parsed, notes=(*notes, *parsed.notes))


def noted(choices: Choices, notes: Sequence[str]) -> Choices:
    """Put notes that hold for the whole source on each operator that has been read."""
    return {
        name: with_notes(each, notes) if isinstance(each, Parsed) else each
        for name, each in choices.items()
    }


def _chosen_name(names: Collection[str], key: str | None) -> tuple[str, tuple[str, ...]]:
    """Return the name that the key picks, and a note on the choice."""
    if list(names) == [""]:
        if key is not None:
            raise InputError(
                f"--key {quoted(key)} has nothing to pick: there is one operator; leave it out"
            )
        return "", ()
    if key is not None:
        # The key may be any run of the path's parts that tells it from the others.
        wanted = key.removeprefix("./").strip("/")
        matches = [wanted] if wanted in names else [n for n in names if f"/{wanted}/" in f"/{n}/"]
        if not matches:
            raise InputError(
                f"no operator has the key {quoted(key)}{suggestion(key, names)}; "
                f"the choices for --key are {_listed(names)}"
            )
    else:
        main = [name for name in names if name.split("/")[0].lower() == "hamiltonian"]
        matches = main if len(main) == 1 else list(names)
    if len(matches) > 1:
        raise InputError(f"there are {len(matches)} operators; pick with --key: {_listed(matches)}")
    others = [name for name in names if name != matches[0]]
    rest = f"; --key also takes {_listed(others)}" if others else ""
    return matches[0], (f"Read the operator under {quoted(matches[0])}{rest}.",)


def _listed(names: Collection[str]) -> str:
    shown = ", ".join(repr(name[:200]) for name in list(names)[:_MAX_LISTED])
    return shown + (f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else "")


def in_blocks(parsed: Parsed, document: Document) -> dict[str, Parsed]:
    """Offer each block of lines as an operator, if two have much the same Pauli strings."""
    lines = document.lines
    skipped_before = {line.where: line.number - index for index, line in enumerate(lines)}
    blocks = [list(terms) for _, terms in groupby(parsed.terms, lambda t: skipped_before[t.where])]
    strings = [frozenset(term.string for term in block) for block in blocks]
    if len(frozenset().union(*strings)) == sum(map(len, strings)):
        return {"": parsed}
    is_one_sum = all(
        above.text.endswith("+") or below.text.startswith("+ ")
        for above, below in pairwise(lines)
        if below.number > above.number + 1
    )
    long = [each for each in strings if len(each) > 1]
    has_twins = len(set(long)) < len(long)
    if (has_twins and document.is_file) or (not is_one_sum and (has_twins or _overlap(strings))):
        return {"sum": parsed} | {
            _block_name(block): replace(parsed, terms=block) for block in blocks
        }
    if is_one_sum or document.is_file:  # a file's repeats have their note
        return {"": parsed}
    return {"": with_notes(parsed, ["Added up blocks of lines that share Pauli strings."])}


def _block_name(block: list[Term]) -> str:
    return block[0].where.replace(" ", "-")


def _overlap(blocks: list[_Strings]) -> bool:
    """Tell whether two blocks differ as the points of a scan do, where small terms drop out."""
    largest = max(blocks, key=len)
    pairs = [*pairwise(blocks), *((each, largest) for each in blocks if each is not largest)]
    return any(_are_alike(*sorted(pair, key=len)) for pair in pairs)


def _are_alike(smaller: _Strings, larger: _Strings) -> bool:
    shared = smaller & larger
    # A constant in a block of its own is the nuclear repulsion or the like.
    if len(larger) < 2 or not any(str(string).strip("I()") for string in shared):
        return False
    return shared == smaller or 2 * len(shared) > len(larger)
