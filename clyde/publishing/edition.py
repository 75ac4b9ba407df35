"""What the title page says a report was built from: the commit, and any external data."""

import json
import subprocess
from collections.abc import Sequence
from pathlib import Path

from clyde import paths
from clyde.report.page import notes

_SOURCES = ("book", "clyde", "data", "stan")
_PUBLISHED = ":(exclude)docs/*.pdf"  # a copy of the last build is no change to the sources


def describe(pages: Path, chapters: Sequence[str]) -> str:
    """Sentences for the title page. `pages` holds the records of the chapters that were run."""
    return f"{commit()} {_external_data(pages, chapters)}".strip()


def commit() -> str:
    """A sentence that names the project's commit, or nothing if git does not keep the project."""
    # An installed copy may sit, untracked, inside somebody else's repository.
    if not _git("ls-files", "_config.yml") or not (name := _git("rev-parse", "--short", "HEAD")):
        return ""
    edited = _git("status", "--porcelain", "--untracked-files=no", "--", ".", _PUBLISHED)
    added = _git("ls-files", "--others", "--exclude-standard", "--", *_SOURCES)
    return f"Built from commit {name}{', with uncommitted changes' if edited or added else ''}."


def _git(*arguments: str) -> str:
    command = ["git", "--no-optional-locks", *arguments]
    try:
        done = subprocess.run(command, cwd=paths.project(), capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return ""
    return done.stdout.decode(errors="replace").strip()


def _external_data(pages: Path, chapters: Sequence[str]) -> str:
    """Judged by the passages that were shown, since a folder of such data may be incomplete."""
    records = (pages / name / notes.RECORD for name in chapters)
    shown = {
        not cell["metadata"].get("left_out")
        for record in filter(Path.is_file, records)
        for cell in json.loads(record.read_bytes())["cells"]
        if cell["metadata"].get("when") == "real"
    }
    shown |= {note.endswith("used") for note in notes.collect(pages, "external")}
    if not shown:
        return ""
    if all(shown):
        return "The companion analyses used the external data, credited in their chapters."
    if any(shown):
        return "Only some of the companion analyses had their external data. Each chapter says so."
    return "The external data were not used, so the companion results that need them are left out."
