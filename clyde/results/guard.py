"""The one guard against overwriting: no command loses a user's files or its own earlier results."""

import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from clyde.errors import UserError

EARLIER = "earlier"

_WRITTEN = ".clyde-written"  # the hash of each file as a command left it, and the set it is of


@dataclass(frozen=True)
class Destination:
    """A folder in which a command may replace the files and folders that it `names`."""

    folder: Path
    names: tuple[str, ...]
    evidence: str

    @contextmanager
    def writing(self, keep: bool = True) -> Iterator[Path]:
        """An empty folder to write into. Its contents take their places only if all goes well."""
        try:
            with _scratch(self.folder, "writing") as name:
                yield Path(name)
                self.receive(Path(name), keep)
        except (OSError, UserError) as error:
            if not isinstance(cause := error.__cause__ or error, OSError):
                raise
            raise UserError(
                f"{self.folder}: the results cannot be written ({cause.strerror or cause})."
            ) from None

    def receive(self, new: Path, keep: bool = True) -> None:
        """Move in all that `new` holds, and lose nothing.

        A file that the user added stays. One that the user changed is set aside, and so with `keep`
        are the earlier results, if they differ from these. Files written together go together.
        """
        label, record = next(iter(self.names), ""), _written(self.folder)
        written = {name: entry.partition(" ")[0] for name, entry in record.items()}
        together = (x.split("/")[0] for x, entry in record.items() if entry.endswith(f" {label}"))
        names = sorted({*self.names, *together, *(path.name for path in new.iterdir())})
        fresh, there = _hashes(new, names), _hashes(self.folder, names)
        replaced = [name for name in there if name in written or name in fresh or name in names]
        edited = [n for n in replaced if there[n] not in (written.get(n), fresh.get(n))]
        digest = self._digest(self.folder, names)
        others = keep and digest != self._digest(new, names)
        # The record always lists our files, so that a command stopped at any point can be rerun.
        self._record(dict.fromkeys(replaced, f"unknown {label}") | record)
        if aside := replaced if others else edited:
            changes = "".join(there[name] for name in edited)
            kept = self._set_aside(aside, _hash((digest + changes).encode())[:8])
            what = "other results" if others else f"changed files, such as {edited[0]},"
            print(f"Replacing {what} in {self.folder}. They are kept in {kept}")
        for path in (self.folder / name for name in replaced):
            path.unlink(missing_ok=True)
            with suppress(OSError):  # unless the folder holds something else
                for parent in path.relative_to(self.folder).parents[:-1]:
                    (self.folder / parent).rmdir()
        apart = {name: entry for name, entry in record.items() if name.split("/")[0] not in names}
        self._record(apart | {name: f"{value} {label}" for name, value in fresh.items()})
        for name in fresh:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(new / name, self.folder / name)

    def _record(self, entries: dict[str, str]) -> None:
        partial = self.folder / f"{_WRITTEN}.partial"
        partial.write_text(json.dumps(entries, indent=0), "ascii")
        partial.replace(self.folder / _WRITTEN)

    def _digest(self, folder: Path, names: list[str]) -> str:
        digest = hashlib.sha256()
        for path in sorted(folder.glob(self.evidence)):
            if (inside := path.relative_to(folder)).parts[0] in names and path.is_file():
                digest.update(inside.as_posix().encode() + path.read_bytes())
        return digest.hexdigest()

    def _set_aside(self, old: list[str], digest: str) -> Path:
        """Named by when they were written and what they say, so each result is kept once."""
        written = datetime.fromtimestamp(max((self.folder / n).lstat().st_mtime for n in old))
        fresh = self.folder / EARLIER / f"{written:%Y-%m-%d-%H%M}-{digest}"
        kept = next(fresh.parent.glob(f"*-{digest}"), fresh)
        for name in old:
            if not (kept / name).exists():
                (kept / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(self.folder / name, kept / name)
        return kept


def _written(folder: Path) -> dict[str, str]:
    try:
        return {name: str(x) for name, x in json.loads((folder / _WRITTEN).read_bytes()).items()}
    except (OSError, ValueError, AttributeError):  # then any file may be the user's
        return {}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _hashes(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Of every file in these files and folders. A repository's own files are never ours."""
    paths = (path for name in names for path in (folder / name, *(folder / name).rglob("*")))
    inside = (path.relative_to(folder) for path in paths if path.is_file())
    return {x.as_posix(): _hash((folder / x).read_bytes()) for x in inside if ".git" not in x.parts}


def _scratch(folder: Path, purpose: str) -> tempfile.TemporaryDirectory[str]:
    """A hidden working folder, after clearing any that a killed command left behind."""
    import psutil

    for path in folder.glob(f".{purpose}-*"):
        owner = re.fullmatch(r"\.\w+-(\d{1,9})-[a-z\d_]{8}", path.name)  # any other is the user's
        if owner and not psutil.pid_exists(int(owner[1])):
            shutil.rmtree(path, ignore_errors=True)
    return tempfile.TemporaryDirectory(prefix=f".{purpose}-{os.getpid()}-", dir=folder)


def claim(
    folder: Path,
    names: Iterable[str] = (),
    mark: tuple[str, str] | None = None,
    evidence: str = "*.csv",
) -> Destination:
    """Make sure, before any sampling, that a command can write `names` into this folder.

    `mark` is a file and some text in it, by which the command knows its own earlier output. If
    that is missing and any of `names` exists, it is somebody else's, and the folder is refused.
    Two sets of results are the same when the files that match `evidence` are.
    """
    names = tuple(names)
    if mark:
        file, text = folder / mark[0], mark[1]
        if file.is_file():
            ours = text in file.read_text("utf-8", "replace")
        else:  # as when a command was stopped while it moved its files in
            ours = mark[0] in _written(folder)
        if not ours and (found := [name for name in names if (folder / name).exists()]):
            raise UserError(
                f"{folder} already holds other files: {found[0]} is not from an earlier run of "
                "this command. Move it, or choose another folder with --out."
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise UserError(f"{folder}: cannot write in this folder ({error.strerror}).") from None
    return Destination(folder, names, evidence)


def require_new(path: Path, folder: bool = False) -> None:
    """For output that no mark could tell from a user's own data. An empty folder counts as new."""
    if path.exists() and not (folder and path.is_dir() and not any(path.iterdir())):
        raise UserError(f"{path} already exists. Choose a new name for --out.")
