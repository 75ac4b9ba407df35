"""Harvest rates from a trawl survey and total catches (Shephard et al.)."""

from clyde.companions.harvest_rates.celtic_sea import scorecard

__all__ = ["scorecard"]
