"""Notebooks, from the tutorial and the scripts in ``examples/`` that are divided into cells."""

import os
import re
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory

import jupytext
from nbclient import NotebookClient
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
LOCAL_LINK = re.compile(r"\[([^\]]+)\]\((?!\w+:)([^)#\s]*)[^)\s]*\)")
SHELL_BLOCK = re.compile(r"(?ms)^```bash\n.*?^```$")
FRESH_START = """\
get_ipython().reset()
import os, warnings
os.chdir({folder!r})
warnings.formatwarning = lambda text, kind, *where, **more: f"{{kind.__name__}}: {{text}}\\n"
del os, warnings
"""


def sources(root: Path) -> list[Path]:
    scripts = sorted(root.glob("examples/*.py"))
    divided = (each for each in scripts if each.read_text("utf-8").startswith("# %%"))
    return [root / "docs/tutorial.md", *divided]


def read(source: Path, others: list[Path]) -> NotebookNode:
    """A notebook that stands alone: a cell writes each neighbouring file that the text links to."""
    text = source.read_text("utf-8")
    if source.suffix == ".md":
        # Commands are for a terminal, so they stay text.
        text = SHELL_BLOCK.sub(r"<!-- #region -->\n\g<0>\n<!-- #endregion -->", text)
    cells = []
    for cell in jupytext.reads(text, "md" if source.suffix == ".md" else "py:percent").cells:
        cells.append(cell)
        for _, name in LOCAL_LINK.findall(cell.source) if cell.cell_type == "markdown" else ():
            file = source.parent / name
            is_beside = file.parent == source.parent and file.is_file()
            if is_beside and file.suffix != ".md" and file not in others:
                code = f"%%writefile {name}\n{file.read_text('utf-8')}"
                shown = {"tags": ["hide-input", "remove-output"]}
                shown["mystnb"] = {"code_prompt_show": f"Show {name}"}
                cells.append(new_code_cell(code, metadata=shown))
    language = {"name": "python", "pygments_lexer": "ipython3"}
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL, "language_info": language})


def unlinked(notebook: NotebookNode) -> NotebookNode:
    """A copy to download. Links into the manual would lead nowhere from there."""
    copy = deepcopy(notebook)
    for cell in copy.cells:
        if cell.cell_type == "markdown":
            cell.source = LOCAL_LINK.sub(r"\1", cell.source)
    return copy


def run(notebooks: list[NotebookNode]) -> None:
    """Fill in the outputs. Each notebook starts in an empty folder, with no names defined.

    They share one kernel, which saves importing Qiskit for each.
    """
    with TemporaryDirectory() as root:
        joined = new_notebook(metadata={"kernelspec": KERNEL})
        for number, notebook in enumerate(notebooks):
            folder = Path(root, str(number))
            folder.mkdir()
            joined.cells += [new_code_cell(FRESH_START.format(folder=str(folder))), *notebook.cells]
        client = NotebookClient(joined, timeout=600, record_timing=False)
        # Files connect to the kernel, so that no port is opened.
        client.config.KernelManager.update(transport="ipc", ip=str(Path(root, "kernel")))
        client.execute(env=os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"})
