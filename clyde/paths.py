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


def cache() -> Path:
    """CLYDE_CACHE, or `.cache/clyde` in the project (here, if the project is an installed one)."""
    if chosen := os.environ.get("CLYDE_CACHE"):
        return Path(chosen).expanduser().resolve()
    root = project()
    return (Path.cwd() if root.name == "_project" else root) / ".cache" / "clyde"


def external(*parts: str) -> Path | None:
    """A file or folder under CLYDE_EXTERNAL_DATA, or None when it is not there."""
    root = os.environ.get("CLYDE_EXTERNAL_DATA")
    path = Path(root).expanduser().resolve().joinpath(*parts) if root else None
    return path if path and path.exists() else None
