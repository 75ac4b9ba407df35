"""Von Bertalanffy growth by cohort, in Stan and by maximum likelihood."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import optimize

from clyde import fitting
from clyde.companions.presentation import Array
from clyde.companions.survey.tables import TooFewFish, _or_reason, midpoints
from clyde.errors import UserError
from clyde.fits import Fit
from clyde.models.base import Model, Prepared

FEWEST_AGES = 3
FEWEST_FISH = 15  # in a cohort
FEWEST_AT_AGE = 5  # for maximum likelihood, which weights each age by its own variance
_K_RANGE = (0.02, 3.0)


def von_bertalanffy(age: Array | float, l_inf: float, k: float, t0: float) -> Array:
    return np.asarray(l_inf * (1 - np.exp(-k * (age - t0))))


def length_at_age(fish: pd.DataFrame, by: str = "cohort") -> pd.DataFrame:
    """The `fish`, `mean` length and sum of `squares` about it, by age and by cohort or year.

    By cohort, age counts the quarters since the first, when these species spawn.
    """
    fish = fish[fish["age"].notna() & (fish["number"] > 0)]
    if "plus" in fish:  # the age of a fish in a plus group is only a lower limit
        fish = fish[~fish["plus"].astype(bool)]
    length, number = midpoints(fish), fish["number"]
    groups = [fish["year"], fish["age"].astype(int)]
    if by == "cohort":
        groups = [groups[0] - groups[1], fish["age"] + (fish["quarter"] - 1) / 4]
    terms = {"fish": number, "first": number * length, "second": number * length**2}
    sums = pd.DataFrame(terms).groupby(groups).sum().rename_axis([by, "age"])
    mean = sums["first"] / sums["fish"]
    squares = (sums["second"] - sums["fish"] * mean**2).clip(lower=0)
    # Rounding keeps a sum of fractional fish from falling just short of a minimum.
    return sums[["fish"]].round(6).assign(mean=mean, squares=squares).reset_index()


def _too_few(ages: pd.DataFrame, fewest_at_age: int) -> str:
    usable = (ages["fish"] >= fewest_at_age).sum()
    if usable < FEWEST_AGES:
        each = f" with {fewest_at_age} fish or more" if fewest_at_age > 1 else ""
        return f"ages sampled{each}: {usable}; a curve needs {FEWEST_AGES}"
    if ages["fish"].sum() < FEWEST_FISH:
        return f"{ages['fish'].sum():.0f} fish were aged; a curve needs {FEWEST_FISH}"
    return ""


def fit_curve(ages: pd.DataFrame) -> dict[str, float]:
    """Kimura's weighted least squares on one cohort's rows of `length_at_age`."""
    if reason := _too_few(ages, FEWEST_AT_AGE):
        raise TooFewFish(reason)
    ages = ages[ages["fish"] >= FEWEST_AT_AGE]
    age, mean, count = (ages[name].to_numpy(float) for name in ("age", "mean", "fish"))
    # Rounding to whole centimetres alone leaves a variance of 1/12.
    weight = np.sqrt(count / np.maximum(ages["squares"].to_numpy() / (count - 1), 1 / 12))

    def given(k: float) -> tuple[float, Array]:
        """The curve is linear in l_inf and l0 once k is known."""
        design = np.column_stack([-np.expm1(-k * age), np.exp(-k * age)]) * weight[:, None]
        lengths = np.linalg.lstsq(design, mean * weight)[0]
        return float(np.sum((mean * weight - design @ lengths) ** 2)), lengths

    k = optimize.minimize_scalar(lambda k: given(k)[0], bounds=_K_RANGE, method="bounded").x
    squares, (l_inf, l0) = given(k)
    if k < 1.01 * _K_RANGE[0]:
        raise TooFewFish("length does not level off over the ages sampled")
    if k > 0.99 * _K_RANGE[1] or l0 >= l_inf:
        raise TooFewFish("length does not rise over the ages sampled")
    decay = np.exp(-k * age)
    slopes = np.column_stack([1 - decay, (l_inf - l0) * age * decay, decay]) * weight[:, None]
    lack_of_fit = max(1, squares / (len(age) - 3)) if len(age) > 3 else 1
    sd = np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)) * lack_of_fit)
    value = np.array([l_inf, k, l0])
    estimates = np.column_stack([value, sd, value - 1.96 * sd, value + 1.96 * sd]).ravel()
    named = zip(_columns("l_inf", "k", "l0"), estimates, strict=True)
    return {"t0": np.log1p(-l0 / l_inf) / k, **dict(named)}


def _columns(*names: str) -> list[str]:
    return [name + part for name in names for part in ("", "_sd", "_lower", "_upper")]


def maximum_likelihood(fish: pd.DataFrame) -> pd.DataFrame:
    """A curve for each cohort with Wald 95% intervals, or the reason there is none."""
    cohorts = length_at_age(fish).groupby("cohort")
    rows = {c: {"fish": ages["fish"].sum(), **_or_reason(fit_curve, ages)} for c, ages in cohorts}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("cohort")
    return table.reindex(columns=["fish", *_columns("l_inf", "k", "l0"), "t0", "reason"])


@dataclass(frozen=True, kw_only=True)
class VonBertalanffy(Model):
    """The priors: gamma shape and rate for `l_inf` and `k`, normal mean and sd for `t0`."""

    program: ClassVar[str] = "von_bertalanffy"

    l_inf: tuple[float, float]
    k: tuple[float, float]
    t0: tuple[float, float]

    def __post_init__(self) -> None:
        if not min(*self.l_inf, *self.k, self.t0[1]) > 0:
            raise UserError("a prior's shape, rate and standard deviation must be above 0.")

    def prepare_ages(self, ages: pd.DataFrame, caveats: tuple[str, ...] = ()) -> Prepared:
        """Stan's inputs from the rows of `length_at_age` for the cohorts to fit."""
        index, cohorts = pd.factorize(ages["cohort"], sort=True)
        count = np.bincount(index, ages["fish"])

        def average(values: pd.Series) -> Array:
            return np.bincount(index, ages["fish"] * values) / count

        # One standard deviation either side of the mean age, the two lengths are uncorrelated.
        centre = average(ages["age"])
        spread = np.sqrt(average(ages["age"] ** 2) - centre**2)
        young = np.maximum(centre - spread, ages.groupby("cohort")["age"].min().to_numpy())
        old = centre + spread
        slope = average(ages["mean"] * (ages["age"] - centre[index])) / spread**2
        sigma = np.sqrt(np.bincount(index, ages["squares"]) / count) + 0.5
        data = {
            "C": len(cohorts),
            "G": len(ages),
            "cohort": index + 1,
            "age": ages["age"].to_numpy(),
            "fish": ages["fish"].to_numpy(),
            "mean_length": ages["mean"].to_numpy(),
            "sum_of_squares": ages["squares"].to_numpy(),
            "young": young,
            "old": old,
            "l_inf_prior": np.array(self.l_inf),
            "k_prior": np.array(self.k),
            "t0_prior": np.array(self.t0),
            "sigma_max": float(ages["mean"].max() + 2 * sigma.max()),
        }
        start = {
            "young_length": np.maximum(average(ages["mean"]) - slope * (centre - young), 1),
            "gain": np.maximum(slope * (old - young), 1),
            "k": np.full(len(cohorts), self.k[0] / self.k[1]),
            "sigma": sigma,
        }
        return Prepared(
            data=data,
            start=start,
            dims=dict.fromkeys([*start, "l_inf", "t0"], ("cohort",)),
            coords={"cohort": cohorts.to_numpy()},
            reported=("l_inf", "t0"),
            caveats=caveats,
        )


