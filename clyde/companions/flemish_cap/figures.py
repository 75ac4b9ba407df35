"""Figures for the Flemish Cap assessment that the shared ones do not cover."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from clyde.companions.flemish_cap import advice
from clyde.companions.flemish_cap.model import FlemishCap
from clyde.companions.presentation import finished
from clyde.fits import Fit
from clyde.report.figures import style
from clyde.report.figures._series import label
from clyde.stock import Stock

_B_LIM, _F_LIM = r"$B_\mathrm{lim}$", r"$F_\mathrm{lim}$"
_PUBLISHED: dict[str, Any] = {"color": style.BLACK, "ms": 2.5, "label": "Published median"}
_NORMAL_LIMITS = np.array([[-1.96], [0], [1.96]])


def summary(fit: Fit, points: xr.Dataset, published: xr.Dataset) -> Figure:
    """Biomass, SSB, recruitment and mean F, with the limits and the published medians."""
    made, axes = style.figure(2, 2)
    for ax, name in zip(axes.flat, ("biomass", "ssb", "recruitment", "f_mean"), strict=True):
        style.band(ax, fit.draws[name], label="This reproduction")
        ax.plot(published.year, published["median"].sel(quantity=name), "o", **_PUBLISHED)
        label(ax, name, fit)
        ax.set_ylim(bottom=0)
    axes[0, 1].axhline(points.b_lim.median(), color=style.RED, ls="--", lw=0.9, label=_B_LIM)
    axes[1, 1].axhline(points.f_lim.median(), color=style.RED, ls=":", lw=1.1, label=_F_LIM)
    return finished(made, fit)


def selectivity(fit: Fit) -> Figure:
    """The median walk of selectivity at each age that has one."""
    made, ax = style.figure(height=2.7)
    walks = fit.draws.selectivity.sel(age=fit.draws.walking_age.values).median("sample")
    for age in walks.age.values:
        ax.plot(walks.year, walks.sel(age=age), label=f"Age {age}")
    ax.axhline(1, color=style.GREY, lw=0.6)
    ax.set_ylabel("Selectivity (log scale)")
    style.log_scale(ax)
    return finished(made, fit, columns=6)


def priors(fit: Fit, stock: Stock) -> Figure:
    """Medians and 95% intervals before and after the data."""
    data, draws = FlemishCap(**fit.settings).prepare(stock).data, fit.draws
    made, axes = style.figure(2, 2)
    by_age, first, survey, single = axes.flat

    def lognormal(median: Any, sd: float) -> Any:
        return median * np.exp(sd * _NORMAL_LIMITS)

    prior = lognormal(data["median_m"], data["sd_m"])
    _before_and_after(by_age, prior, draws.natural_mortality, draws.age.values)
    by_age.set(title="Natural mortality", xlabel="Age", ylabel="Per year", ylim=(0, None))

    z = data["median_m"] + data["median_initial_f"]
    steady = data["median_recruitment"] * np.exp(z - np.cumsum(z))
    steady[-1] /= -np.expm1(-z[-1])
    prior = lognormal(steady, data["sd_initial"])
    prior[:, :1] = lognormal(steady[:1], data["sd_recruitment"])
    _before_and_after(first, prior, draws.numbers.isel(year=0), draws.age.values)
    first.set(
        title=f"Numbers in {int(draws.year[0])}", xlabel="Age", ylabel="Thousands (log scale)"
    )
    style.log_scale(first)

    ages = [str(group).rpartition(" ")[2] for group in draws.q_group.values]
    prior = lognormal(np.exp(data["mean_log_q"]), data["sd_log_q"])
    _before_and_after(survey, prior, np.exp(draws.log_q), ages)
    survey.set(title="Survey catchability", xlabel="Age", ylabel="$q$ (log scale)")
    style.log_scale(survey)

    prior = np.hstack([[[0.025], [0.5], [0.975]], 1 + data["sd_exponent"] * _NORMAL_LIMITS])
    both = xr.concat([draws.rho_f, draws.exponent.isel(exponent_group=0, drop=True)], "name")
    _before_and_after(single, prior, both, ["Autocorrelation of $f$", r"Exponent $\gamma$"])
    single.set(title="Single parameters", xlim=(-0.6, 1.6))
    return finished(made, fit)


def _before_and_after(ax: Axes, prior: Any, draws: xr.DataArray, ticks: Any) -> None:
    x = np.arange(len(ticks))
    posterior = draws.quantile([0.025, 0.5, 0.975], "sample").values
    for name, shift, limits in (("prior", -0.12, prior), ("posterior", 0.12, posterior)):
        ax.vlines(x + shift, limits[0], limits[2], color=style.colour(name))
        ax.plot(x + shift, limits[1], "o", color=style.colour(name), label=name.capitalize())
    ax.set_xticks(x, ticks)


def limits(fit: Fit, points: xr.Dataset) -> Figure:
    """Recruitment against the SSB that spawned it, and yield per recruit against mean F."""
    made, (pairs, curve) = style.figure(1, 2, height=3.0)
    medians = fit.draws[["ssb", "recruitment"]].median("sample")
    spawners = medians.ssb.shift(year=int(fit.draws.age[0]))
    pairs.plot(spawners, medians.recruitment, "o", color=style.BLUE)
    pairs.axvline(points.b_lim.median(), color=style.RED, ls="--", lw=0.9, label=_B_LIM)
    pairs.set(title="Recruitment", xlabel="SSB (t)", ylabel="Thousands", xlim=(0, None))
    pairs.set_ylim(bottom=0)

    f = np.linspace(0, 3 * float(points.f_lim.median()), 40)
    per_recruit = advice.schedule(fit).yield_per_recruit(f[:, None])
    style.band(curve, xr.DataArray(per_recruit, {"f": f}, ("f", "sample")))
    curve.axvline(points.f_lim.median(), color=style.RED, ls=":", lw=1.1, label=_F_LIM)
    curve.axvline(points.f_status_quo.median(), color=style.GREY, lw=0.9, label="Status quo $F$")
    curve.set(title="Yield per recruit", xlabel="Mean $F$ (per year)", ylabel="kg")
    curve.set(xlim=(0, f[-1]), ylim=(0, None))
    return finished(made, fit)


def projections(
    fit: Fit, projection: xr.Dataset, points: xr.Dataset, published: pd.DataFrame
) -> Figure:
    """Recent and projected SSB under each scenario, with the published medians."""
    scenarios = projection.scenario.values
    paths = xr.concat([fit.draws.ssb.isel(year=[-1]), projection.ssb], "year")
    made, axes = style.figure(2, len(scenarios) // 2, height=4.0, sharex=True, sharey=True)
    for ax, scenario in zip(axes.flat, scenarios, strict=True):
        path = paths.sel(scenario=scenario)
        style.band(ax, path, label="This reproduction")
        ax.plot(published.loc[scenario, "ssb"], "o", **_PUBLISHED)
        ax.axhline(points.b_lim.median(), color=style.RED, ls="--", lw=0.9, label=_B_LIM)
        ax.set(title=scenario_name(scenario), xticks=path.year.values[::2])
    axes[0, 0].set_ylim(bottom=0)
    made.supylabel("SSB (t)")
    return finished(made, fit)


def scenario_name(scenario: str) -> str:
    names = {
        "f_status_quo": "Status quo $F$",
        "no_catch": "No catch",
        "three_quarters_f_lim": f"¾ {_F_LIM}",
        "half_f_lim": f"½ {_F_LIM}",
    }
    return names.get(scenario) or f"{float(scenario.removeprefix('catch_')):,.0f} t"
