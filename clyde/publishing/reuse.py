"""Keep what a build made, so that the next repeats only the work whose inputs have changed."""

import hashlib
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from clyde import paths

PACKAGE = Path(__file__).parents[1]

_KEY = ".key"
_NOT_INPUTS = ("__pycache__", "_project")


def digest(*parts: object) -> str:
    """A hash of these values. A path stands for the names and contents of the files under it."""
    total = hashlib.sha256()
    for part in parts:
        total.update(b"\0")
        if not isinstance(part, Path):
            total.update(repr(part).encode())
            continue
        for path in _files(part):
            with path.open("rb") as file:
                total.update(os.fsencode(path.relative_to(part)) + b"\0")
                total.update(hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()[:24]


def software() -> str:
    """A hash of this package's source and of Python's version. A `Store` watches other packages."""
    return digest(PACKAGE, sys.version)


def _installed() -> set[str]:
    return {path.name for folder in sys.path for path in Path(folder).glob("*.dist-info")}


def inputs() -> str:
    """A hash of the Stan programs, the data and the external data."""
    root, external = paths.project(), paths.external()
    # External data may be too large to read every time.
    return digest(root / "stan", root / "data", external and _stamps(external))


def touched() -> str:
    """A hash that any edit to the package or its inputs changes, even one that is then undone."""
    folders = PACKAGE, paths.project() / "stan", paths.project() / "data", paths.external()
    return digest([_stamps(folder) for folder in folders if folder])


def _stamps(folder: Path) -> list[tuple[str, int, int, int]]:
    stats = ((path, path.stat()) for path in _files(folder))
    return [(str(path), x.st_size, x.st_mtime_ns, x.st_ctime_ns) for path, x in stats]


@dataclass(frozen=True)
class Store:
    """The latest copy of each of some named folders, with the key of what it was made from.

    A copy lapses when a package is upgraded or removed, but not when another is added.
    """

    folder: Path | None  # None keeps nothing
    fresh: bool = False  # keep, but restore nothing

    def restore(self, name: str, key: str, target: Path) -> bool:
        """Copy a folder to `target`, if it is undamaged and its key begins with this one."""
        if self.folder is None or self.fresh:
            return False
        kept = self.folder / name
        try:
            with FileLock(self.folder / ".lock"):
                content, made_from, *packages = (kept / _KEY).read_text("utf-8").split("\n")
                current = made_from.startswith(key) and _installed().issuperset(packages)
                if not current or content != digest(kept):
                    return False
                shutil.copytree(kept, target, ignore=lambda *_: [_KEY], dirs_exist_ok=True)
        except (OSError, ValueError):
            return False
        return True

    def keep(self, name: str, key: str, source: Path) -> None:
        if self.folder is None:
            return
        kept = self.folder / name
        with suppress(OSError), FileLock(self.folder / ".lock"):  # at worst, it is made again
            shutil.rmtree(kept, ignore_errors=True)
            shutil.copytree(source, kept)
            (kept / _KEY).write_text("\n".join([digest(kept), key, *_installed()]), "utf-8")


def _files(path: Path) -> Iterator[Path]:
    if path.is_file():
        yield path
    elif path.is_dir():
        for inside in sorted(path.iterdir()):
            if not inside.name.startswith((".", "~$")) and inside.name not in _NOT_INPUTS:
                yield from _files(inside)