def plan(
    fish: pd.DataFrame, model: VonBertalanffy, name: str = "growth", *, simulated: bool = False
) -> fitting.Plan:
    """The fit of every cohort that has enough fish, ready for the sampler."""
    ages = length_at_age(fish)
    usable = ages.groupby("cohort").filter(lambda rows: not _too_few(rows, 1))
    if usable.empty:
        raise TooFewFish(
            f"no cohort has the {FEWEST_FISH} aged fish, of {FEWEST_AGES} ages, that a curve needs"
        )
    caveats = ("simulated data",) if simulated else ()
    return fitting.plan_prepared(name, model, model.prepare_ages(usable, caveats))


def summary(fish: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """Posterior means and 95% intervals by cohort, or the reason there are none."""
    cohorts = length_at_age(fish).groupby("cohort")
    table = cohorts[["fish"]].sum()
    for parameter in ("l_inf", "k", "t0"):
        draws = fit.draws[parameter].to_series().unstack("cohort")
        summaries = draws.mean(), draws.std(), draws.quantile(0.025), draws.quantile(0.975)
        table = table.assign(**dict(zip(_columns(parameter), summaries, strict=True)))
    return table.assign(reason=[_too_few(rows, 1) for _, rows in cohorts])


def bayesian(
    fish: pd.DataFrame, model: VonBertalanffy, name: str = "growth", *, simulated: bool = False
) -> tuple[pd.DataFrame, Fit]:
    """The `summary` of a Bayesian fit, and the fit."""
    (fit,) = fitting.complete([plan(fish, model, name, simulated=simulated)])
    return summary(fish, fit), fit
