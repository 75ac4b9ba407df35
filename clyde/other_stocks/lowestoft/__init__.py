"""Lowestoft and SAM files, and their import as a stock folder."""

from clyde.other_stocks.lowestoft.parse import AgeTable, NotLowestoft, SurveyIndex, read_lowestoft

__all__ = ["AgeTable", "NotLowestoft", "SurveyIndex", "read_lowestoft"]
