"""Work that several chapters need, done once in a build."""

import hashlib
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

VARIABLE = "CLYDE_SHARED"  # a folder that is private to one build, and goes when it ends

_Result = TypeVar("_Result")


def once(key: str, make: Callable[[], _Result]) -> _Result:
    """The result of `make`, which the first chapter to ask leaves for the others.

    `key` must hold all that the result depends on, besides the software and the build's options.
    Outside a build nothing is kept.
    """
    if not (folder := os.environ.get(VARIABLE)):
        return make()
    path = Path(folder, hashlib.sha256(key.encode()).hexdigest()[:24])
    path.parent.mkdir(exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if path.exists():
            return pickle.loads(path.read_bytes())
        result = make()
        path.with_suffix(".partial").write_bytes(pickle.dumps(result))
        path.with_suffix(".partial").replace(path)
    return result
