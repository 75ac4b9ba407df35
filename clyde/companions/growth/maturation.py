"""Maturity at age, and probabilistic maturation reaction norms (Barot et al. 2004)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from clyde.companions.presentation import Array
from clyde.companions.survey.logistic import adds_to, indicators, logistic
from clyde.companions.survey.tables import TooFewFish, midpoints

FEWEST_STAGED = 10  # for a proportion mature
FEWEST_OF_EACH = 5  # immature and mature fish: in a pool of cohorts, and at an age
FEWEST_IN_POOL = 30
_LEAST_DEFINED = 0.9  # share of bootstrap samples that must have a midpoint
_INTERACTIONS = ("age × length", "cohort × length", "cohort × age")


def _staged(fish: pd.DataFrame) -> pd.DataFrame:
    return fish[fish["age"].notna() & fish["mature"].notna() & (fish["number"] > 0)]


def proportion_mature(fish: pd.DataFrame, by: str | list[str] = "age") -> pd.DataFrame:
    """The `fish` staged and the share `mature`, with Wilson's 95% interval."""
    from statsmodels.stats.proportion import proportion_confint

    fish = _staged(fish).astype({"age": int})
    sums = fish.assign(mature=fish["mature"] * fish["number"]).groupby(by)[["mature", "number"]]
    mature, count = sums.sum()["mature"], sums.sum()["number"]
    lower, upper = proportion_confint(mature, count, method="wilson")
    table = pd.DataFrame({"mature": mature / count, "lower": lower, "upper": upper})
    enough = count >= FEWEST_STAGED
    reason = count.map(f"{{:.0f}} fish were staged; a proportion needs {FEWEST_STAGED}".format)
    return table.where(enough, axis=0).assign(fish=count, reason=reason.mask(enough, ""))


def _pools(fish: pd.DataFrame) -> pd.Series:
    """For each cohort, its pool: neighbours are joined until they can carry an ogive."""
    counts = fish.groupby(["cohort", "mature"])["number"].sum().unstack().fillna(0)
    counts = counts.reindex(columns=[0.0, 1.0], fill_value=0)
    pools, pool, held = [], 0, np.zeros(2)
    for row in counts.to_numpy():
        pools.append(pool)
        held = held + row
        if held.min() >= FEWEST_OF_EACH and held.sum() >= FEWEST_IN_POOL:
            pool, held = pool + 1, np.zeros(2)
    if pool == 0:
        raise TooFewFish(
            f"{held[0]:.0f} immature and {held[1]:.0f} mature fish; an ogive needs "
            f"{FEWEST_OF_EACH} of each and {FEWEST_IN_POOL} in all"
        )
    return pd.Series(np.minimum(pools, pool - 1), index=counts.index)


@dataclass(frozen=True)
class _Ogive:
    """The design of the logistic model for being mature."""

    pools: int
    mean_length: float
    sd_length: float
    interactions: tuple[str, ...]

    def design(self, pool: Array, age: Array, length: Array) -> Array:
        member = (pool[:, None] == np.arange(self.pools)).astype(float)
        a, size = age[:, None] - 1.5, (length[:, None] - self.mean_length) / self.sd_length
        extra = (a * size, member[:, 1:] * size, member[:, 1:] * a)
        terms = dict(zip(_INTERACTIONS, extra, strict=True))
        return np.hstack([member, size, a, *(terms[name] for name in self.interactions)])


def _choose_ogive(cells: pd.DataFrame) -> tuple[_Ogive, Array]:
    """Drop the least significant interaction until all that remain have p below 0.05."""
    place = [cells[name].to_numpy(float) for name in ("pool", "age", "length")]
    counts = cells["mature"].to_numpy(), (cells["mature"] + cells["immature"]).to_numpy()

    def ogive(interactions: tuple[str, ...]) -> _Ogive:
        return _Ogive(int(place[0].max()) + 1, place[2].mean(), place[2].std() or 1, interactions)

    kept: tuple[str, ...] = _INTERACTIONS
    fitted = logistic(ogive(kept).design(*place), *counts)
    while kept:
        options = [tuple(term for term in kept if term != dropped) for dropped in kept]
        fits = {option: logistic(ogive(option).design(*place), *counts) for option in options}
        weakest = max(options, key=lambda option: adds_to(fits[option], fitted))
        if adds_to(fits[weakest], fitted) < 0.05:
            break
        kept, fitted = weakest, fits[weakest]
    return ogive(kept), fitted.coefficients


def _resample(cells: pd.DataFrame, replicates: int, seed: int) -> Array:
    """Counts by (sample, cell, immature or mature): the data, then resamples within each pool."""
    random = np.random.default_rng(seed)
    counts = np.tile(cells[["immature", "mature"]].to_numpy(float), (replicates + 1, 1, 1))
    for rows in cells.groupby("pool").indices.values():
        held = counts[0, rows].ravel()
        drawn = random.multinomial(round(held.sum()), held / held.sum(), replicates)
        counts[1:, rows] = drawn.reshape(replicates, -1, 2)
    return counts


def _mean_lengths(cells: pd.DataFrame, counts: Array) -> Array:
    """Age effects on length, by (sample, age), in an additive model of age and pool."""
    ages = indicators(cells["age"].to_numpy())
    design = np.hstack([ages, indicators(cells["pool"].to_numpy())[:, 1:]])
    width = design.shape[1]
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    normal = (counts @ products).reshape(-1, width, width) + 1e-9 * np.eye(width)
    totals = (counts * cells["length"].to_numpy()) @ design
    return np.asarray(np.linalg.solve(normal, totals[..., None])[:, : ages.shape[1], 0], float)


