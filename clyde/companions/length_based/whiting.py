"""Division 6a whiting from the Irish survey's lengths, whose files cannot be shipped."""

import pandas as pd

from clyde import fitting, paths
from clyde.companions.length_based.inputs import LengthData
from clyde.companions.length_based.model import LengthBased, plan
from clyde.companions.survey import irish_survey, length_weight, rectangles
from clyde.fits import Fit
from clyde.other_stocks.ices import read_ices_summary
from clyde.report.tables.scorecard import score

# The survey is in autumn, after the year's growth, so it stands for the start of the next year.
# It catches the year's young (under 20 cm) so erratically that they split the posterior in two.
# The prior on mean recruitment is Table 5.1's for this stock.
MODEL = LengthBased(timing=0, smallest=20, largest=44, recruitment_prior=(18.679, 0.621))

_NO_YOUNG = (
    "The thesis used the Scottish winter survey of 1980–2012, which sees the recruits. "
    "The Irish survey is a different one, and we leave out its fish under 20 cm, so it says "
    "little about year classes or early growth, and these values return their priors."
)
_EXPLANATIONS = {
    **dict.fromkeys(("k", "growth_cv", "recruit_length", "sigma_recruitment"), _NO_YOUNG),
    "survey_mode": "Our survey is not the thesis's, and its best length stays near the prior.",
}


def available() -> bool:
    return all(paths.external(name) for name in ("igfs_marine_institute", "whiting6a_wgcse2018"))


def ices() -> pd.DataFrame:
    return read_ices_summary("whiting", 2018)


def inputs() -> LengthData:
    """The survey's lengths with ICES's catches, for the years that have both.

    The stock's area is assumed to be that of the rectangles the survey has sampled.
    """
    everything = irish_survey("VIa")
    assert everything is not None
    survey = everything.select("whiting")
    hauls = survey.hauls
    area = sum(map(rectangles.area, sorted(hauls["rectangle"].dropna().unique())))
    towed, next_year = hauls["distance"] * hauls["door_spread"] / 1000, hauls["year"] + 1
    # A haul whose gear was not measured still swept some ground: take the year's mean.
    swept = towed.fillna(towed.groupby(next_year).transform("mean")).groupby(next_year).sum()
    years = ices()[["landings", "discards"]].assign(swept=swept / area).dropna()
    catches = survey.catches()
    lengths = catches.groupby([catches["year"] + 1, "length"])["number"].sum().reset_index()
    return LengthData(lengths, years, length_weight(survey.fish), ("assumed stock area",))


def plans() -> list[fitting.Plan]:
    """The one fit, ready for the sampler; none without the external data."""
    return [plan(inputs(), MODEL, "length_based_whiting")] if available() else []


def fit() -> Fit:
    return fitting.complete(plans())[0]


def scorecard() -> pd.DataFrame:
    """Our estimates beside Table 5.6; empty without the external data."""
    if not available():
        return score("length_based", {})
    draws = fit().draws
    constants = ["fishery_l50", "retention_l50", "growth_cv", "recruit_length", "survey_mode", "q"]
    ours = {name: draws[name] for name in (*constants, "sigma_recruitment")}
    ours |= {name: draws[name].sel(year=2012) for name in ("l_inf", "k")}
    return score("length_based", ours, _EXPLANATIONS)
