"""Assign herring to spring or autumn spawners (Hunter 2017, section 4.2.6)."""

import numpy as np
import pandas as pd
from scipy import interpolate, optimize, special

from clyde.companions.growth import curves
from clyde.companions.presentation import Array
from clyde.companions.survey.logistic import adds_to, indicators, logistic
from clyde.companions.survey.tables import TooFewFish, midpoints
from clyde.errors import UserError, unknown

# Stages of fish about to spawn, and of those that spawned half a year ago. Stage 2 of the IBTS
# scale covers both, and stage 1 of either scale is juvenile.
_STAGES = {
    "eight": ({"3", "4", "5", "6"}, {"2", "7", "8"}),
    "ibts": ({"3", "63"}, {"4", "64"}),
}
_JUVENILE, _MATURING = {"1", "61"}, {"2", "62"}
FEWEST_FOR_MODES = 50
FEWEST_OF_EACH = 20  # spring and autumn spawners, to train a regression


def assign_spawners(fish: pd.DataFrame) -> pd.DataFrame:
    """`fish` with `spawner` ("spring" or "autumn"), the `basis` for it, or else a `reason`.

    Column `scale` says whether a fish's `stage` is on the "eight"-stage or the "ibts" scale.
    The gonads decide where they can, then two modes in length at age, then a regression.
    """
    for scale in fish["scale"].unique():
        if scale not in _STAGES:
            raise UserError(unknown("maturity scale", str(scale), _STAGES))
    fish = fish.reset_index(drop=True)
    juvenile = fish["stage"].isin(_JUVENILE)
    unclear = fish["stage"].isin(_MATURING) & (fish["scale"] == "ibts")
    in_season = fish["quarter"].isin([1, 3])
    candidate = (juvenile | unclear) & in_season & fish["age"].notna()

    autumn = _by_stage(fish).where(in_season)
    basis = pd.Series("stage", index=fish.index).where(autumn.notna(), "")
    reason = pd.Series("no usable stage or age", index=fish.index)
    reason[~in_season] = "stages tell the races apart only in quarters 1 and 3"

    modes = _by_length(fish[in_season]).reindex(fish.index).where(candidate)
    autumn, basis = autumn.fillna(modes), basis.mask(modes.notna(), "length")

    # The IBTS scale identifies mostly spent fish, so its staged adults are not a fair sample.
    known = autumn.notna() & fish["age"].notna() & ((fish["scale"] == "eight") | modes.notna())
    for group in (~juvenile, juvenile):
        if not (left := group & candidate & autumn.isna()).any():
            continue
        try:
            autumn[left] = _by_regression(fish[group & (known | left)], autumn).round()
            basis[left] = "regression"
        except TooFewFish as error:
            reason[left] = str(error)
    spawner = autumn.map({0.0: "spring", 1.0: "autumn"})
    return fish.assign(spawner=spawner, basis=basis, reason=reason.where(autumn.isna(), ""))


def _by_stage(fish: pd.DataFrame) -> pd.Series:
    """1 for an autumn spawner, 0 for a spring one."""
    autumn = pd.Series(np.nan, index=fish.index)
    for scale, (ripening, recovering) in _STAGES.items():
        for stages, quarter in ((ripening, 3), (recovering, 1)):
            rows = (fish["scale"] == scale) & fish["stage"].isin(stages)
            autumn[rows] = (fish.loc[rows, "quarter"] == quarter).astype(float)
    return autumn


