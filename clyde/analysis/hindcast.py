"""Can the model predict next year's survey better than "the same as last time"?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from clyde.analysis import observations
from clyde.analysis.per_recruit import last_fished
from clyde.analysis.retrospective import last_year, ordered
from clyde.fits import Fit
from clyde.models.age_structured.equations import pooling

RECRUITMENT_YEARS = 5

_COLUMNS = ["survey", "year", "observed", "naive", "lower", "median", "upper", "converged"]


def index_name(fit: Fit) -> str | None:
    """The first observed variable that `forecast` predicts, or None if the model has none."""
    return next(iter(_predictable(fit)), None)


def _predictable(fit: Fit) -> list[str]:
    needs = {
        "survey_total": {"numbers", "f_at_age", "catchability"},
        "biomass_index": {"numbers", "f_at_age", "biomass_log_q"},
        "survey_biomass": {"peb", "f_total", "f_msy", "b_msy"},
    }
    observed = observations.lognormal(fit)
    return [name for name, own in needs.items() if name in observed and own <= set(fit.posterior)]


def indices(fit: Fit) -> xr.DataArray:
    """The observations that `forecast` predicts, of numbers or biomass, by year and `survey`."""
    return _by_survey([fit.observed[name] for name in _predictable(fit)])


def _by_survey(arrays: list[xr.DataArray]) -> xr.DataArray:
    named = [x.rename(biomass_survey="survey") if "biomass_survey" in x.dims else x for x in arrays]
    return xr.concat(named, "survey")


def forecast(fit: Fit, covered: xr.DataArray | float = 1.0) -> xr.DataArray:
    """The expected survey indices in the year after the fit's last, by draw.

    Biology stays as it was in the last year, and F as in the last year fished, which is the median
    of its random walk. A drifting catchability drifts on. `covered` is 0 at any age that a survey
    does not report in that year.
    """
    last, predicted = fit.draws.isel(year=-1, drop=True), _predictable(fit)
    fished = last_fished(fit).drop_vars("year")
    if "survey_biomass" in predicted:
        growth = 2 * last["f_msy"] * (1 - last["peb"] / (2 * last["b_msy"]))
        return last["expected_survey_biomass"] * (1 + growth - fished["f_total"]).clip(min=1e-6)

    known = fit.constants.isel(year=-1, drop=True)
    f, m = fished["f_at_age"], known["natural_mortality"] * last.get("m_multiplier", 1)
    alive = last["numbers"] * np.exp(-f - m)
    older = alive.shift(age=1, fill_value=0)
    if fit.constants.attrs["plus_group"]:
        older = older + alive * (alive["age"] == alive["age"].max())
    before = f * known.get("f_before_spawning", 0) + m * known.get("m_before_spawning", 0)
    spawning = known["stock_weight"] * known["maturity"] * np.exp(-before)
    recruits = _recruits(fit, (older * spawning).sum("age"))
    numbers = older + recruits * (alive["age"] == alive["age"].min())

    found = []
    if "survey_total" in predicted:
        present = numbers * np.exp(-(f + m) * known["survey_timing"])
        total = (present * last["catchability"] * covered).sum("age")
        if "q_drift" in last:
            drift = last["q_drift"] * (known["drift_decades"] + 0.1)
            drift = drift.rename(drifting_survey="survey")
            total = total * np.exp(drift.reindex(survey=total["survey"], fill_value=0))
        found.append(total)
    if "biomass_index" in predicted:
        weight = known["stock_weight"] * np.exp(-(f + m) * known["biomass_timing"])
        weight = spawning.where(known["biomass_spawning"] > 0, weight)
        found.append(xr.ufuncs.exp(last["biomass_log_q"]) * (numbers * weight).sum("age"))
    return _by_survey(found)


def _recruits(fit: Fit, next_ssb: xr.DataArray) -> xr.DataArray:
    """The median of the model's own curve or walk; failing that, of the last five year classes."""
    draws, lag = fit.draws, int(fit.draws["age"][0])
    if "log_k" in draws:
        parents = draws["ssb"].isel(year=-lag, drop=True) if lag else next_ssb
        return xr.ufuncs.exp(draws["log_a"]) * parents / (1 + parents / np.exp(draws["log_k"]))
    years = 1 if fit.settings.get("recruitment") == "random_walk" else RECRUITMENT_YEARS
    recent = draws["numbers"].isel(age=0, year=slice(-years, None), drop=True)
    return xr.ufuncs.exp(xr.ufuncs.log(recent).mean("year"))


def _covered(full: Fit, year: int) -> xr.DataArray | float:
    """1 at the ages in each survey's total for that year, singly or in its plus group."""
    if "survey_counted" not in full.constants:
        return 1.0
    groups = full.constants["survey_counted"].sel(year=year, drop=True).rename(age="group")
    return xr.dot(pooling(full.constants), groups, dim="group")


def predictions(full: Fit, peels: Sequence[Fit]) -> pd.DataFrame:
    """Each peel's `forecast` (`lower`, `median`, `upper`) beside what was then `observed`.

    `naive` is the last observation that the peel saw. A survey has no row for a year in which it
    caught nothing or did not run, nor for a peel that saw nothing of it.
    """
    rows = []
    for peel in reversed(ordered(full, peels)):
        if not (index_name(full) and index_name(peel)):
            continue
        year, past = last_year(peel) + 1, indices(peel)
        expected, later = forecast(peel, _covered(full, year)), indices(full).sel(year=year)
        for survey in past["survey"].values.tolist():
            seen = past.sel(survey=survey).values
            seen = seen[seen > 0]
            observed = float(later.sel(survey=survey)) if survey in expected["survey"] else np.nan
            if observed > 0 and len(seen):
                limits = np.quantile(expected.sel(survey=survey), [0.025, 0.5, 0.975])
                rows.append((survey, year, observed, seen[-1], *limits, peel.convergence.converged))
    return pd.DataFrame(rows, columns=_COLUMNS)


def mase(full: Fit, peels: Sequence[Fit]) -> pd.DataFrame:
    """Mean absolute scaled error by survey: the `model`'s mean log error over the `naive` one.

    Below 1 the model has skill. It is NaN for a survey with no `predictions`, such as one that
    ended before the peels. `unconverged` counts predictions from peels that did not converge.
    """
    made, rows = predictions(full, peels), {}
    for survey in indices(full)["survey"].values.tolist() if index_name(full) else []:
        own = made[made["survey"] == survey]
        model, naive = (
            (own[name] / own["observed"]).map(np.log).abs().mean() for name in ("median", "naive")
        )
        ratio = np.inf if naive == 0 else model / naive
        rows[survey] = (len(own), model, naive, ratio, len(own) - int(own["converged"].sum()))
    columns = ["predictions", "model", "naive", "mase", "unconverged"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("survey")
