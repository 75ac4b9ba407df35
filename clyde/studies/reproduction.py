"""Our measure of each claim in data/published/clyde_claims.csv.

Every measure comes from fits to the paper's years, however many have been added since.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clyde import paths, runs
from clyde.analysis import (
    agreement,
    monte_carlo,
    msy,
    productivity,
    projections,
    recruitment,
    residuals,
    retrospective,
    sample_size,
)
from clyde.fits import Fit
from clyde.models.base import Run
from clyde.report.tables.scorecard import read_claims
from clyde.stock import Stock, lorenzen_mortality
from clyde.studies import review

Measures = dict[str, Any]

# The paper shows these two sensitivity runs apart, because they differ from the rest.
CONTRASTING = ("survey_only", "no_lan_disc_wt")

_YEARLY = ["ssb", "f_mean", "recruitment", "d50"]
_TRAWL = "Nephrops trawl"
_MAIN_GEARS = ["Nephrops Trawl", "Light Trawl (under 90ft)", "Seine"]
_TABLE_2_PREFIX = {"age_structured": "", "surplus_production": "spm_"}


def published() -> pd.DataFrame:
    """The paper's claims by id, with the figures of its Table 2."""
    table = pd.read_csv(paths.data("published", "clyde_table2.csv"))
    table.index = pd.Index(table["model"].map(_TABLE_2_PREFIX) + table["quantity"])
    return read_claims("clyde", table.rename(columns={"median": "published"}))


def counterparts() -> pd.DataFrame:
    """The paper's figures and tables, with Markdown links to ours."""
    items = pd.read_csv(paths.data("published", "clyde_figures.csv"), keep_default_na=False)
    kinds = {"fig": "Figure", "tab": "Table", "eq": "equation"}

    def link(target: str) -> str:
        return f"[{kinds[target.partition('#')[2].partition('-')[0]]}]({target})"

    here = [", ".join(map(link, labels.split())) or None for labels in items["labels"]]
    return pd.DataFrame({"In the paper": items["item"], "Here": here, "Note": items["note"]})