def _by_length(fish: pd.DataFrame) -> pd.Series:
    """Split ages 1 to 4 of each season whose lengths have two modes where growth puts them."""
    autumn = pd.Series(np.nan, index=fish.index)
    by_cohort = curves.maximum_likelihood(fish).dropna(subset="l_inf")
    young = fish[fish["age"].between(1, 4)]
    for _, group in young.groupby(["year", "quarter", "age"]):
        year, quarter, age = group[["year", "quarter", "age"]].iloc[0]
        if year - age not in by_cohort.index or group["number"].sum() < FEWEST_FOR_MODES:
            continue
        # Birthdays are set to 1 January: spring fish are three months younger, autumn fish older.
        true_ages = age + (quarter - 1) / 4 + np.array([-0.25, 0.25])
        curve = by_cohort.loc[by_cohort.index == year - age, ["l_inf", "k", "t0"]].to_numpy()[0]
        expected = curves.von_bertalanffy(true_ages, *curve)
        length = midpoints(group).to_numpy()
        if (boundary := _between_modes(length, group["number"].to_numpy(), expected)) is not None:
            autumn[group.index] = (length > boundary).astype(float)
    return autumn


def _between_modes(length: Array, number: Array, expected: Array) -> float | None:
    """The length at which two normal modes of equal spread are equally likely.

    None unless BIC prefers two modes to one, and each is within half their gap of its expectation.
    """
    lengths, index = np.unique(length, return_inverse=True)
    count = np.bincount(index, number)
    if len(lengths) < 5:
        return None

    def deviance(parameters: Array) -> float:
        z = (lengths[:, None] - parameters[:2]) / np.exp(parameters[2])
        joint = special.log_expit(parameters[3] * np.array([-1, 1])) - z**2 / 2 - parameters[2]
        return float(-2 * count @ np.logaddexp(*joint.T))

    variance = np.cov(lengths, aweights=count, bias=True)
    start = np.array([*expected, np.log(variance / 2) / 2, 0])
    limits = [(None, None), (None, None), (np.log(np.diff(lengths).min() / 2), None), (-4, 4)]
    best = optimize.minimize(deviance, start, bounds=limits)
    (small, large), log_sd, log_odds = best.x[:2], best.x[2], best.x[3]
    two_modes = count.sum() * (1 + np.log(variance)) - best.fun > 2 * np.log(count.sum())
    if not two_modes or np.abs(best.x[:2] - expected).max() >= np.diff(expected)[0] / 2:
        return None
    return float((small + large) / 2 - log_odds * np.exp(2 * log_sd) / (large - small))


def _splines(values: Array, count: int) -> Array:
    position = (values - values.min()) / (np.ptp(values) or 1)
    knots = np.concatenate([[0, 0], np.linspace(0, 1, count - 1), [1, 1]])
    return np.asarray(interpolate.BSpline.design_matrix(position, knots, 2).toarray())


def _by_regression(fish: pd.DataFrame, autumn: pd.Series) -> Array:
    """The chance of autumn spawning for the fish not yet assigned, from those that are."""
    race = autumn[fish.index].to_numpy()
    known = ~np.isnan(race)
    trials = fish["number"].to_numpy(float)[known]
    successes = trials * race[known]
    if min(successes.sum(), (trials - successes).sum()) < FEWEST_OF_EACH:
        raise TooFewFish(
            f"{(trials - successes).sum():.0f} spring and {successes.sum():.0f} autumn spawners "
            f"to learn from; the regression needs {FEWEST_OF_EACH} of each"
        )
    age, length, year = (x.to_numpy(float) for x in (fish["age"], midpoints(fish), fish["year"]))
    age = age + (fish["quarter"].to_numpy() - 1) / 4
    surface = (_splines(age, 4)[:, :, None] * _splines(length, 5)[:, None, :]).reshape(len(age), -1)
    optional = (
        surface * ((year - year.mean()) / (year.std() or 1))[:, None],
        *(indicators(fish[name].fillna("").to_numpy(str))[:, 1:] for name in ("rectangle", "sex")),
    )
    # A light penalty keeps the surface finite where one race is absent.
    design, ridge = surface, 1e-3
    fitted = logistic(design[known], successes, trials, ridge=ridge)
    for term in optional:
        wider = np.hstack([design, term])
        tried = logistic(wider[known], successes, trials, ridge=ridge)
        if adds_to(fitted, tried) < 0.05:
            design, fitted = wider, tried
    return np.asarray(special.expit(design[~known] @ fitted.coefficients))
