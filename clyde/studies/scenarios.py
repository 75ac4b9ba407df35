"""`clyde.project`: from a run, a saved fit or the ensemble to its future under chosen fishing."""

import numbers
import os
import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

import numpy as np

from clyde import runs
from clyde.analysis import projections
from clyde.analysis.management import Basis, Option
from clyde.errors import UserError, unknown
from clyde.fits import Fit
from clyde.fitting import load_stock
from clyde.models.age_structured import AgeStructured
from clyde.models.base import Prepared, Run, last_catch_year
from clyde.report.forecast import FILES, MARK, Forecast
from clyde.results import guard
from clyde.stock import Stock
from clyde.studies import named_fits

Scenarios = float | str | Sequence[float | str | Sequence[float]] | None
_Inputs = list[tuple[str, Fit | Prepared]]

_USUAL_YEARS, _MOST_YEARS = 5, 200


class ShortfallWarning(UserWarning):
    """The stock may not be able to supply a catch."""


def project(
    run: str | os.PathLike[str] | Run | Fit | Sequence[Run | Fit],
    stock: Stock | None = None,
    *,
    f: Scenarios = None,
    f_multiplier: Scenarios = None,
    catch: Scenarios = None,
    years: int | None = None,
    shift: float = 0.0,
    first_catch: float | None = None,
    recruitment: projections.Recruitment = "long-term",
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    engine: str | None = None,
    draft: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Forecast:
    """Project a run, a fit, the file of one, or "ensemble". Several runs or fits are pooled.

    `f` is mean F or "msy", `f_multiplier` scales the last assessed F, and `catch` is tonnes a
    year. Each is one scenario or a list of them, and a scenario in a list may itself be a list of
    one value a year. With none of them, fishing goes on unchanged.
    """
    asked: dict[Basis, Scenarios] = {"f_mean": f, "current_f": f_multiplier, "quota": catch}
    options = [
        _option(basis, value, shift, first_catch)
        for basis, given in asked.items()
        for value in _listed(given)
    ] or [_option("current_f", 1, shift, first_catch)]
    options = list(dict.fromkeys(options))
    years = _years(options, years)
    if recruitment not in get_args(projections.Recruitment):
        raise UserError(unknown("recruitment", recruitment, get_args(projections.Recruitment)))

    chosen = _chosen(run, stock)
    batch = named_fits.Batch(chosen, seed=seed, engine=engine, draft=draft)
    inputs: _Inputs = [(each.run.name, each.prepared) for each in batch.plans]
    inputs += [(each.name, each) for each in chosen if isinstance(each, Fit)]
    for name, given in inputs:
        projections.check_maturity(name, given.constants)
        if "landings" not in given.observed and (catch is not None or first_catch is not None):
            raise UserError(f"{name} has no catches to set its scale, so it cannot take tonnes.")
    _check_poolable(inputs)
    place = None if out is None else guard.claim(Path(out), FILES, MARK)

    fits = batch.fits(jobs, scheduler)
    forecast = Forecast(fits, options, years, recruitment, 1 if seed is None else seed)
    for shortfall in forecast.shortfalls:
        warnings.warn(shortfall, ShortfallWarning, stacklevel=2)
    if place:
        with place.writing() as folder:
            forecast.write(folder)
    return forecast


def _chosen(run: Any, stock: Stock | None) -> list[named_fits.Source]:
    found = run if isinstance(run, list | tuple) else [run]
    if isinstance(run, str | os.PathLike):
        found = list(named_fits.find(os.fspath(run), runs.known(stock or load_stock())))
    if not found:
        raise UserError("name a run or a fit to project.")
    for each in found:
        if not isinstance(each, Run | Fit):
            raise UserError(
                "only a run, a saved fit or the ensemble can be projected. For a stock folder, "
                "name a run and give the folder as --stock."
            )
        program = each.program if isinstance(each, Fit) else each.model.program
        if program != AgeStructured.program:
            raise UserError(
                f"{each.name} is a run of the {program.replace('_', ' ')} model. Only the "
                "age-structured model, as in `base`, can be projected."
            )
        if stock and isinstance(each, Fit):
            raise UserError(f"{each.name} is already fitted, so it cannot take another stock.")
    return [each if isinstance(each, Fit) else (each, stock) for each in found]


def _check_poolable(inputs: _Inputs) -> None:
    """Pooled draws must start in the same year, and be on the same scales."""

    def facts(given: Fit | Prepared) -> dict[str, object]:
        return {
            "last year": int(given.constants["year"][-1]),
            "last year of catch": "landings" in given.observed and last_catch_year(given.observed),
            "ages of mean F": [given.constants.attrs[f"mean_f_{end}"] for end in ("first", "last")],
        }

    for (one, ours), (other, theirs) in pairwise((name, facts(given)) for name, given in inputs):
        for what in (what for what in ours if ours[what] != theirs[what]):
            raise UserError(
                f"{one} and {other} differ in their {what}, so they cannot be pooled. "
                "Project each on its own."
            )


def _listed(given: Scenarios) -> list[Any]:
    if given is None:
        return []
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]


def _option(basis: Basis, value: Any, shift: float, first_catch: float | None) -> Option:
    if basis == "f_mean" and str(value).lower() in ("msy", "fmsy"):
        basis, value = "f_msy", 1
    values = _listed(value)
    for each in (*values, shift, first_catch or 0):
        if not isinstance(each, numbers.Real):
            raise UserError(f"'{each}' is not a number.")
    listed = ", ".join(f"{each:.10g}" for each in values)
    name = {
        "f_mean": f"Mean F {listed}",
        "f_msy": "FMSY",
        "current_f": "Current F" if values == [1] else f"Current F times {listed}",
        "quota": f"Catch {listed} t",
    }[basis]
    name += f", selectivity shifted {shift:+g}" if shift else ""
    name += "" if first_catch is None else f", after {first_catch:.10g} t"
    return Option(name, basis, tuple(map(float, values)), shift, first_catch)


def _years(options: Sequence[Option], years: int | None) -> int:
    """How many years to project, which any scenario given year by year must fill."""
    assumed = options[0].first_catch is not None
    yearly = {each.name: np.size(each.value) for each in options if np.size(each.value) > 1}
    if years is None:
        years = max(yearly.values()) + assumed if yearly else _USUAL_YEARS
    if not (isinstance(years, numbers.Integral) and 1 + assumed <= years <= _MOST_YEARS):
        raise UserError(
            f"years is the number of years to project, from {1 + assumed} to {_MOST_YEARS}, "
            f"not {years}."
        )
    for name, count in yearly.items():
        if count != years - assumed:
            raise UserError(
                f"'{name}' has {count} values for {years - assumed} year(s)"
                f"{' after the assumed catch' * assumed}. Give one value, or one a year."
            )
    return int(years)