class Reproduction:
    """The paper's analysis, repeated on a stock cut to the paper's last year.

    `run` takes the place of the paper's base run. A measure is draws, or one number with its
    Monte Carlo error.
    """

    def __init__(self, stock: Stock, run: Run = runs.BASE) -> None:
        self.claims, self.run = published(), run
        self._years = self.claims[["first_year", "last_year"]].apply(pd.to_numeric)
        self._basis = dict(self.claims.get("basis", {}))  # an older project's file has none
        self.last_year = int(self._years["last_year"].max())
        self.stock = stock.until(self.last_year)
        self.caveats: dict[str, tuple[str, ...]] = {}  # of the fits used so far, by run

    def fit(self, run: Run) -> Fit:
        return next(self.fits([run]))

    def fits(self, many: Iterable[Run]) -> Iterator[Fit]:
        for fit in review.one_at_a_time(many, self.stock):
            self.caveats[fit.name] = fit.caveats
            yield fit

    @cached_property
    def base(self) -> Fit:
        return self.fit(self.run)

    def during(self, claim: str, series: xr.DataArray) -> xr.DataArray:
        """The series in the years that a claim is about."""
        return series.sel(year=slice(*self._years.loc[claim].astype(int)))

    def mean(self, claim: str, series: xr.DataArray) -> xr.DataArray:
        return self.during(claim, series).mean("year")

    def _mean_f(self, claim: str, draws: xr.Dataset) -> xr.DataArray:
        if ages := re.fullmatch(r"ages (\d+) to (\d+)", self._basis.get(claim, "")):
            return draws["f_at_age"].sel(age=slice(*map(int, ages.groups()))).mean("age")
        return draws["f_mean"]

    def _means(self, series: dict[str, xr.DataArray]) -> Measures:
        """Each over its claim's years. A project's own file of claims may not have them all."""
        return {
            claim: self.mean(claim, x) for claim, x in series.items() if claim in self._years.index
        }

    def measures(self) -> Measures:
        """A measure of every claim."""
        others = self.sensitivity() | self.production() | self.creels()
        return self.own_measures() | self.retrospective() | others

    def own_measures(self) -> Measures:
        """Of the claims that need no fit but the run's own."""
        history = self.data_and_fit() | self.stock_and_fishery() | self.status()
        return history | self.productivity() | self.projections()

    def data_and_fit(self) -> Measures:
        data, base = self.stock.data, self.base
        gears = pd.read_csv(paths.data("clyde", "market_sampling", "landings_by_gear.csv"))
        by_gear = gears.set_index("gear")["landed_kg"]
        by_fleet = self.during("trawl_share", data["landings"]).sum("year")
        sizes = sample_size.effective(base)
        thin = sorted((v for k, v in sizes.items() if "landings" not in k), key=np.median)
        found = {
            "lorenzen_m": lorenzen_mortality(data["stock_weight"].sel(age=1).mean()),
            "three_gears": 100 * by_gear[_MAIN_GEARS].sum() / by_gear.sum(),
            "trawl_share": 100 * by_fleet.sel(fleet=_TRAWL) / by_fleet.sum(),
            "sample_size_lowest": thin[0],
            "sample_size_highest": thin[-1],
            "sample_size_landings": sizes[f"{_TRAWL} landings"],
        }
        if "q_drift" not in base.draws:  # a drift is there to remove this trend
            trend = monte_carlo.estimate(lambda x: residuals.runs_tests(x)["slope"].iloc[0], base)
            found["survey_residual_trend"] = trend
        return found

    def stock_and_fishery(self) -> Measures:
        draws = self.base.draws
        means = {
            "ssb_early": draws["ssb"],
            "ssb_late_1980s": draws["ssb"],
            **{name: draws["ssb"] for name in self.claims.index if name.startswith("ssb_last")},
            "ssb_fall": draws["ssb"] / draws["ssb"].sel(year=self.last_year),
            "catch_recent": draws["catch"],
            "f_mean_last": self._mean_f("f_mean_last", draws),
            "f_trawl_last": draws["f"].sel(fleet=_TRAWL),
            "retention_early": draws["d50"],
            "retention_last": draws["d50"],
        }
        return self._means(means) | {
            "catch_early": self.during("catch_early", draws["catch"]).max("year"),
            "selectivity_peak": draws["selectivity"].idxmax("age"),
        }

    def status(self) -> Measures:
        base = self.base
        points = msy.reference_points(base)
        ratios = msy.status(base, points)
        f = base.draws["f_total"].sel(year=self.last_year, drop=True)

        def worst_year(claim: str, ratio: str, highest: bool) -> xr.DataArray:
            """A claim about every year is judged on the year least favourable to it."""
            series = self.during(claim, ratios[ratio])
            median = series.median("sample")
            return series.sel(year=median.idxmax() if highest else median.idxmin())

        found: Measures = {
            **{str(name): values for name, values in points.items()},
            "r_squared": recruitment.beverton_holt(base)["r_squared"],
            "f_over_f_msy": worst_year("f_over_f_msy", "f_over_f_msy", highest=False),
            "b_over_b_msy": worst_year("b_over_b_msy", "b_over_b_msy", highest=True),
            "collapsed": worst_year("collapsed", "b_over_b_msy", highest=True),
            "f_over_f_crash": worst_year("f_over_f_crash", "f_over_f_crash", highest=False),
            # Both of these claims are about the whole period.
            "f_near_crash": worst_year("f_over_f_msy", "f_over_f_crash", highest=False),
            "f_over_f_crash_last": f / points["f_crash"],
            "cut_to_f_msy": 100 * (1 - points["f_msy"] / f),
            "ssb_after_cut": msy.equilibrium(base, 0.75 * f)["ssb"],
            "ssb_at_f": msy.equilibrium(base, [1.3])["ssb"],
        }
        if self._basis.get("r_squared") == "yearly medians":
            series = replace(base, posterior=base.posterior[["ssb", "recruitment", "age"]])
            found["r_squared"] = monte_carlo.estimate(_r_squared_of_medians, series)
        return {name: values for name, values in found.items() if name in self.claims.index}

    def productivity(self) -> Measures:
        series = productivity.productivity(self.base)
        estimated = series["estimated"]
        shortfall = self.mean("recruitment_needed", series["replacement"] - estimated)
        peak = monte_carlo.estimate(lambda x: float(x.median("sample").idxmax()), estimated)
        return {
            "productivity_peak": peak,
            "productivity_change": self.mean("productivity_change", estimated)
            - self.mean("ssb_early", estimated),
            "productivity_f": xr.corr(estimated, series["f"], "year"),
            "productivity_memory": monte_carlo.estimate(_memory, series),
            "recruitment_needed": np.exp(shortfall),
        }

    def projections(self, start: float = 1.0, method: recruitment.Method | None = None) -> Measures:
        """`start` scales the last year's f. Recruitment is as `scenario_recruitment` says."""
        ahead = projections._for_scenarios(self.base, **({"method": method} if method else {}))
        # One lever at a time, over a wider range than the paper's so that each level is crossed.
        multipliers, shifts = np.arange(2, 21) / 10, [step / 4 for step in range(13)]
        effort = projections.grid(self.base, start * multipliers, [0.0], ahead).squeeze("shift")
        gear = projections.grid(self.base, [start], shifts, ahead).squeeze("multiplier")
        # Only the start, the fifth year and the end are judged.
        effort = effort.assign_coords(multiplier=multipliers).isel(year=[*range(6), -1])
        gear = gear.isel(year=[*range(6), -1])
        whole = _levers(effort, gear)
        in_halves = [_levers(*half) for half in monte_carlo.halves([effort, gear])]
        return {
            claim: monte_carlo.Estimate.of(value, [half[claim] for half in in_halves])
            for claim, value in whole.items()
        }

    def retrospective(self) -> Measures:
        peels = [_yearly(peel) for peel in self.fits(runs.peels(self.run, self.stock))]

        def inside(full: Fit, peels: list[Fit]) -> float:
            return float(100 * retrospective.revisions(full, peels, _YEARLY)["share_inside"].mean())

        return {"retrospective_inside": monte_carlo.estimate(inside, _yearly(self.base), peels)}

    def sensitivity(self) -> Measures:
        found: Measures = {}
        similar, remaining, eased = [], [], []
        for fit in self.fits(runs.SENSITIVITY):
            ssb = self.during("sensitivity_fall", fit.draws["ssb"])
            remaining.append(ssb.isel(year=-1) / ssb.isel(year=0))
            f = fit.draws["f_mean"]
            eased.append(f.sel(year=self.last_year) / self.mean("sensitivity_eased", f))
            if fit.name not in CONTRASTING:
                similar.append(_yearly(fit))
            if "m_multiplier" in fit.draws:
                found["m_multiplier"] = fit.draws["m_multiplier"]

        def inside(base: Fit, others: list[Fit]) -> float:
            return float(100 * agreement.shifts(base, others, _YEARLY[:2])["share_inside"].mean())

        return found | {
            "sensitivity_inside": monte_carlo.estimate(inside, _yearly(self.base), similar),
            "sensitivity_fall": max(remaining, key=np.median),
            "sensitivity_eased": max(eased, key=np.median),
        }

    def production(self) -> Measures:
        fit = self.fit(runs.SPM)
        points = msy.reference_points(fit)
        peels = list(self.fits(runs.peels(runs.SPM, self.stock)))

        def rho(full: Fit, peels: list[Fit]) -> float:
            return float(retrospective.mohns_rho(full, peels, ["f_total"])["rho"].iloc[0])

        biomass = fit.draws["peb"], self.base.draws["peb"]
        return {f"spm_{x}": points[x] for x in points if f"spm_{x}" in self.claims.index} | {
            "spm_z50": fit.draws["z50"],
            "spm_removed": 100 * self.mean("spm_removed", fit.draws["f_total"]),
            "spm_biomass_ratio": monte_carlo.estimate(_typical_ratio, *biomass),
            "spm_rho": monte_carlo.estimate(rho, fit, peels),
        }

    def creels(self) -> Measures:
        wanted = [run for run in runs.CREEL if run.name != "creel_highsel"]
        usual, more, extreme = (fit.draws for fit in self.fits(wanted))
        data = self.stock.data.sel(fleet=_TRAWL)
        trawled = self.mean("creel_catch", data["landings"] + data["discards"])
        means = {
            "creel_f": usual["creel_f"],
            "creel_trawl_f": usual["f"].sel(fleet=_TRAWL),
            "creel_f_extreme": extreme["creel_f"],
            "creel_trawl_f_highq": more["f"].sel(fleet=_TRAWL),
            "creel_trawl_f_extreme": extreme["f"].sel(fleet=_TRAWL),
            "creel_f_mean_extreme": self._mean_f("creel_f_mean_extreme", extreme),
            "creel_catch": usual["creel_catch"] / trawled,
            "creel_catch_extreme": extreme["creel_catch"] / trawled,
        }
        return self._means(means) | {"creel_age": usual["creel_selectivity"].idxmax("age")}


