"""An independent reproduction of the Firth of Clyde cod assessment.

The names here are the public interface; docs/python.md describes them.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from clyde import _moved

if TYPE_CHECKING:
    from clyde import runs
    from clyde.analysis.msy import reference_points
    from clyde.errors import UserError
    from clyde.fits import Fit
    from clyde.fitting import fit, fit_many, load_stock
    from clyde.stock import Stock
    from clyde.studies.scenarios import project

__all__ = [
    "Fit",
    "Stock",
    "UserError",
    "fit",
    "fit_many",
    "load_stock",
    "project",
    "reference_points",
    "runs",
]

sys.meta_path.insert(0, _moved.OldNames())

# Imported on first use, so that `clyde --help` does not wait for pandas and xarray.
_HOMES = {
    "Fit": "fits",
    "Stock": "stock",
    "UserError": "errors",
    "project": "studies.scenarios",
    "reference_points": "analysis.msy",
}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name in ("paths", "runs"):
        return import_module(f"clyde.{name}")
    if name in __all__:
        return getattr(import_module(f"clyde.{_HOMES.get(name, 'fitting')}"), name)
    return _moved.attribute(__name__, name)
