"""Measures of the claims that need no fit but the run's own."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from clyde import paths
from clyde.analysis import (
    monte_carlo,
    msy,
    productivity,
    projections,
    recruitment,
    residuals,
    sample_size,
)
from clyde.fits import Fit
from clyde.stock import lorenzen_mortality
from clyde.studies.reproduction._claims import TRAWL, Claims, Measures

_MAIN_GEARS = ["Nephrops Trawl", "Light Trawl (under 90ft)", "Seine"]


class OwnFit(Claims):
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
            "trawl_share": 100 * by_fleet.sel(fleet=TRAWL) / by_fleet.sum(),
            "sample_size_lowest": thin[0],
            "sample_size_highest": thin[-1],
            "sample_size_landings": sizes[f"{TRAWL} landings"],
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
            "f_trawl_last": draws["f"].sel(fleet=TRAWL),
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

        found = {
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
