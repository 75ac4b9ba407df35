"""Measures of the claims about peels, sensitivity runs, the production model and creels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray as xr

from clyde import runs
from clyde.analysis import agreement, monte_carlo, msy, retrospective
from clyde.fits import Fit
from clyde.studies.reproduction._claims import TRAWL, Claims, Measures

# The paper shows these two sensitivity runs apart, because they differ from the rest.
CONTRASTING = ("survey_only", "no_lan_disc_wt")

_YEARLY = ["ssb", "f_mean", "recruitment", "d50"]


class OtherFits(Claims):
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
        data = self.stock.data.sel(fleet=TRAWL)
        trawled = self.mean("creel_catch", data["landings"] + data["discards"])
        means = {
            "creel_f": usual["creel_f"],
            "creel_trawl_f": usual["f"].sel(fleet=TRAWL),
            "creel_f_extreme": extreme["creel_f"],
            "creel_trawl_f_highq": more["f"].sel(fleet=TRAWL),
            "creel_trawl_f_extreme": extreme["f"].sel(fleet=TRAWL),
            "creel_f_mean_extreme": self._mean_f("creel_f_mean_extreme", extreme),
            "creel_catch": usual["creel_catch"] / trawled,
            "creel_catch_extreme": extreme["creel_catch"] / trawled,
        }
        return self._means(means) | {"creel_age": usual["creel_selectivity"].idxmax("age")}


def _yearly(fit: Fit) -> Fit:
    return replace(fit, posterior=fit.posterior[[x for x in _YEARLY if x in fit.posterior]])


def _typical_ratio(series: xr.DataArray, other: xr.DataArray) -> float:
    return float(np.exp(np.log(series.median("sample") / other.median("sample")).mean()))
