"""A project keeps its own copy of the Stan program, which may come from an earlier release.

Data that such a copy cannot use are set aside, and named. Only a setting that needs the newer
program is refused.
"""

from collections.abc import Collection

from clyde.models.age_structured import records
from clyde.models.age_structured.settings import Settings
from clyde.stock import Stock

# Stan data that an earlier program may lack, with what they are for
NEWER = {
    "beverton_holt": 'recruitment="beverton_holt"',
    "recruitment_walk": 'recruitment="random_walk"',
    "n_earlier": "selectivity_drift",
    "n_tied": "tied_surveys",
    "survey_curve": "shared_selectivity",
    "n_tied_q": "tied_catchability",
    "n_drift": "drifting_surveys",
    "has_immigration": "immigration_scale",
    "n_swept": "swept_area_surveys",
    "n_loss": "other_loss_age",
    "spawns_late": "spawning after the start of the year",
    "survey_gaps": "a survey with missing or pooled ages",
    "catch_gaps": "a catch with missing ages",
}
TOO_OLD = "as this project's Stan program is too old"


def suited(
    model: Settings, stock: Stock, names: Collection[str]
) -> tuple[Stock, tuple[str, ...], tuple[str, ...]]:
    """The stock as a program with these names in it can take it, the caveats and what is unused."""
    data, caveats, unused = stock.data, [], []
    if "n_I" not in names and (index := records.biomass_indices(model, data)).size:
        unused.append(f"the biomass index of {', '.join(index.survey.values)}, {TOO_OLD}")
        stock = stock.with_data(
            survey_biomass=data.survey_biomass.where(~data.survey.isin(index.survey))
        )
    if "catch_gaps" not in names and stock.oldest_age is not None:
        for name in ("survey_at_age", "landings_at_age", "discards_at_age"):
            fish = data[name]
            gaps = fish.isnull() & fish.notnull().any("age") & (fish.age <= stock.oldest_age)
            if name == "survey_at_age":  # the first release knew the ages that a survey reports
                gaps &= fish.notnull().any("year")
            if gaps.any():
                stock = stock.with_data(**{name: fish.where(~gaps, 0)})
                caveats = [f"missing ages taken as zero, {TOO_OLD}"]
    return stock, tuple(caveats), tuple(unused)
