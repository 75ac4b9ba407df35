"""Finished jobs on disk, one file each, named by the hash of what went in."""

import json
import os
import re
import tempfile
import zlib
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import numpy as np
from filelock import BaseFileLock, FileLock

from clyde import paths
from clyde.errors import UserError
from clyde.sampling.convergence import Convergence
from clyde.sampling.job import Chains, method
from clyde.sampling.program import Program

KEY = r"[0-9a-f]{24}"


def entry(key: str) -> Path:
    return paths.cache() / "fits" / f"{key}.npz"


def listed() -> list[str]:
    """The key of every entry."""
    names = (path.stem for path in paths.cache().glob("fits/*.npz"))
    return sorted(name for name in names if re.fullmatch(KEY, name))


def about(path: Path) -> dict[str, Any]:
    """An entry's run name, method, convergence and record, without its draws. Empty if damaged."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            return dict(json.loads(archive["about"].item()))
    except Exception:
        return {}


def has(key: str) -> bool:
    """Whether there is an entry. Only reading it shows whether it is whole."""
    return entry(key).is_file()


def discard_if_damaged(key: str) -> None:
    if has(key):
        with lock(key):
            if read(key) is None:
                entry(key).unlink(missing_ok=True)


def lock(key: str) -> BaseFileLock:
    """Held while a job is sampled, so that a second process waits and does not repeat it."""
    folder = entry(key).parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise UserError(
            f"{folder}: cannot write the fit cache ({error.strerror}). "
            "Set CLYDE_CACHE to a folder you can write to."
        ) from None
    return FileLock(entry(key).with_suffix(".lock"))


def read(key: str) -> Chains | None:
    """The cached result, or None if it is absent or damaged (the archive has checksums)."""
    try:
        with entry(key).open("rb") as file, np.load(file) as archive:
            about = json.loads(archive["about"].item())
            draws, stats = (
                {name: archive[f"{group}.{name}"] for name in about[group]}
                for group in ("draws", "stats")
            )
            program = None
            if "program" in archive:
                program = Program(*json.loads(zlib.decompress(archive["program"].tobytes())))
        if about["key"] != key:
            return None
        return Chains(draws, stats, Convergence(**about["convergence"]), about["record"], program)
    except Exception:  # damage shows as zip, NumPy, JSON or key errors, and all mean "refit"
        return None


def write(key: str, chains: Chains, run: str = "") -> None:
    """Write beside the entry and then rename, so that no reader sees half a file."""
    about = {
        "key": key,
        "run": run,
        "method": method(),
        "draws": list(chains.saved),
        "stats": list(chains.stats),
        "convergence": asdict(chains.convergence),
        "record": chains.record,
    }
    arrays = {f"draws.{name}": values for name, values in chains.saved.items()}
    arrays |= {f"stats.{name}": values for name, values in chains.stats.items()}
    if chains.program:
        packed = zlib.compress(json.dumps(astuple(chains.program)).encode())
        arrays["program"] = np.frombuffer(packed, np.uint8)
    partial = entry(key).with_suffix(f".{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, allow_pickle=False, about=json.dumps(about), **arrays)
        partial.replace(entry(key))
    except OSError as error:
        raise UserError(f"{entry(key)}: cannot save the fit ({error.strerror}).") from None
    finally:
        partial.unlink(missing_ok=True)
