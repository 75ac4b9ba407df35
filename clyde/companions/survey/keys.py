"""Age-length keys: the chance of each age, given length.

Each method takes one season's aged `fish` and `measured` lengths, as in `Survey`, and returns a
table with a row for each measured length and a column for each age.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import optimize, special

from clyde.companions.presentation import Array
from clyde.companions.survey.logistic import logistic
from clyde.companions.survey.tables import FISH, Survey, TooFewFish
from clyde.errors import UserError, unknown

FEWEST_AGED = 10


def _counts(fish: pd.DataFrame, fewest: int = FEWEST_AGED) -> pd.DataFrame:
    """Aged fish by length (rows) and age (columns)."""
    aged = fish[fish["age"].notna() & (fish["number"] > 0)]
    if (total := aged["number"].sum()) < fewest:
        raise TooFewFish(f"{total:.0f} fish were aged; a key needs {fewest}")
    return aged.astype({"age": int}).groupby(["length", "age"])["number"].sum().unstack().fillna(0)


def _frequencies(measured: pd.DataFrame) -> pd.Series:
    return measured.groupby("length")["number"].sum()


def continuation_ratio(fish: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """For each age, a logistic curve for being that age rather than older."""
    counts, lengths = _counts(fish), _frequencies(measured).index
    aged_at = counts.index.to_numpy(float)

    def design(length: Array) -> Array:
        standard = (length - aged_at.mean()) / max(aged_at.std(), 1)
        return np.column_stack([np.ones_like(standard), standard])

    at_age = counts.to_numpy(float).T
    ratios = np.ones((len(at_age), len(lengths)))
    if len(at_age) > 1:
        at_least = np.cumsum(at_age[::-1], axis=0)[::-1]
        curves = logistic(design(aged_at), at_age[:-1], at_least[:-1]).coefficients
        ratios[:-1] = special.expit(curves @ design(lengths.to_numpy(float)).T)
    not_younger = np.vstack([np.ones(len(lengths)), np.cumprod(1 - ratios[:-1], axis=0)])
    return pd.DataFrame((ratios * not_younger).T, index=lengths, columns=counts.columns)


def _log_class(lower: Array, upper: Array) -> Array:
    """Log of the standard normal's mass between two points, accurate in both tails."""
    near, far = np.where(lower > 0, -lower, upper), np.where(lower > 0, -upper, lower)
    log_near = special.log_ndtr(near)
    return np.asarray(log_near + np.log(-np.expm1(special.log_ndtr(far) - log_near)))


