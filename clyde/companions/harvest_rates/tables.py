"""The Celtic Sea comparisons as tables for reading."""

import pandas as pd

from clyde.report import number, text

NARROW, WIDE = ["lower", "upper"], ["lowest", "highest"]


def _span(table: pd.DataFrame, ends: list[str]) -> pd.Series:
    lower, upper = (table[end] for end in ends)
    return lower.combine(upper, lambda a, b: text.cell(f"{a:.2f}–{b:.2f}", lower=a, upper=b))


def _plus_minus(value: float, sd: float) -> str:
    return text.cell(f"{number(value)} ± {number(sd)}", value, sd=sd)


def _capitals(columns: dict[str, pd.Series]) -> pd.DataFrame:
    return pd.DataFrame(columns).rename(index=str.capitalize, level="species")


def targets(ours: pd.DataFrame, theirs: pd.DataFrame, ices: pd.DataFrame) -> pd.DataFrame:
    """Both ranges of harvest rate beside the printed ones, and ICES's rate."""
    return _capitals(
        {
            "Narrow, ours": _span(ours, NARROW),
            "Narrow, paper": _span(theirs, NARROW),
            "Wide, ours": _span(ours, WIDE),
            "Wide, paper": _span(theirs, WIDE),
            "ICES": ices["harvest_rate"],
        }
    )


def levels(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Reference levels and allowable catch, with the printed ones in brackets."""

    def pair(column: str, form: str) -> pd.Series:
        words = f"{form} ({form})".format
        return ours[column].combine(theirs[column], lambda a, b: text.cell(words(a, b), a, paper=b))

    return _capitals(
        {
            "$M$": ours["natural_mortality"],
            r"$HR_\mathrm{MSY}$": pair("hr_msy", "{:.2f}"),
            r"$HR_\mathrm{lim}$": pair("hr_lim", "{:.2f}"),
            "$HR_{40}$": ours["hr_40"],
            "Allowable catch (t)": pair("allowable_catch", "{:,.0f}"),
        }
    )


def irish(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """`celtic_sea.irish_biomass` beside the printed biomass and harvest rates."""
    return _capitals(
        {
            "Hauls": ours["hauls"],
            "Biomass (t)": ours["biomass"].combine(ours["sd"], _plus_minus),
            "Paper (t)": ours["published"].combine(ours["published_sd"], _plus_minus),
            "Harvest rate": _span(ours, NARROW),
            "Paper": _span(theirs, NARROW),
        }
    )
