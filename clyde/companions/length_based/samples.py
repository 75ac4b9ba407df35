"""The survey's fish in length classes, and whether there are enough of them."""

import numpy as np

from clyde.companions.length_based.inputs import LengthData
from clyde.companions.survey import TooFewFish
from clyde.errors import UserError

FEWEST_FISH = 30  # for a year's length distribution to be used
_FEWEST_YEARS = 5
_CLASSES = (5, 100)


def by_class(
    inputs: LengthData, years: np.ndarray, width: float, largest: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The middle of each length class, and the fish in it by year."""
    table = inputs.lengths[inputs.lengths["year"].isin(years) & (inputs.lengths["number"] > 0)]
    if table.empty:
        raise TooFewFish("The survey caught no fish.")
    lengths = table["length"].to_numpy()
    # Classes that straddled the measuring units would hold unequal numbers of them.
    step = np.gcd.reduce(np.rint(10 * (lengths - lengths.min())).astype(int)) / 10
    if step and not np.isclose(width / step, round(width / step)):
        raise UserError(
            f"The lengths are recorded in steps of {step:g} cm, so width must be a multiple "
            f"of that, not {width:g}."
        )
    place = (lengths.clip(max=np.inf if largest is None else largest) - lengths.min()) / width
    place = np.floor(place + 1e-9).astype(int)
    count = place.max() + 1
    if not _CLASSES[0] <= count <= _CLASSES[1]:
        raise UserError(
            f"Classes {width:g} cm wide give {max(count, 0)} of them; the model takes "
            f"{_CLASSES[0]} to {_CLASSES[1]}. Change width or largest."
        )
    counts = np.zeros((count, len(years)))
    np.add.at(counts, (place, table["year"].to_numpy() - years[0]), table["number"].to_numpy())
    return lengths.min() + width * (np.arange(count) + 0.5), counts


def sample_size(fish: np.ndarray, fish_per_sample: float, knots: int) -> float:
    """The effective sample size w, if there are enough fish to give one."""
    usable = fish[fish >= FEWEST_FISH]
    needed = max(_FEWEST_YEARS, knots)
    if len(usable) < needed:
        raise TooFewFish(
            f"Too few fish: {len(usable)} years have {FEWEST_FISH} or more measured, "
            f"and the model needs {needed} such years."
        )
    if usable.mean() < fish_per_sample:
        raise TooFewFish(
            f"Too few fish: {usable.mean():.0f} a year is an effective sample of under one, "
            f"with fish_per_sample at {fish_per_sample:g}. Lower it only if the fish were "
            "caught more independently than that implies."
        )
    return float(usable.mean() / fish_per_sample)
