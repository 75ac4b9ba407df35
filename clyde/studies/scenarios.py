"""`clyde.project`: from runs or saved fits to their future under chosen fishing."""

import numbers
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from clyde import runs
from clyde.analysis import decisions, projections
from clyde.analysis.management import Basis, Option
from clyde.errors import UserError, unknown
from clyde.fits import Fit
from clyde.fitting import load_stock
from clyde.models.age_structured import AgeStructured
from clyde.models.base import Prepared, Run, last_catch_year
from clyde.report.decision import _FILE, Decision
from clyde.report.forecast import FILES, MARK, Forecast
from clyde.results import guard
from clyde.stock import Stock
from clyde.studies import named_fits

Scenarios = float | str | Sequence[float | str | Sequence[float]] | None
_Timing = tuple[str, dict[str, Any]]
_Inputs = list[tuple[str, Fit | Prepared]]

_USUAL_YEARS, _MOST_YEARS = 5, 200
_HIGH = 3  # a mean F, or a multiple of one, above which a slip is likelier than a plan
# Runs that differ in one of these settings explain the data in different ways.
_EXPLAINS = re.compile("immigration|swept_area|efficiency|other_loss|tied_catch|discards_mult")


_POOLED = (
    "The runs listed are pooled. If they are rival explanations, pool=False sets them side by side."
)


class ForecastWarning(UserWarning):
    """A doubt about a forecast. Its printout repeats each of them."""


class ShortfallWarning(ForecastWarning):
    """The stock may not be able to supply a catch."""


def project(
    run: str | os.PathLike[str] | Run | Fit | Sequence[Run | Fit],
    stock: Stock | None = None,
    *,
    f: Scenarios = None,
    f_multiplier: Scenarios = None,
    catch: Scenarios = None,
    cap: Scenarios = None,
    years: int | None = None,
    shift: float = 0.0,
    escape: Sequence[float] | None = None,
    survival: float = 0.0,
    start: int | None = None,
    first_catch: float | None = None,
    first_f: float | None = None,
    recruitment: projections.Recruitment = "long-term",
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    engine: str | None = None,
    draft: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    pool: bool | None = None,
) -> Any:
    """The `Forecast` of a run, a fit, the file of one, or "ensemble", whose members are pooled.

    "readings", "states" and any list of different explanations give a `Decision`, which sets them
    side by side. Any other list asks for its runs to be pooled. `pool` overrules both.

    `f` is mean F or "msy", `f_multiplier` scales the last assessed F, `catch` is tonnes a year, and
    `cap` is the most that the last assessed F may take. Each is one scenario or a list of them,
    and a scenario in a list may itself be a list of one value a year. With none of them, fishing
    goes on unchanged. The other arguments apply to every scenario; docs/forecasts.md has them all.
    """
    asked: dict[Basis, Scenarios] = {
        "f_mean": f,
        "current_f": f_multiplier,
        "quota": catch,
        "cap": cap,
    }
    gear = {"shift": shift, "escape": escape, "survival": survival}
    if recruitment not in get_args(projections.Recruitment):
        raise UserError(unknown("recruitment", recruitment, get_args(projections.Recruitment)))
    chosen = _chosen(run, stock)
    batch = named_fits.Batch(chosen, seed=seed, engine=engine, draft=draft)
    inputs: _Inputs = [(each.run.name, each.prepared) for each in batch.plans]
    inputs += [(each.name, each) for each in chosen if isinstance(each, Fit)]
    _check_poolable(inputs)

    timing = _timing(inputs[0][1], start, first_catch, first_f)
    options = [
        _option(basis, value, gear, timing)
        for basis, given in asked.items()
        for value in _listed(given)
    ]
    apart = _rivals(batch, chosen) if pool is None else not pool
    if apart and len(dict(inputs)) < len(inputs):
        raise UserError("runs that are set side by side each need a name of their own.")
    if apart and not (options or shift or escape is not None or survival):
        options = [replace(each, **timing[1]) for each in decisions.measures(inputs[0][1])]
    options = list(dict.fromkeys(options or [_option("current_f", 1, gear, timing)]))
    years = _years(options, years, apart)
    for name, given in inputs:
        _check_options(name, given, options)
    place = None if out is None else guard.claim(Path(out), (*FILES, _FILE), MARK)

    fits = batch.fits(jobs, scheduler)
    forecasts = [
        Forecast(group, options, years, recruitment, 1 if seed is None else seed)
        for group in ([[fit] for fit in fits] if apart else [fits])
    ]
    for each in forecasts:
        each._doubts = _doubts(each)
        whose = f"{each.name}, " if apart else ""
        for words in each.shortfalls:
            warnings.warn(whose + words, ShortfallWarning, stacklevel=2)
    for words in dict.fromkeys(words for each in forecasts for words in each._doubts):
        warnings.warn(words, ForecastWarning, stacklevel=2)
    ensemble = all(fit.name.startswith("ensemble_") for fit in fits)
    if pool is None and len(fits) > len(forecasts) and not ensemble:
        forecasts[0]._doubts.append(_POOLED)
    result = Decision(forecasts) if apart else forecasts[0]
    if place:
        with place.writing() as folder:
            result.write(folder)
    return result


