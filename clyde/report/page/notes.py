"""What a running chapter leaves for the build: its figures, tables and things to report."""

import os
from pathlib import Path

VARIABLE = "CLYDE_PAGE"
RECORD = "executed.ipynb"  # in a chapter's folder, once it has run to its end


def folder() -> Path | None:
    """The running chapter's own folder during a build; None in a notebook or script."""
    chosen = os.environ.get(VARIABLE)
    return Path(chosen) if chosen else None


def task(chapter: str) -> str:
    """A chapter's name in the progress display, where a fit may have the same."""
    return f"chapter {chapter}"


def add(kind: str, message: str) -> None:
    if page := folder():
        with (page / f"{kind}.txt").open("a", encoding="utf-8") as file:
            print(*message.split(), file=file)


def collect(pages: Path, kind: str) -> list[str]:
    """Every chapter's notes of one kind, as "chapter: message"."""
    return [
        f"{path.parent.name}: {line}"
        for path in sorted(pages.glob(f"*/{kind}.txt"))
        for line in dict.fromkeys(path.read_text(encoding="utf-8").splitlines())
    ]
