"""Run a book's chapters through Jupyter Book, to HTML pages."""

import gc
import json
import os
import re
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from clyde.errors import UserError
from clyde.sampling import _orphans

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def entries(contents: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The pages in a table of contents or any branch of it, in order, sub-pages included."""
    below = (each for key in ("parts", "chapters", "sections") for each in contents.get(key, []))
    own: Any = [contents] if "file" in contents else []
    return own + [entry for each in below for entry in entries(each)]


def _names(toc: Mapping[str, Any]) -> list[str]:
    return [toc["root"], *(entry["file"] for entry in entries(toc))]


def build(
    work: Path, config: dict[str, Any], toc: dict[str, Any], env: Mapping[str, str], jobs: int
) -> None:
    """Build `work/book` into `work/html`. The chapters' kernels see `env`. A warning fails it."""
    (work / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    (work / "_toc.yml").write_text(yaml.safe_dump(toc), encoding="utf-8")
    jupyter = _install_kernel(work)
    # Sphinx forks, and alters docutils for good, so it gets a process of its own.
    finished = subprocess.run(
        [sys.executable, "-P", "-m", __name__, str(work), str(jobs), str(os.getpid())],
        env={**os.environ, **_ONE_THREAD, **env, **jupyter, "PYTHONUTF8": "1"},
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    )
    if finished.returncode:
        log = re.sub(r"\x1b\[[\d;]*m", "", finished.stderr).replace(f"{work}{os.sep}", "")
        lines = [line for line in log.splitlines() if "traceback saved in" not in line]
        raise UserError("\n".join(["The report did not build:", *lines]).strip())


def _install_kernel(work: Path) -> dict[str, str]:
    """A `python3` kernel that is this interpreter, whatever else Jupyter has been told."""
    spec = {
        "argv": [sys.executable, "-P", "-m", "clyde.publishing.kernel", "-f", "{connection_file}"],
        "display_name": "Python 3",
        "language": "python",
    }
    folder = work / "jupyter" / "kernels" / "python3"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    return {"JUPYTER_PATH": str(work / "jupyter"), "IPYTHONDIR": str(work / "jupyter")}


def _run_sphinx(work: Path, jobs: int) -> int:
    gc.set_threshold(50_000)
    # JupyterLab brings this optional checker of addresses, which takes seconds to import.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    from jupyter_book.sphinx import build_sphinx

    status = build_sphinx(
        work / "book",
        work / "html",
        noconfig=True,
        path_config=work / "_config.yml",
        confoverrides={
            "external_toc_path": (work / "_toc.yml").as_posix(),
            "latex_individualpages": False,
        },
        freshenv=True,
        quiet=True,
        warningiserror=True,
        keep_going=True,
        jobs=1 if sys.platform == "darwin" else jobs,  # forking is not safe on macOS
    )
    return int(bool(status))


if __name__ == "__main__":
    _orphans.end_with(int(sys.argv[3]))
    if hasattr(os, "register_at_fork"):  # threads do not survive a fork
        os.register_at_fork(after_in_child=lambda: _orphans.end_with(os.getppid()))
    sys.exit(_run_sphinx(Path(sys.argv[1]), int(sys.argv[2])))