def _chosen(run: Any, stock: Stock | None) -> list[named_fits.Source]:
    found = run if isinstance(run, list | tuple) else [run]
    if isinstance(run, str | os.PathLike):
        found = list(named_fits.find(os.fspath(run), runs.known(stock or load_stock())))
    if not found:
        raise UserError("name a run or a fit to project.")
    for each in found:
        if not isinstance(each, Run | Fit):
            raise UserError(
                "only a run, a saved fit or a group of runs can be projected. For a stock folder, "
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


def _rivals(batch: named_fits.Batch, chosen: Sequence[named_fits.Source]) -> bool:
    """Whether the runs are different explanations, by their names or by their settings."""
    every = [(each.run.name, each.run.model.settings()) for each in batch.plans]
    every += [(each.name, each.settings) for each in chosen if isinstance(each, Fit)]
    explanations = {x.name for x in (*runs.STATES, *runs.READINGS, *runs.CURVE)}
    named = explanations & {name.split()[0] for name, _ in every}
    usual = AgeStructured().settings()  # which stand for those that an older fit lacks
    own = [[(usual | given)[x] for x in usual if _EXPLAINS.match(x)] for _, given in every]
    return len(named) > 1 or any(each != own[0] for each in own)


def _doubts(made: Forecast) -> list[str]:
    """A sentence for each number that is more likely a slip than a plan, with how it was read."""
    found, past = [], made._past.median("sample", skipna=False)
    for option in made._options:
        most, name = max(np.atleast_1d(option.value)), option.name
        if option.basis == "current_f" and most > _HIGH:
            found.append(f"{name}: this is {most:g} times the last F. For half, write 0.5.")
        if (rate := max(most if option.basis == "f_mean" else 0, option.first_f or 0)) > _HIGH:
            found.append(f"{name}: a mean F of {rate:g} a year leaves almost no fish.")
        if option.basis == "cap" and most > 1.1 * past["catch"].max():
            found.append(f"{name}: a cap of {most:g} tonnes is above every past catch.")
        if abs(option.shift) >= made._fits[0].constants.sizes["age"]:
            found.append(f"{name}: a shift of {option.shift:g} years passes every age.")
    return found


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
                f"{one} and {other} differ in their {what}, so they cannot be pooled or "
                "compared. Project each on its own."
            )


def _listed(given: Scenarios) -> list[Any]:
    if given is None:
        return []
    if isinstance(given, Mapping) or (isinstance(given, pd.Series) and given.index.min() > 1000):
        raise UserError(
            "scenarios cannot be given by year or name. For one value a year, put a list in a "
            "list, as in cap=[[36, 18]], and give the first year as `start`."
        )
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]


