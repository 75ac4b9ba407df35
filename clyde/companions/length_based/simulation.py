"""A made-up stock whose true history is known, projected without Stan."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from clyde.companions.length_based.inputs import LengthData
from clyde.companions.length_based.model import LengthBased

MODEL = LengthBased(width=3, fish_per_sample=100)

_LENGTH_WEIGHT = (0.006, 3.1)
_SWEPT = 1e-4
_YEARS = 10


def simulate(seed: int = 1) -> tuple[LengthData, xr.Dataset]:
    """Ten years of a whiting-like stock, with slowing growth and a rise and fall in fishing.

    Returns the observations and the truth, under the names that a fit uses.
    """
    rng = np.random.default_rng(seed)
    years, length = np.arange(1, _YEARS + 1), np.arange(7.5, 47, MODEL.width)
    truth = xr.Dataset(coords={"year": years, "length": length}).assign(
        fishery_l50=25.0,
        fishery_range=6.0,
        retention_l50=27.0,
        p_undersized=0.002,
        growth_cv=0.15,
        recruit_length=15.0,
        recruit_length_sd=0.15,
        survey_mode=26.0,
        p_smallest=0.002,
        q=1.0,
        l_inf=("year", np.linspace(44, 38, _YEARS)),
        k=("year", np.full(_YEARS, 0.45)),
        f=("year", np.interp(years, [1, 5, _YEARS], [0.4, 0.75, 0.3])),
        bulk_discards=("year", rng.beta(0.5, 3, _YEARS)),
        recruitment=("year", rng.lognormal(np.log(1e5), 0.6, _YEARS)),
        early_recruitment=("early_year", rng.lognormal(np.log(1e5), 0.6, MODEL.first_cohorts - 1)),
    )
    grams = _LENGTH_WEIGHT[0] * length ** _LENGTH_WEIGHT[1]
    values = {str(name): truth[name].values for name in truth}
    found = project(values, length, grams, 3 * grams**-0.288, MODEL.timing, 20)
    truth["biomass"] = "year", grams / 1e6 @ found["numbers"]
    for name in ("fishery_selectivity", "retention", "survey_selectivity"):
        truth[name] = "length", found[name]

    def noisy(expected: np.ndarray, cv: float) -> np.ndarray:
        return expected * rng.lognormal(0, np.sqrt(np.log1p(cv**2)), expected.shape)

    # Fish come in shoals: each independent one brings about `fish_per_sample` like itself.
    sampled = _SWEPT * found["available"].T
    totals = sampled.sum(axis=1)
    size = round(totals.mean() / (MODEL.fish_per_sample or 1))
    counts = rng.multinomial(size, sampled / totals[:, None]) * (noisy(totals, 0.2) / size)[:, None]
    # One fish in each end class fixes the range of lengths, whatever the seed.
    counts[0, [0, -1]] += 1
    table = pd.DataFrame(
        counts.round(),
        pd.Index(years, name="year"),
        pd.Index(length - MODEL.width / 2, name="length"),
    )
    yearly = {name: noisy(found[name], 0.15) for name in ("landings", "discards")}
    observations = LengthData(
        table.melt(value_name="number", ignore_index=False).reset_index(),
        pd.DataFrame(yearly | {"swept": _SWEPT}, table.index).round(6),
        _LENGTH_WEIGHT,
        ("simulated data",),
    )
    return observations, truth


def growth_matrix(length: np.ndarray, l_inf: float, k: float, cv: float) -> np.ndarray:
    """Half a year's growth, by averaging over many starting lengths within each class."""
    width, sigma = length[1] - length[0], np.sqrt(np.log1p(cv**2))
    increment = np.logaddexp(0, l_inf - length) * (1 - np.exp(-k / 2))
    starts = length[:, None] + width * ((np.arange(400) + 0.5) / 400 - 0.5)
    needed = ((length[:-1] + width / 2)[:, None, None] - starts).clip(1e-300)
    below = special.ndtr(np.log(needed / increment[:, None]) / sigma + sigma / 2).mean(axis=2)
    return np.diff(below, axis=0, prepend=0, append=1)


def project(
    p: dict[str, Any],
    length: np.ndarray,
    grams: np.ndarray,
    mortality: np.ndarray,
    timing: float,
    undersized: float,
) -> dict[str, np.ndarray]:
    """Equations 5.6 to 5.15 for the parameters `p`. `available` is a survey of the whole area."""
    half = (length[1] - length[0]) / 2
    l_min, mode, sd = length[0] - half, p["survey_mode"], p["recruit_length_sd"]
    fished = 1 / (1 + np.exp(-np.log(9) * (length - p["fishery_l50"]) / p["fishery_range"]))
    spread = np.log(9) * (p["retention_l50"] - undersized) / np.log(1 / p["p_undersized"] - 1)
    kept = 1 / (1 + np.exp(-np.log(9) * (length - p["retention_l50"]) / spread))
    beta = (mode * (np.log(l_min) - np.log(mode) + 1) - l_min) / np.log(p["p_smallest"])
    surveyed = (length / mode) ** (mode / beta) * np.exp((mode - length) / beta)
    shorter = special.ndtr(np.log((length[:-1] + half) / p["recruit_length"]) / sd + sd / 2)
    recruits = 1000 * np.diff(shorter, prepend=0, append=1)

    early = len(p["early_recruitment"])
    survivors, rows = np.zeros_like(length), []
    for step, recruitment in enumerate([*p["early_recruitment"], *p["recruitment"]]):
        year = max(step - early, 0)  # the years before the first are like it
        grow = growth_matrix(length, p["l_inf"][year], p["k"][year], p["growth_cv"])
        f = p["f"][year] * fished
        z = f + mortality
        numbers = survivors + recruitment * recruits
        caught = f / z * (1 - np.exp(-z)) * (grow @ numbers) * grams / 1e6
        survivors = grow @ (np.exp(-z) * (grow @ numbers))
        bulk = p["bulk_discards"][year]
        landings = ((1 - bulk) * kept * caught).sum()
        discards = bulk * caught.sum() + ((1 - bulk) * (1 - kept) * caught).sum()
        available = p["q"] * surveyed * np.exp(-timing * z) * numbers
        rows.append(
            {"numbers": numbers, "available": available, "landings": landings, "discards": discards}
        )
    curves = {"fishery_selectivity": fished, "retention": kept, "survey_selectivity": surveyed}
    return {name: np.array([row[name] for row in rows[early:]]).T for name in rows[0]} | curves
