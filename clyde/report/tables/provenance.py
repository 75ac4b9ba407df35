"""What a report was made from: software, runs and input files."""

import hashlib
import os
import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from clyde import paths
from clyde.results import spreadsheets

_SOFTWARE = {
    "clyde-cod": "This project",
    "stanli": "The embedded Stan engine",
    "cmdstanpy": "The interface to CmdStan",
    "numpy": "Arrays",
    "scipy": "Distributions and optimisation",
    "pandas": "Tables",
    "xarray": "Labelled draws",
    "statsmodels": "Regressions",
    "matplotlib": "Figures",
    "jupyter-book": "The web pages",
    "typst": "The PDF",
}


def software() -> pd.DataFrame:
    rows = [("Python", platform.python_version(), f"On {platform.system()} {platform.machine()}")]
    rows += [(name, version(name), use) for name, use in _SOFTWARE.items()]
    return pd.DataFrame(rows, columns=["Software", "Version", "Used for"])


def runs() -> pd.DataFrame | None:
    """One row for each run of the build in progress; None outside a whole build."""
    results = os.environ.get("CLYDE_RUNS")
    if not results or not Path(results, "runs.csv").exists():
        return None
    names = spreadsheets.read_csv(Path(results, "runs.csv"))["run"]
    return describe([spreadsheets.read_csv(Path(results, name, "about.csv")) for name in names])


def describe(abouts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One row a run, from the tables that `files.about` makes."""
    about = pd.DataFrame([frame.set_index("item")["value"] for frame in abouts])
    return pd.DataFrame(
        {
            "Run": about["run"],
            "Engine": about["engine"] + " " + about["engine_version"],
            "Seed": about["seed"].astype(int),
            "Data": about["data_digest"].str[:8],
            "Fit": about["key"].str[:8],
            "CPU (s)": about["seconds"].astype(float),
            "Caveats": about["caveats"].replace("none", ""),
        }
    ).reset_index(drop=True)


def files(*folders: str) -> pd.DataFrame:
    """Each input under these folders of the project, with the start of its SHA-256 hash."""
    root = paths.project()
    rows = [
        (path.relative_to(root).as_posix(), hashlib.sha256(path.read_bytes()).hexdigest()[:16])
        for folder in folders
        for path in sorted((root / folder).rglob("*"))
        if path.suffix in (".csv", ".xlsx", ".toml", ".stan") and path.name[0] not in ".~"
    ]
    return pd.DataFrame(rows, columns=["File", "SHA-256 begins"])