def _yearly(fit: Fit) -> Fit:
    return replace(fit, posterior=fit.posterior[[x for x in _YEARLY if x in fit.posterior]])


def _typical_ratio(series: xr.DataArray, other: xr.DataArray) -> float:
    return float(np.exp(np.log(series.median("sample") / other.median("sample")).mean()))


def _r_squared_of_medians(fit: Fit) -> float:
    medians = fit.posterior.median(["chain", "draw"], keepdims=True)
    return float(recruitment.beverton_holt(replace(fit, posterior=medians))["r_squared"].item())


def _memory(series: xr.Dataset) -> float:
    residual = productivity.median_residual(series)
    memory = productivity.autocorrelation(residual, lags=1).sel(lag=1)
    return float(memory) / productivity.white_noise_limit(residual)


def _levers(effort: xr.DataArray, gear: xr.DataArray) -> dict[str, float]:
    by_effort, by_gear = projections.outcomes(effort), projections.outcomes(gear)
    return {
        "cut_for_rise": 100 * (1 - projections.threshold(by_effort["rise"], 0.5)),
        "shift_for_rise": _least(by_gear["rise"], 0.5),
        "ssb_unchanged": float(by_effort["final_ssb"].sel(multiplier=1.0)),
        "cut_for_500": 100 * (1 - projections.threshold(by_effort["final_ssb"], 500)),
        "shift_for_500": _least(by_gear["final_ssb"], 500),
    }


def _least(values: xr.DataArray, level: float) -> float:
    """The smallest shift, from none upwards, that reaches a level."""
    return 0.0 if values[0] >= level else projections.threshold(values, level)
