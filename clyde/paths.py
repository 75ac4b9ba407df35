"""Where the book, data, Stan programs and fit cache are."""

import os
from pathlib import Path


def bundled() -> Path:
    """The project as shipped: inside an installed wheel, or the checkout itself."""
    package = Path(__file__).resolve().parent
    return package / "_project" if (package / "_project").is_dir() else package.parent


def project() -> Path:
    """The project in use: CLYDE_PROJECT, the nearest at or above here, or the bundled one."""
    if chosen := os.environ.get("CLYDE_PROJECT"):
        return Path(chosen).resolve()
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "stan" / "age_structured.stan").is_file() and (folder / "data").is_dir():
            return folder
    return bundled()


def data(*parts: str) -> Path:
    return project().joinpath("data", *parts)


def stan(program: str) -> Path:
    return project() / "stan" / f"{program}.stan"


def _shipped(*parts: str) -> Path:
    """A data file of the project, or the package's own if the project is older than the file."""
    return data(*parts) if data(*parts).exists() else bundled().joinpath("data", *parts)


def _home() -> Path:
    """The project, or here if the project is an installed one."""
    return Path.cwd() if project().name == "_project" else project()


def cache() -> Path:
    """CLYDE_CACHE, or `.cache/clyde` in the project."""
    if chosen := os.environ.get("CLYDE_CACHE"):
        return Path(chosen).expanduser().resolve()
    return _home() / ".cache" / "clyde"


def _fetched() -> Path:
    return _home() / "external"


def external(*parts: str) -> Path | None:
    """A file or folder under CLYDE_EXTERNAL_DATA, or else of `clyde fetch`; None if not there."""
    root = Path(os.environ.get("CLYDE_EXTERNAL_DATA") or _fetched())
    path = root.expanduser().resolve().joinpath(*parts)
    return path if path.exists() else None
