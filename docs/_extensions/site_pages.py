"""Makes a site of pages that are written to be read in the repository.

Their links are ordinary relative paths. Here each is pointed at the page that shows its target: the
README is the front page, an example is its notebook, and any other file or folder outside the
manual gets a page under ``repository/``. Sphinx reads only from ``docs/``, so the pages that are
made here lie there while it runs.
"""

import os
import re
import shutil
from pathlib import Path

import nbformat
import site_notebooks
import site_reference
from docutils import nodes
from sphinx.application import Sphinx

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
README = ROOT / "README.md"
NOTEBOOKS = site_notebooks.sources(ROOT)
DOWNLOADS = DOCS / "_build/notebooks"
REPOSITORY, API = DOCS / "repository", DOCS / "reference/python"
TARGET = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+(?=(?:#[^)\s]*)?\))")
LANGUAGES = {".py": "python", ".toml": "toml", ".json": "json", ".yml": "yaml"}


def page_of(path: Path) -> Path:
    """The page that shows a path, which is written if need be. A picture stands for itself."""
    if path == README:
        return DOCS / "index.md"
    if path in NOTEBOOKS:
        folder = path.parent if DOCS in path.parents else DOCS / "examples"
        return folder / f"{path.stem}.ipynb"
    is_picture = path.suffix == ".png"
    if not path.exists() or is_picture or (path.is_file() and DOCS in path.parents):
        return path
    name = path.relative_to(ROOT).as_posix().removesuffix(".md")
    page = REPOSITORY / f"{name.replace('/', '-').lstrip('.')}.md"
    if not page.exists():
        page.touch()  # A page may link back to the one that led to it.
        text = relinked(_as_markdown(path), path if path.is_dir() else path.parent, page)
        unsearched = "" if path.suffix == ".md" else "nosearch: true\n"
        page.write_text(f"---\norphan: true\n{unsearched}---\n{text}", "utf-8")
    return page


def _as_markdown(path: Path) -> str:
    if path.suffix == ".md":
        return path.read_text("utf-8")
    title = f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_file():
        language = LANGUAGES.get(path.suffix, "text")
        return f"{title}`````{language}\n{path.read_text('utf-8')}\n`````\n"
    # The scheme "path:" makes a download.
    files = sorted(each for each in path.glob("[!._]*") if each.is_file() and each.suffix != ".md")
    links = (f"[`{each.name}`](path:{os.path.relpath(each, REPOSITORY)})" for each in files)
    return title + "".join(f"- {link}\n" for link in links)


def relinked(text: str, folder: Path, page: Path) -> str:
    """Markdown that was written in ``folder``, with the links that it needs as ``page``."""

    def link(match: re.Match[str]) -> str:
        return Path(os.path.relpath(page_of((folder / match[0]).resolve()), page.parent)).as_posix()

    return TARGET.sub(link, text)


def write_pages(app: Sphinx) -> None:
    remove_pages()
    for folder in (REPOSITORY, API, DOWNLOADS):
        folder.mkdir(parents=True, exist_ok=True)
    for name, text in site_reference.api_pages().items():
        (API / f"{name}.rst").write_text(text, "utf-8")
    _write_notebooks(run="quick" not in app.tags)
    # Sphinx lists its pages before it reads one, so every link is followed once now.
    for path in [README, *DOCS.glob("[!_]*.md"), *DOCS.glob("[!_]*/**/*.md")]:
        if REPOSITORY not in path.parents:
            relinked(path.read_text("utf-8"), path.parent, path)


def _write_notebooks(run: bool) -> None:
    notebooks = {source: site_notebooks.read(source, NOTEBOOKS) for source in NOTEBOOKS}
    for source, notebook in notebooks.items():
        nbformat.write(site_notebooks.unlinked(notebook), DOWNLOADS / f"{source.stem}.ipynb")
    if run:
        site_notebooks.run(list(notebooks.values()))
    for source, notebook in notebooks.items():
        page = page_of(source)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = relinked(cell.source, source.parent, page)
        offer = f"{{download}}`Download this notebook </_build/notebooks/{page.name}>`"
        if source.suffix == ".py":
            offer += f" · {{download}}`the script </../{source.relative_to(ROOT).as_posix()}>`"
        notebook.cells[0].source = notebook.cells[0].source.replace("\n", f"\n\n{offer}\n", 1)
        nbformat.write(notebook, page)


def remove_pages(*_: object) -> None:
    for folder in (REPOSITORY, API):
        shutil.rmtree(folder, ignore_errors=True)
    for source in NOTEBOOKS:
        page_of(source).unlink(missing_ok=True)


def complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    page = Path(app.env.doc2path(name))
    if page.suffix != ".md" or REPOSITORY in page.parents:
        return
    text = relinked(source[0], page.parent, page)
    if name == "index":
        text = f"{relinked(README.read_text('utf-8'), ROOT, page)}\n{text}"
    elif name == "reference/options":
        text += site_reference.option_sections()
    elif name == "reference/python":
        text += site_reference.api_sections()
    source[0] = text + _subpages(name, text, app.env.found_docs)


def _subpages(name: str, text: str, names: set[str]) -> str:
    """The navigation lists the pages of ``theory/`` under ``theory.md``, as that mentions them."""

    def first_mention(child: str) -> tuple[int, str]:
        found = re.search(rf"[/.]{Path(child).name}(\.md|\.ipynb|\n)", text)
        return found.start() if found else len(text), child

    children = sorted((each for each in names if each.startswith(f"{name}/")), key=first_mention)
    entries = "".join(f"/{child}\n" for child in children)
    return f"\n```{{toctree}}\n:hidden:\n\n{entries}```\n" if children else ""


def mark_long_cells(app: Sphinx, page: nodes.document) -> None:
    for cell in page.findall(nodes.entry):
        if len(cell.astext()) > 60:
            cell["classes"].append("long")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", complete_page)
    app.connect("doctree-read", mark_long_cells)
    app.connect("autodoc-process-docstring", site_reference.link_the_manual)
    app.connect("autodoc-process-signature", site_reference.hide_constructors)
    app.connect("build-finished", remove_pages)