def _midpoints(ogive: _Ogive, beta: Array, age: int, gain: Array | None, longest: float) -> Array:
    """The length, by (sample, pool), at which half of the immature fish mature; NaN if none.

    `gain` is the year's growth, or None when no fish can have matured earlier.
    """
    pools, ones = np.arange(ogive.pools, dtype=float), np.ones(ogive.pools)

    def log_immature(age: int, length: Array) -> Array:
        at_0, at_1 = (beta @ ogive.design(pools, age * ones, x * ones).T for x in (0, 1))
        return np.asarray(special.log_expit(-at_0[..., None] - (at_1 - at_0)[..., None] * length))

    def most_mature(length: Array) -> NDArray[np.bool_]:
        """Barot's m is 1 - (share immature now) / (share immature a year ago)."""
        before = 0 if gain is None else log_immature(age - 1, length - gain[:, None, None])
        return log_immature(age, length) - before <= np.log(0.5)

    grid = np.linspace(0, longest, 17)
    above = most_mature(grid)
    crosses = ~above[..., :-1] & above[..., 1:]
    low = grid[crosses.argmax(axis=-1)][..., None]
    high = low + grid[1]
    for _ in range(12):
        middle = (low + high) / 2
        above = most_mature(middle)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where(crosses.any(axis=-1), (low + high)[..., 0] / 2, np.nan)


def reaction_norms(
    fish: pd.DataFrame, oldest: int = 3, *, replicates: int = 1000, seed: int = 1
) -> pd.DataFrame:
    """Reaction norm midpoints `lp50` (cm) with bootstrap 95% intervals, by age and cohort.

    Fish of one sex and season are expected; those above age `oldest` are not used. Sparse cohorts
    are pooled: `first` and `last` give the pool's span, and `cohort` is its middle.
    """
    fish = _staged(fish).query(f"age <= {oldest:d}")
    fish = fish.assign(cohort=(fish["year"] - fish["age"]).astype(int), length=midpoints(fish))
    pools = _pools(fish)
    fish = fish.assign(
        pool=fish["cohort"].map(pools),
        immature=(1 - fish["mature"]) * fish["number"],
        mature=fish["mature"] * fish["number"],
    )
    cells = fish.groupby(["pool", "age", "length"], as_index=False)[["immature", "mature"]].sum()
    ogive, best = _choose_ogive(cells)
    counts = _resample(cells, replicates, seed)
    design = ogive.design(*(cells[name].to_numpy(float) for name in ("pool", "age", "length")))
    beta = logistic(design, counts[..., 1], counts.sum(axis=-1), start=best).coefficients
    ages = sorted(cells["age"].astype(int).unique())
    lengths = dict(zip(ages, _mean_lengths(cells, counts.sum(axis=-1)).T, strict=True))

    spans = fish.groupby("pool").agg(first=("cohort", "min"), last=("cohort", "max"))
    spans["cohort"] = (spans["first"] + spans["last"]) / 2
    tables = []
    for age in ages:
        at_age = cells[cells["age"] == age]
        table = spans.assign(age=age, reason="")
        table["fish"] = (at_age["immature"] + at_age["mature"]).groupby(at_age["pool"]).sum()
        table = table.fillna({"fish": 0})
        immature, mature = at_age["immature"].sum(), at_age["mature"].sum()
        if min(immature, mature) < FEWEST_OF_EACH:
            table["reason"] = (
                f"{immature:.0f} immature and {mature:.0f} mature fish at this age; "
                f"a midpoint needs {FEWEST_OF_EACH} of each"
            )
        elif age > 1 and age - 1 not in ages:
            table["reason"] = f"no fish of age {age - 1} show who had matured already"
        else:
            gain = lengths[age] - lengths[age - 1] if age - 1 in ages else None
            lp50 = _midpoints(ogive, beta, age, gain, cells["length"].max())
            lp50[0, lp50[0] < cells["length"].min()] = np.nan
            if gain is not None:
                unseen = ~table.index.isin(cells.loc[cells["age"] == age - 1, "pool"])
                table.loc[unseen, "reason"] = "these cohorts were not sampled a year earlier"
            table = _summarise(table, lp50)
        tables.append(table)
    columns = ["first", "last", "fish", "lp50", "lp50_sd", "lp50_lower", "lp50_upper", "reason"]
    return pd.concat(tables).set_index(["age", "cohort"]).reindex(columns=columns)


def _summarise(table: pd.DataFrame, lp50: Array) -> pd.DataFrame:
    samples = pd.DataFrame(lp50[1:])
    undefined = np.isnan(lp50[0]) | (samples.notna().mean() < _LEAST_DEFINED)
    reason = table["reason"].copy()
    reason[undefined & (reason == "")] = "the sampled lengths do not locate a midpoint"
    few = table["fish"] < FEWEST_OF_EACH
    reason[few] = f"under {FEWEST_OF_EACH} fish of this age in these cohorts"
    estimates = {
        "lp50": lp50[0],
        "lp50_sd": samples.std(),
        "lp50_lower": samples.quantile(0.025),
        "lp50_upper": samples.quantile(0.975),
    }
    return table.assign(reason=reason).join(pd.DataFrame(estimates)[reason == ""])
