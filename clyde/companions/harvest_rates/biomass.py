"""Absolute biomass from a trawl survey: equations 1 to 8 of Shephard et al."""

from collections.abc import Callable, Mapping
from typing import Literal, get_args

import numpy as np
import pandas as pd

from clyde.companions.presentation import Array
from clyde.companions.survey import rectangles
from clyde.companions.survey.tables import Survey, midpoints, warn
from clyde.errors import UserError, unknown

Herding = Literal["none", "doors", "partial"]

FEWEST_HAULS = 10
FEWEST_FISH = 20
_RAREST = 0.05  # of hauls: the paper's threshold of detection
_DELETED = 0.1


def door_herding(length: Array) -> Array:
    """The chance that a fish between the doors is herded between the wings (whiting's values)."""
    return np.where(length < 29.5, 0.30, 0.75)


def partial_herding(wing_share: float = 1 / 3, outside_wings: float = 0.3) -> float:
    """The chance that a small roundfish between the doors enters the net."""
    return wing_share + (1 - wing_share) * outside_wings


def haul_densities(
    survey: Survey,
    weight: tuple[float, float],
    catchability: Callable[[Array], Array],
    herding: Herding = "none",
) -> pd.DataFrame:
    """Each haul of a one-species survey, with its expanded `density` (kg/km²) and `fish` caught.

    `weight` is `a` and `b` of grams = a * cm ** b. Herding is "none" (equation 4, wing spread),
    "doors" (equation 5, door spread) or "partial" (equation 6, wing spread).
    """
    if herding not in get_args(Herding):
        raise UserError(unknown("herding", herding, get_args(Herding)))
    spread = "door_spread" if herding == "doors" else "wing_spread"
    hauls = survey.hauls.set_index("haul")
    swept = (hauls["distance"] * hauls[spread] / 1000).mask(survey.untowed().to_numpy(), np.inf)
    if not (usable := (swept > 0) & hauls["rectangle"].notna()).all():
        lack = f"lack a rectangle, a distance or a {spread.replace('_', ' ')}"
        if not usable.any():
            raise UserError(f"all {len(hauls)} hauls {lack}, so no density can be found.")
        warn(f"{(~usable).sum()} of {len(hauls)} hauls {lack}, and are left out.")

    caught = survey.lengths
    length = midpoints(caught).to_numpy(float)
    efficiency = np.broadcast_to(catchability(length), length.shape)
    if not (efficiency > 0).all():
        raise UserError(f"catchability must be above 0 at {length[~(efficiency > 0)][0]:g} cm.")
    if herding == "doors":
        efficiency = efficiency * door_herding(length)
    elif herding == "partial":
        efficiency = efficiency / partial_herding()
    mass = caught["number"] * weight[0] * length ** weight[1] / 1000 / efficiency
    totals = caught.assign(mass=mass).groupby("haul")[["mass", "number"]].sum()
    totals = totals.reindex(hauls.index, fill_value=0)
    return hauls.assign(density=totals["mass"] / swept, fish=totals["number"])[usable].reset_index()


def study_area(hauls: pd.DataFrame, total: float | None = None) -> dict[str, float]:
    """The km² of sea in each rectangle fished in any year, scaled to a `total` if given."""
    codes = sorted(hauls["rectangle"].dropna().unique())
    areas = {code: rectangles._sea_area(code) for code in codes}
    if dry := [code for code in codes if not areas[code]]:
        raise UserError(f"{dry[0]} has hauls, but no sea on our coarse map. Give the sea areas.")
    if unmapped := [code for code in codes if not rectangles._has_coastline(code)]:
        warn(f"any land in {', '.join(unmapped)} counts as sea. Give the sea areas if it matters.")
    scale = 1 if total is None else total / sum(areas.values())
    return {code: area * scale for code, area in areas.items()}


def biomass(
    densities: pd.DataFrame,
    areas: Mapping[str, float],
    *,
    replicates: int = 1000,
    seed: int = 1,
) -> pd.DataFrame:
    """Tonnes in the study area by year, stratified by rectangle.

    `sd` is the paper's spread over random deletions of a tenth of the hauls. `se` rescales it to
    a standard error (the delete-d jackknife). A rectangle with no haul takes the mean density of
    the others; `sampled` is the share of the area that had one.
    """
    random = np.random.default_rng(seed)
    area = np.array(list(areas.values()))
    outside = ~densities["rectangle"].isin(list(areas))
    if outside.any() and not outside.all():
        warn(f"{outside.sum()} hauls are in rectangles that have no area, and are left out.")
    rows = {}
    for year, hauls in densities[~outside].groupby("year"):
        inside = (hauls["rectangle"].to_numpy()[:, None] == np.array(list(areas))).astype(float)
        count = len(hauls)
        row = {"hauls": count, "sampled": area @ inside.any(axis=0) / area.sum()}
        if not (reason := _too_few(hauls)):
            deleted = round(_DELETED * count)
            kept = random.permuted(np.tile(np.arange(count) >= deleted, (replicates, 1)), axis=1)
            kept = np.vstack([np.ones(count), kept])  # the first row keeps every haul
            fished = kept @ inside
            means = (kept * hauls["density"].to_numpy()) @ inside / np.maximum(fished, 1)
            tonnes = means @ area / ((fished > 0) @ area) * area.sum() / 1000
            sd = tonnes[1:].std(ddof=1)
            row |= {"biomass": tonnes[0], "sd": sd, "se": sd * np.sqrt(count / deleted - 1)}
        rows[year] = row | {"reason": reason}
    if not rows:
        raise UserError(f"no haul lies in the study area ({', '.join(areas)}).")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("year")
    return table.reindex(columns=["hauls", "sampled", "biomass", "sd", "se", "reason"])


def _too_few(hauls: pd.DataFrame) -> str:
    present = hauls["fish"] > 0
    if len(hauls) < FEWEST_HAULS:
        return f"{len(hauls)} hauls; biomass needs {FEWEST_HAULS}"
    if present.mean() <= _RAREST:
        return f"caught in {present.sum()} of {len(hauls)} hauls; biomass needs over {_RAREST:.0%}"
    if hauls["fish"].sum() < FEWEST_FISH:
        return f"{hauls['fish'].sum():.0f} fish were caught; biomass needs {FEWEST_FISH}"
    return ""
