"""The size of the cache, and removing from it what nothing uses."""

import re
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from clyde import paths
from clyde.sampling import cache
from clyde.sampling.job import method, read_program


def size(path: Path) -> int:
    """The bytes in a file, or in the files under a folder."""
    return sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file())


def sizes() -> dict[str, int]:
    root, count = paths.cache(), len(cache.listed())
    return {
        f"{count} {'fit' if count == 1 else 'fits'}": size(root / "fits"),
        "chapters' output": size(root / "chapters"),
        "CmdStan programs": size(root / "programs"),
    }


def unused(wanted: Collection[str]) -> list[Path]:
    """Fits that neither `wanted` nor a built chapter names, half-written fits, old programs."""
    root = paths.cache()
    logs = root.glob("chapters/**/fits.txt")
    in_chapters = {key for log in logs for key in log.read_text("ascii", "replace").split()}

    def used(key: str) -> bool:
        # A chapter built by an earlier sampler will not ask for the same fits again.
        current = key in in_chapters and cache.about(cache.entry(key)).get("method") == method()
        return current or key in wanted

    sources = {read_program(path).encode() for path in paths.project().glob("stan/*.stan")}
    return [
        *(cache.entry(key) for key in cache.listed() if not used(key)),
        *(path for path in root.glob("fits/*.partial") if re.match(cache.KEY, path.name)),
        *(s.parent for s in root.glob("programs/*/model.stan") if s.read_bytes() not in sources),
    ]


def remove(entries: Iterable[Path], dry_run: bool = False) -> tuple[int, int]:
    """How many were removed, and their bytes. One that another process is making stays."""
    count = freed = 0
    for path in entries:
        folder = path.is_dir()
        key = path.name.split(".")[0]
        lock = FileLock(path.parent / "compile.lock") if folder else cache.lock(key)
        with suppress(Timeout), lock.acquire(blocking=False):
            count, freed = count + 1, freed + size(path)
            if folder and not dry_run:
                shutil.rmtree(path)
            elif not dry_run:
                path.unlink(missing_ok=True)
    return count, freed
