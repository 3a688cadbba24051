"""Every option, declared once.

The Python keywords are the keys of `Options`. The flags (`cli/flags.py`), the validation of
keywords and configurations (`requests/keywords.py`), their description (`advice.py`) and what a run
stores of them follow from the `Option` beside each key. Nothing heavy is imported here, so that
``--help`` answers at once.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict, get_args, get_origin

if TYPE_CHECKING:
    from numpy.random import Generator
    from numpy.typing import NDArray

    Array = NDArray[Any]
else:
    Array, Generator = list, object

FilePath = str | PathLike[str]
Numbers = Sequence[float] | Array
Temperatures = list[float] | list[str] | tuple[float | str, ...] | range | Array


class Group(StrEnum):
    """The headings of ``--help``, in their order."""

    BASIC = "The ones everyone needs"
    STATE = "Temperature and sector"
    MEASUREMENT = "What to measure"
    METHOD = "How to sample"
    CHANNEL = "The channel between two readouts"
    READOUT = "How energies are read"
    DEVICE = "Where the circuits run"
    CLUSTER = "Simulating on a cluster"
    STORAGE = "Budget and storage"
    READING = "Reading the Hamiltonian"


@dataclass(frozen=True)
class Option:
    """``kind`` is the type of one value as a flag, and ``several`` lets it repeat."""

    group: Group
    help: str
    kind: Any = str
    metavar: str | None = None
    default: Any = None
    several: bool = False
    limits: Mapping[str, float] = field(default_factory=dict)
    """``ge``, ``gt`` and ``le``, for each value."""
    choices: tuple[str, ...] = ()
    """Taken from the ``Literal`` of the keyword's type."""
    objects: bool = False
    """Whether other values than ``kind`` are allowed, which `requests` then checks."""
    flag: str | None = None
    """If it is not the keyword with hyphens."""
    stored: Literal["defining", "incidental", "never"] = "defining"
    """Two requests for one stored run agree in the defining options."""
    more: str = ""
    """What ``help(sample_gibbs)`` and the manual say besides. ``--help`` leaves it out."""


def _count(group: Group, text: str, most: float | None = None, **more: Any) -> Option:
    limits = {"ge": 1} | ({} if most is None else {"le": most})
    return Option(group, text, int, "N", limits=limits, **more)


class TemperatureOptions(TypedDict, total=False):
    """Apart from the rest, because their types decide between one result and a sweep."""

    beta: Annotated[
        float | Numbers | None,
        Option(
            Group.BASIC,
            "The inverse temperature. Repeat it for a sweep.",
            float,
            "BETA",
            several=True,
            limits={"ge": 0, "le": 1e12},
            more="It or ``temperature`` is required. A sweep has up to 1,000. See "
            "`docs/how-to/sweeps-and-figures.md`.",
        ),
    ]
    temperature: Annotated[
        float | str | Temperatures | None,
        Option(
            Group.BASIC,
            "In place of --beta: in the Hamiltonian's units, or as 300K or 20mK. May repeat.",
            metavar="T",
            several=True,
            objects=True,
            stored="incidental",
            more="For 0, the error names a low one.",
        ),
    ]


