"""The kernel that runs a chapter during a build: quick to start, and it records warnings."""

import gc
import sys
import warnings
from typing import Any

from clyde.report.page import display, notes

# Warnings that speak to a library's developers do not bear on a result.
_IGNORED = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)


def _record(message: Any, category: type[Warning], filename: str, lineno: int, *_: Any) -> None:
    line = f"{category.__name__}: {message} ({filename}, line {lineno})"
    if issubclass(category, _IGNORED):
        print(line, file=sys.stderr)  # off the page, but on record, since a notebook shows it
    elif not display.MISSING_GLYPH.match(str(message)):
        notes.add("warnings", line)


if __name__ == "__main__":
    gc.set_threshold(100_000)  # imports make many objects and little garbage
    # Nobody debugs or completes code here.
    for unused in ("debugpy", "jedi"):
        sys.modules[unused] = None  # type: ignore[assignment]
    warnings.filterwarnings("ignore", "IProgress not found")  # a build shows no progress bars
    warnings.showwarning = _record  # type: ignore[assignment]

    from ipykernel.kernelapp import launch_new_instance

    launch_new_instance()