def _check_options(name: str, given: Fit | Prepared, options: Sequence[Option]) -> None:
    projections.check_maturity(name, given.constants)
    for option in options:
        in_tonnes = option.basis in ("quota", "cap") or option.first_catch is not None
        if in_tonnes and "landings" not in given.observed:
            raise UserError(f"{name} has no catches to set its scale, so it cannot take tonnes.")
        if option.survival and "discards" not in given.observed:
            raise UserError(f"{name} has no discards, so none can survive.")
        if option.escape is not None:
            projections._check_escape(option.escape, given.constants)


def _require_numbers(*values: Any) -> None:
    for each in values:
        if not isinstance(each, numbers.Real) or isinstance(each, bool):
            raise UserError(f"'{each}' is not a number.")


def _timing(
    given: Fit | Prepared, start: int | None, first_catch: float | None, first_f: float | None
) -> _Timing:
    """What comes before a scenario: in words for its name, and as the fields of an `Option`."""
    _require_numbers(first_catch or 0, first_f or 0)
    last = int(given.constants["year"][-1])
    first = last + ("landings" not in given.observed or last_catch_year(given.observed) == last)
    earliest = first + (first_catch is not None or first_f is not None)
    if start is not None and not (isinstance(start, numbers.Integral) and start >= earliest):
        why = "has an assumed catch or F" if earliest > first else "is the first to be projected"
        raise UserError(f"start must be a year from {earliest} on, not {start}: {first} {why}.")
    words = f", from {start}" if start and start > earliest else ""
    words += "" if first_catch is None else f", after {first_catch:.10g} t"
    words += "" if first_f is None else f", after mean F {first_f:.10g}"
    delay = 0 if start is None else int(start) - first
    return words, {"first_catch": first_catch, "first_f": first_f, "delay": delay}


def _option(basis: Basis, value: Any, gear: dict[str, Any], timing: _Timing) -> Option:
    if basis == "f_mean" and str(value).lower() in ("msy", "fmsy"):
        basis, value = "f_msy", 1
    values, shift, survival = _listed(value), gear["shift"], gear["survival"]
    escape = None if gear["escape"] is None else tuple(_listed(gear["escape"]))
    _require_numbers(*values, shift, survival, *escape or ())
    listed = ", ".join(f"{each:.10g}" for each in values)
    name = {
        "f_mean": f"Mean F {listed}",
        "f_msy": "FMSY",
        "current_f": "Current F" if values == [1] else f"Current F times {listed}",
        "quota": f"Catch {listed} t",
        "cap": f"Cap {listed} t",
    }[basis]
    name += f", selectivity shifted {shift:+g}" if shift else ""
    name += f", escape {' '.join(f'{each:g}' for each in escape)}" if escape else ""
    name += f", discard survival {survival:g}" if survival else ""
    fields = {"escape": escape, "survival": survival, **timing[1]}
    return Option(name + timing[0], basis, tuple(map(float, values)), shift, **fields)


def _years(options: Sequence[Option], years: int | None, apart: bool) -> int:
    """How many years to project. Values by year must fill them, but a `Decision` holds the last."""
    lead = options[0].lead
    yearly = {each.name: np.size(each.value) for each in options if np.size(each.value) > 1}
    if years is None and apart:
        years = max([decisions.YEARS + options[0].delay, *(n + lead for n in yearly.values())])
    elif years is None:
        years = max(yearly.values()) + lead if yearly else _USUAL_YEARS + options[0].delay
    if not (isinstance(years, numbers.Integral) and 1 + lead <= years <= _MOST_YEARS):
        late = f" The scenarios start in year {1 + lead} of them." if lead else ""
        raise UserError(
            f"years is the number of years to project, from {1 + lead} to {_MOST_YEARS}, "
            f"not {years}.{late}"
        )
    for name, count in yearly.items():
        if count > years - lead or (count < years - lead and not apart):
            raise UserError(
                f"'{name}' has {count} values for {years - lead} year(s)"
                f"{' after its start' if lead else ''}. Give one value, or one a year."
            )
    return int(years)
