"""Warns of each link in the built site that leads nowhere, and of what it would fetch elsewhere."""

from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

from sphinx.application import Sphinx
from sphinx.util import logging


class Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {""}
        self.links: set[tuple[str, str]] = set()
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.anchors |= {value for name, value in attrs if name == "id" and value}
        self.links |= {(tag, value) for name, value in attrs if name in ("href", "src") and value}


def faults(site: Path) -> Iterator[str]:
    pages = {path.resolve(): Page(path) for path in sorted(site.rglob("*.html"))}
    for path, page in pages.items():
        for tag, link in sorted(page.links):
            url = urlsplit(link)
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if url.netloc:
                if tag != "a":
                    yield f"{path} fetches {link}"
            elif not target.is_file() or (
                target in pages and unquote(url.fragment) not in pages[target].anchors
            ):
                yield f"{path} has a broken link to {link}"


def check(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        for fault in faults(Path(app.outdir)):
            logging.getLogger(__name__).warning(fault)


def setup(app: Sphinx) -> None:
    app.connect("build-finished", check)