def _mixture(fish: pd.DataFrame, measured: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    counts, frequencies = _counts(fish), _frequencies(measured)
    classes = counts.index.union(frequencies.index)
    aged = counts.reindex(classes, fill_value=0).to_numpy(float)
    caught = frequencies.reindex(classes, fill_value=0).to_numpy(float)
    # Every aged fish was also measured, so only the rest carry length alone.
    unaged = np.maximum(caught - aged.sum(axis=1), 0)
    width = float(pd.concat([fish["width"], measured["width"]]).max())
    edge = classes.to_numpy(float)[:, None]

    def evaluate(parameters: Array) -> tuple[float, Array, Array]:
        logits, mean, log_sd = parameters.reshape(3, -1)
        sd, log_share = np.exp(log_sd), special.log_softmax(logits)
        lower, upper = (edge - mean) / sd, (edge + width - mean) / sd
        log_class = _log_class(lower, upper)
        joint = log_share + log_class
        marginal = special.logsumexp(joint, axis=1)
        key = np.exp(joint - marginal[:, None])
        members = aged + unaged[:, None] * key
        low, up = (np.exp(-(z**2) / 2 - log_class) / np.sqrt(2 * np.pi) for z in (lower, upper))
        gradient = [
            members.sum(axis=0) - members.sum() * np.exp(log_share),
            (members * (low - up)).sum(axis=0) / sd,
            (members * (lower * low - upper * up)).sum(axis=0),
        ]
        return -((aged * joint).sum() + unaged @ marginal), -np.concatenate(gradient), key

    number = aged.sum(axis=0)
    mean = (aged * (edge + width / 2)).sum(axis=0) / number
    # Old fish are too few to give their own spread, so start it in proportion to the mean.
    variation = np.sqrt((aged * ((edge + width / 2) / mean - 1) ** 2).sum() / number.sum())
    start = np.concatenate([np.log(number), mean, np.log(np.maximum(variation * mean, width))])
    limits = [(-40, 40), (0, 2 * edge.max() + width), np.log([width / 2, edge.max() + width])]
    best = optimize.minimize(
        lambda parameters: evaluate(parameters)[:2],
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=np.repeat(np.array(limits), len(number), axis=0),
        options={"ftol": 1e-12, "maxcor": 30},
    ).x
    logits, mean, log_sd = best.reshape(3, -1)
    components = {"proportion": special.softmax(logits), "mean": mean, "sd": np.exp(log_sd)}
    key = pd.DataFrame(evaluate(best)[2], index=classes, columns=counts.columns)
    return key.loc[frequencies.index], pd.DataFrame(components, index=counts.columns)


def normal_mixture(fish: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """Normal lengths at each age, fitted to the lengths and the ages together."""
    return _mixture(fish, measured)[0]


def mixture_components(fish: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """The proportion, mean length and standard deviation at each age behind `normal_mixture`."""
    return _mixture(fish, measured)[1]


def observed(fish: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """The ages as read, for the measured lengths at which any fish was aged. Other rows are NaN."""
    counts = _counts(fish, fewest=1)
    return counts.div(counts.sum(axis=1), axis=0).reindex(_frequencies(measured).index)


METHODS: dict[str, Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame]] = {
    "continuation-ratio": continuation_ratio,
    "mixture": normal_mixture,
}


def on_common_classes(*tables: pd.DataFrame) -> list[pd.DataFrame]:
    """The tables in the coarsest length classes that any of them uses."""
    width = pd.concat([table["width"] for table in tables]).max()
    return [
        table.assign(length=np.floor(table["length"] / width + 1e-9) * width, width=width)
        for table in tables
    ]


def numbers_at_age_and_length(
    survey: Survey, method: str = "continuation-ratio"
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Share out one species' measured fish among ages, with a key for each year and quarter.

    Returns a table like `Survey.fish`, and the reason for each season that has no key.
    """
    if method not in METHODS:
        raise UserError(unknown("key", method, METHODS))
    parts, reasons = [], {}
    for (year, quarter), caught in survey.catches().groupby(["year", "quarter"]):
        season = survey.fish[(survey.fish["year"] == year) & (survey.fish["quarter"] == quarter)]
        aged, measured = on_common_classes(season, caught)
        try:
            key = METHODS[method](aged, measured)
        except TooFewFish as reason:
            reasons[f"{year} quarter {quarter}"] = str(reason)
            continue
        numbers = key.mul(_frequencies(measured), axis=0).melt(
            value_name="number", ignore_index=False
        )
        first = measured.iloc[0]
        labels = {name: first[name] for name in ("year", "quarter", "species", "width")}
        parts.append(numbers.reset_index().astype({"age": float}).assign(**labels))
    if not parts:
        raise TooFewFish(next(iter(reasons.values()), "no fish were measured"))
    table = pd.concat(parts, ignore_index=True).reindex(columns=list(FISH))
    # A key gives every age some chance at every length: drop the vanishing ones.
    return table[table["number"] > 1e-3], reasons


def as_sample(numbers: pd.DataFrame, fish: pd.DataFrame) -> pd.DataFrame:
    """A key's `numbers`, with each season's ages scaled to the `fish` really aged.

    A key corrects the lengths at each age, but cannot add to the evidence about them.
    """
    groups = ["year", "quarter", "age"]
    aged = numbers[groups].join(fish.groupby(groups)["number"].sum(), on=groups)["number"]
    share = numbers["number"] / numbers.groupby(groups)["number"].transform("sum")
    return numbers.assign(number=share * aged)
