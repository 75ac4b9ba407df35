"""Trawl survey data: readers, age-length keys and the abundance index."""

from clyde.companions.survey.datras import read_datras
from clyde.companions.survey.files import read_survey
from clyde.companions.survey.igfs import irish_survey
from clyde.companions.survey.index import survey_index
from clyde.companions.survey.tables import Survey, SurveyWarning, TooFewFish, length_weight

__all__ = [
    "Survey",
    "SurveyWarning",
    "TooFewFish",
    "irish_survey",
    "length_weight",
    "read_datras",
    "read_survey",
    "survey_index",
]
