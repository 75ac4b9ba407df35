"""Simulated surveys and observer trips for a stock whose biomass and harvest rate are known."""

from typing import Any

import numpy as np
import pandas as pd

from clyde.companions.harvest_rates import biomass, rates
from clyde.companions.presentation import Array
from clyde.companions.survey.tables import FISH, Survey

WEIGHT = (0.008, 3.05)
HAULS_PER_RECTANGLE = 4
_RECTANGLES = [f"{row}E{column}" for row in (30, 31, 32) for column in (1, 2, 3, 4)]
_NATIONAL_SHARE = 0.55
_DISCARDED = 0.6


def catchability(length: Array) -> Array:
    return 0.15 + 0.5 / (1 + np.exp(-(length - 28) / 4))


def simulate(years: int = 100, seed: int = 1) -> tuple[Survey, pd.DataFrame]:
    """Independent years of a patchy stock that is not herded, and the truth for each."""
    random = np.random.default_rng(seed)
    truth = pd.DataFrame(
        {
            "biomass": np.exp(random.uniform(np.log(3000), np.log(30_000), years)),
            "harvest_rate": random.uniform(0.05, 0.6, years),
        },
        index=pd.RangeIndex(1, years + 1, name="year"),
    )
    places: list[Any] = [truth.index, _RECTANGLES, range(HAULS_PER_RECTANGLE)]
    hauls = pd.MultiIndex.from_product(places, names=["year", "rectangle", "tow"]).to_frame(False)
    hauls = hauls.assign(
        haul=hauls.index.astype(str),
        quarter=4,
        duration=30.0,
        distance=random.normal(3.7, 0.15, len(hauls)),
        wing_spread=random.normal(20, 1.5, len(hauls)),
        door_spread=100.0,
    )
    areas = pd.Series(biomass.study_area(hauls))
    preference = pd.Series(random.lognormal(0, 0.7, len(areas)), areas.index)
    density = hauls["year"].map(truth["biomass"]) * hauls["rectangle"].map(preference)
    density *= 1000 / (preference @ areas) * random.gamma(1.5, 1 / 1.5, len(hauls))  # kg/km²

    edges = np.arange(10.0, 50.0)
    middle = edges + 0.5
    shares = np.exp(-((np.log(middle / 25) / 0.3) ** 2) / 2)
    per_kg = shares / (shares @ (WEIGHT[0] * middle ** WEIGHT[1] / 1000))
    swept = hauls["distance"] * hauls["wing_spread"] / 1000
    caught = random.poisson(np.outer(density * swept, per_kg * catchability(middle)))
    haul, place = np.nonzero(caught)
    lengths = pd.DataFrame(
        {"haul": haul.astype(str), "length": edges[place], "number": caught[haul, place]}
    ).assign(species="simulated", width=1.0)
    return Survey(hauls, lengths, pd.DataFrame(columns=list(FISH))), truth


def recovery(years: int = 100, seed: int = 1) -> pd.DataFrame:
    """The method's estimates from `simulate`, beside `true_biomass` and `true_harvest_rate`."""
    survey, truth = simulate(years, seed)
    areas = biomass.study_area(survey.hauls)
    table = biomass.biomass(biomass.haul_densities(survey, WEIGHT, catchability), areas)

    # Observers see ten trips a quarter, 1% of one nation's effort.
    catch = truth["biomass"] * truth["harvest_rate"] / (1 - truth["harvest_rate"])
    strata = pd.MultiIndex.from_product([truth.index, [1, 2, 3, 4]], names=["year", "quarter"])
    effort = strata.to_frame(index=False).assign(gear="trawl", effort=1000.0)
    trips = effort.loc[effort.index.repeat(10)].reset_index(drop=True).assign(effort=1, inside=1)
    per_trip = trips["year"].map(catch) * _DISCARDED * _NATIONAL_SHARE / 4000
    trips["discards"] = per_trip * np.random.default_rng([seed, 1]).exponential(size=len(trips))
    catches = rates.raise_discards(trips, effort, _NATIONAL_SHARE).to_frame()
    catches["landings"] = catch * (1 - _DISCARDED)
    return rates.with_catches(table, catches).join(truth.add_prefix("true_"))