class Options(TypedDict, total=False):
    """The keywords of `sample_gibbs`. ``None`` counts as not given."""

    samples: Annotated[
        int | None, _count(Group.BASIC, "Samples at each temperature.", default=1000)
    ]
    seed: Annotated[
        int | Generator | None,
        Option(
            Group.BASIC,
            "The same seed gives the same samples.",
            int,
            "N",
            limits={"ge": 0},
            stored="never",
            more="That holds on a simulator, and within one release: see "
            "`docs/reference/compatibility.md`. By default it is random, and reported. From a "
            "NumPy generator, one is drawn.",
        ),
    ]
    observable: Annotated[
        object,
        Option(
            Group.BASIC,
            "A Pauli sum to estimate. May repeat.",
            metavar="EXPRESSION",
            several=True,
            objects=True,
            more="It may have any form of a Hamiltonian, and a dictionary names several. "
            "``observables`` is accepted as a keyword and a key too. See "
            "`docs/how-to/measurements.md`.",
        ),
    ]

    energy_unit: Annotated[
        str | None,
        Option(
            Group.STATE,
            "The Hamiltonian's unit, which kelvin need.",
            metavar="hartree|eV|meV|GHz|...",
            stored="incidental",
            more="It is hartree, rydberg, neV to MeV, Hz to THz (E = hf), cm^-1, kJ/mol, "
            "kcal/mol, or nK to K. A molecule's integrals are in hartree by default.",
        ),
    ]
    particles: Annotated[
        int | Literal["all"] | None,
        Option(
            Group.STATE,
            "Sample only the states with K ones: electrons, or spins down. Default: all, or an "
            "FCIDUMP's electrons.",
            metavar="K|all",
            objects=True,
            more="See `docs/theory/sectors.md`.",
        ),
    ]

    basis: Annotated[
        str | None,
        Option(
            Group.MEASUREMENT,
            "The basis, such as X or XYZ. Default: Z.",
            metavar="LETTERS",
            more="One of X, Y and Z, or one for each qubit.",
        ),
    ]
    then: Annotated[
        object,
        Option(
            Group.MEASUREMENT,
            "Your circuit (.qasm or .qpy), run on the thermal state before it is measured.",
            metavar="FILE",
            objects=True,
            more="In Python it may be a circuit, a gate or a unitary ``Operator``. The basis "
            "and the observables both come after it.",
        ),
    ]
    povm: Annotated[
        object,
        Option(
            Group.MEASUREMENT,
            "A general measurement in place of a basis: a .qasm, .qpy or .npy file.",
            metavar="FILE",
            objects=True,
            more="In Python it may be operators or a circuit.",
        ),
    ]
    thermodynamics: Annotated[
        bool | None,
        Option(
            Group.MEASUREMENT,
            "Also get the heat capacity, ln Z and every term, where they cost extra. Default: in "
            "sweeps.",
            bool,
            more="Above 62 qubits the bounding method gives ln Z only if you ask for this, even "
            "in a sweep. See `docs/how-to/large-systems.md#ln-z-and-the-entropy`.",
        ),
    ]

    method: Annotated[
        str | None,
        Option(
            Group.METHOD,
            "The sampling method.",
            metavar="auto|voter|bounding|metts|rejection|cover-time",
            default="auto",
            more="See `docs/methods.md#what-auto-picks`.",
        ),
    ]
    tolerance: Annotated[
        float | None,
        Option(
            Group.METHOD,
            "The trace distance to certify.",
            float,
            "DISTANCE",
            default=1e-3,
            limits={"gt": 0, "le": 1},
            more="A looser one gives shorter circuits. Rounding limits how tight it can be: see "
            "`docs/theory/rounding.md`.",
        ),
    ]
    max_bond: Annotated[
        int | None,
        Option(
            Group.METHOD,
            "For metts: the largest bond that a sample's circuit may have. Default: 16, and any on "
            "up to 12 qubits.",
            int,
            "CHI",
            limits={"ge": 1, "le": 64},
            more="Bonds are powers of two. Above 16 the operator may also take longer to build.",
        ),
    ]
    layers: Annotated[
        int | None,
        Option(
            Group.METHOD,
            "Implies metts: so many layers of gates on neighbours, for a depth that does not grow. "
            "The tolerance is then enforced only if you give one.",
            int,
            "L",
            limits={"ge": 1, "le": 8},
            more="They stand in place of the staircase.",
        ),
    ]
    amplify: Annotated[
        bool | None,
        Option(
            Group.METHOD,
            "Amplitude amplification, for voter and rejection: fewer shots, deeper circuits.",
            bool,
            default=False,
            more="See `docs/how-to/amplify.md`.",
        ),
    ]
    plain: Annotated[
        bool | None,
        Option(
            Group.METHOD,
            "The paper's voter: one label for each level, and no shot savers.",
            bool,
            default=False,
        ),
    ]

    channel: Annotated[
        object,
        Option(
            Group.CHANNEL,
            "metropolis, davies, davies-jump, davies-local, davies-dense, or your own as a .qasm, "
            ".qpy or .npy file.",
            metavar="NAME|FILE",
            default="metropolis",
            objects=True,
            more="It is the step between the two readouts of a transition shot, so only voter "
            "and cover-time have one. See `docs/how-to/channels.md#channels`.",
        ),
    ]
    dilation: Annotated[
        Literal["compiled", "full"] | None,
        Option(
            Group.CHANNEL,
            "Whether the move and its acceptance are drawn classically or in the circuit.",
            default="compiled",
            more="It concerns Metropolis and jump steps. With ``full`` the circuit does both.",
        ),
    ]
    acceptance: Annotated[
        Literal["metropolis", "heat-bath"] | None,
        Option(Group.CHANNEL, "The rule that accepts a Metropolis move.", default="metropolis"),
    ]
    moves: Annotated[
        object,
        Option(
            Group.CHANNEL,
            "A Metropolis move: a Pauli string, a letter for every qubit, uniform, or in a sector "
            "swap. May repeat.",
            metavar="PAULI",
            several=True,
            objects=True,
            flag="--move",
            more="By default X, Y and Z, and in a sector Z and swap.",
        ),
    ]
    couplings: Annotated[
        object,
        Option(
            Group.CHANNEL,
            "An operator that couples to the bath. May repeat.",
            metavar="OPERATOR",
            several=True,
            objects=True,
            flag="--coupling",
            more="By default those of ``moves``.",
        ),
    ]
    bath: Annotated[
        str | Callable[..., float] | None,
        Option(
            Group.CHANNEL,
            "The Davies bath.",
            metavar="ohmic|heat-bath",
            default="ohmic",
            objects=True,
            more="In Python it may be a function.",
        ),
    ]
    steps: Annotated[
        int | None,
        _count(
            Group.CHANNEL,
            "Steps of a local Davies or own channel in one shot.",
            1000,
            more="Default: 1.",
        ),
    ]
    duration: Annotated[
        float | None,
        Option(
            Group.CHANNEL,
            "The time of the dense Davies step. Default: 1.",
            float,
            "TAU",
            limits={"gt": 0},
        ),
    ]

    readout: Annotated[
        Literal["auto", "qpe", "terms", "levels", "eigenbasis", "textbook"] | None,
        Option(
            Group.READOUT,
            "The circuit that reads an energy.",
            default="auto",
            more="Every method but bounding and metts has one. See "
            "`docs/how-to/channels.md#readouts`.",
        ),
    ]
    evolution: Annotated[
        Literal["trotter", "dense"] | None,
        Option(
            Group.READOUT,
            "How phase estimation evolves the system.",
            default="trotter",
            more="If you name neither this nor ``readout``, a device picks its own: see "
            "`docs/how-to/devices.md#which-circuit-runs`.",
        ),
    ]
    phase_qubits: Annotated[
        int | None,
        _count(
            Group.READOUT,
            "Fix the size of the phase register.",
            12,
            more="By default it is planned. The tolerance must still be met.",
        ),
    ]
    spectral_bounds: Annotated[
        Numbers | None,
        Option(
            Group.READOUT,
            "Known bounds on the spectrum.",
            tuple[float, float],
            "LOW HIGH",
            more="The lowest and the highest energy, if you know better than the bounds that "
            "are found. They are checked as far as is cheap: see "
            "`docs/theory.md#spectral-bounds`.",
        ),
    ]
    covering: Annotated[
        Literal["spectrum", "terms", "gershgorin", "grid"] | None,
        Option(
            Group.READOUT,
            "Round the readings to intervals that cover the spectrum.",
            more="See `docs/how-to/channels.md#coverings`.",
        ),
    ]
    levels: Annotated[
        float | Numbers | None,
        Option(
            Group.READOUT,
            "The centre of one such interval. May repeat.",
            float,
            "ENERGY",
            several=True,
            flag="--level",
            more="Together they make a covering of your own.",
        ),
    ]
    epsilon: Annotated[
        float | None,
        Option(
            Group.READOUT,
            "The half-width of those intervals.",
            float,
            "EPSILON",
            limits={"gt": 0},
            more="By default it follows from the tolerance.",
        ),
    ]

    backend: Annotated[
        object,
        Option(
            Group.DEVICE,
            "aer, aer:shots, fake:NAME, ibm:NAME or ibm:least-busy. May repeat.",
            metavar="NAME",
            default=("aer",),
            several=True,
            objects=True,
            more="In Python it may be any ``BackendV2`` or V2 sampler. Of several, each shot "
            "takes one at random. See `docs/reference/options.md#backends`.",
        ),
    ]
    copies: Annotated[
        int | Literal["auto"] | None,
        Option(
            Group.DEVICE,
            "How many copies of a circuit share a device.",
            metavar="N|auto",
            default="auto",
            objects=True,
            more="See `docs/how-to/devices.md#copies`.",
        ),
    ]
    qubits: Annotated[
        int | str | Sequence[int | str] | Array | None,
        Option(
            Group.DEVICE,
            "The physical qubits that may be used, as in 0-19,40. May repeat.",
            metavar="LIST",
            several=True,
            objects=True,
            more="By default all.",
        ),
    ]
    mitigate: Annotated[
        bool | None,
        Option(
            Group.DEVICE,
            "Also give estimates corrected for readout error.",
            bool,
            default=False,
            more="The samples stay raw. See `docs/how-to/devices.md#correcting-readout-error`.",
        ),
    ]
    dynamical_decoupling: Annotated[
        bool | None,
        Option(
            Group.DEVICE,
            "Decouple idle qubits on a device. Default: where it helps.",
            bool,
            more="These are pulses that protect waiting qubits, on IBM's devices only.",
        ),
    ]
    twirling: Annotated[
        bool | None,
        Option(
            Group.DEVICE,
            "Twirl gates and measurements on a device.",
            bool,
            default=False,
            more="These are random Paulis around them, on IBM's devices only.",
        ),
    ]
    account: Annotated[
        str | None,
        Option(
            Group.DEVICE,
            "The saved IBM Quantum account, if not the default one.",
            metavar="NAME",
            stored="incidental",
        ),
    ]
    mode: Annotated[
        Literal["job", "batch", "session"] | None,
        Option(Group.DEVICE, "IBM's execution mode.", default="job", stored="incidental"),
    ]

    workers: Annotated[
        int | None,
        _count(
            Group.CLUSTER,
            "Start a local Dask cluster of N processes.",
            stored="never",
            more="See `docs/how-to/cluster.md`.",
        ),
    ]
    # An address may hold a password.
    scheduler: Annotated[
        str | None,
        Option(Group.CLUSTER, "Join a Dask cluster.", metavar="ADDRESS", stored="never"),
    ]

    max_shots: Annotated[
        int | None,
        _count(
            Group.STORAGE,
            "Spend no more shots than this.",
            stored="incidental",
            more="A run that spends them is incomplete, and has no samples. See "
            "`docs/reference/options.md#the-budget`.",
        ),
    ]
    run_dir: Annotated[
        FilePath | None,
        Option(
            Group.STORAGE,
            "Store the run here, so that it can be resumed.",
            Path,
            "DIR",
            stored="never",
            more="Repeating the command continues it. A run on a real device is stored under "
            "``qcftp-runs/`` by default. See `docs/reference/run-directory.md`.",
        ),
    ]

    key: Annotated[
        str | None,
        Option(
            Group.READING,
            "Which operator to read from a file that holds several.",
            metavar="KEY",
            stored="incidental",
        ),
    ]
    format: Annotated[
        Literal["ising", "qubo", "checks", "stabilizers", "fcidump"] | None,
        Option(Group.READING, "The form, where the content does not tell.", stored="incidental"),
    ]
    qubit_order: Annotated[
        Literal["right", "left"] | None,
        Option(
            Group.READING,
            "Where Pauli strings such as XZI have qubit 0. Default: right.",
            more="It concerns the Hamiltonian, the basis, observables, moves and couplings. "
            "Output is always in Qiskit's order.",
        ),
    ]
    index_base: Annotated[
        int | None,
        Option(
            Group.READING,
            "1 if the Hamiltonian's sites count from 1. Qubits always count from 0.",
            int,
            "0|1",
            limits={"ge": 0, "le": 1},
            stored="incidental",
        ),
    ]
    num_qubits: Annotated[
        int | None,
        _count(
            Group.READING,
            "The number of qubits, if more than the terms reach.",
            stored="incidental",
            more="The others are idle.",
        ),
    ]


OTHER_NAMES = {
    **dict.fromkeys(("shots", "num_shots", "n_shots", "nshots", "num_reads", "n"), "samples"),
    **dict.fromkeys(("rng", "random_state", "seed_simulator", "random_seed"), "seed"),
    **dict.fromkeys(("t", "temp", "kt"), "temperature"),
}
"""What other libraries call our options, where the spelling would suggest none or a wrong one."""


def _declared(annotation: Any) -> Option:
    keyword_type, option = get_args(annotation)
    literals = [each for each in get_args(keyword_type) if get_origin(each) is Literal]
    if literals and not option.objects:
        option = replace(option, choices=get_args(literals[0]))
    return replace(option, default=()) if option.several and option.default is None else option


OPTIONS: dict[str, Option] = {
    name: _declared(annotation)
    for name, annotation in (TemperatureOptions.__annotations__ | Options.__annotations__).items()
}


def names_in(*groups: Group) -> list[str]:
    return [name for name, option in OPTIONS.items() if option.group in groups]


def flag_of(name: str) -> str:
    return OPTIONS[name].flag or "--" + name.replace("_", "-")
