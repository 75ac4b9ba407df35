"""Outlooks as tables for reading."""

from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from clyde.analysis import management, msy
from clyde.analysis.outlook import HORIZON, Outlook
from clyde.report.page import text
from clyde.report.tables.options import tonnes
from clyde.results import files
from clyde.runs import PAPER_LAST_YEAR

_B_MSY, _F_MSY = r"$B_\mathrm{MSY}$", r"$F_\mathrm{MSY}$"


def _below(view: Outlook, fraction: float) -> str:
    return text.probability(1 - msy.chance_above(view.now["b_over_b_msy"], fraction))


def medians(views: Iterable[Outlook], heading: str = "Run") -> pd.DataFrame:
    """A row of medians for each outlook: the stock, its reference points and its prospects."""
    rows = {}
    for view in views:
        now, future = view.now.median("sample"), view.future.sel(option="unchanged")
        rows[view.fit.title] = {
            "Summed $f$": text.number(now["f_total"]),
            "SSB (t)": text.number(now["ssb"], 2),
            _F_MSY: text.number(now["f_msy"]),
            f"{_B_MSY} (t)": text.number(now["b_msy"], 2),
            "Cut needed": "none" if now["cut"] < 0 else text.percent(now["cut"]),
            "Chance of a rise": text.probability(future["rise"]),
            "Long-run SSB (t)": tonnes(future["final"], interval=False),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(heading)


def status(views: Iterable[Outlook]) -> pd.DataFrame:
    """The last year with a catch, with a column for each outlook. F is mean F throughout."""
    columns = {}
    for view in views:
        now, first = view.now, int(view.past["year"][0])
        columns[view.fit.title] = {
            "SSB (t)": tonnes(now["ssb"]),
            f"SSB as % of {first}": text.interval(100 * now["remaining"], significant=2),
            "Limit biomass (t)": tonnes(now["limit"]),
            "Chance below the limit": _below(view, management.LIMIT),
            "Mean $F$": text.interval(now["f_mean"]),
            f"$F$ / {_F_MSY}": text.interval(now["f_over_f_msy"]),
            f"Chance above {_F_MSY}": text.probability(msy.chance_above(now["f_over_f_msy"], 1)),
        }
    return pd.DataFrame(columns).rename_axis(f"In {int(now['year'])}")


def status_values(views: Iterable[Outlook]) -> pd.DataFrame:
    """The same as plain numbers, with a row for each run and quantity."""
    names = ["ssb", "remaining", "limit", "b_over_b_msy", "f_mean", "f_mean_msy", "f_over_f_msy"]
    tables = [
        files.limits(view.now[names].to_dataarray("quantity")).assign(
            run=view.fit.name, year=int(view.now["year"]), caveats="; ".join(view.fit.caveats)
        )
        for view in views
    ]
    return pd.concat(tables).set_index(["run", "year"]).reset_index()


def beside_the_paper(claims: pd.DataFrame, *views: Outlook) -> pd.DataFrame:
    """Status and prospects: the paper's statements, from its `claims`, beside each outlook's."""
    published, lower, upper = (claims[name] for name in ("published", "lower", "upper"))
    last, end = (int(year) for year in views[0].future["year"][[0, -1]])

    def printed(name: str) -> str:
        return f"{published[name]:,g} ({lower[name]:,g} to {upper[name]:,g})"

    def ahead(name: str, option: str, write: Callable[..., str]) -> Callable[[Outlook], str]:
        return lambda view: write(view.future[name].sel(option=option))

    rows: Mapping[str, tuple[str, Callable[[Outlook], str]]] = {
        f"SSB in {views[0].now.year:d} (t)": (
            f"{lower['ssb_last']:g} to {upper['ssb_last']:g}",
            lambda view: tonnes(view.now["ssb"]),
        ),
        f"{_B_MSY} (t)": (printed("b_msy"), lambda view: tonnes(view.now["b_msy"])),
        f"SSB as a share of {_B_MSY}": (
            f"under {text.percent(upper['collapsed'])}",
            lambda view: text.interval(100 * view.now["b_over_b_msy"], "%"),
        ),
        "Chance of being below the limit": (
            text.MISSING,
            lambda view: _below(view, management.LIMIT),
        ),
        f"{_F_MSY} (summed $f$)": (printed("f_msy"), lambda view: text.interval(view.now["f_msy"])),
        f"Cut in fishing to reach {_F_MSY}": (
            f"about {published['cut_to_f_msy']:g}%",
            lambda view: text.interval(100 * view.now["cut"], "%", decimals=0),
        ),
        f"Chance of a rise by {last + HORIZON}: no change": (
            "under 50%",
            ahead("rise", "unchanged", text.probability),
        ),
        f"Chance of a rise by {last + HORIZON}: a 20% cut": (
            "at most 50%" if published["cut_for_rise"] == 20 else text.MISSING,
            ahead("rise", "fifth less", text.probability),
        ),
        f"SSB in {end} (t): no change": (
            f"{lower['ssb_unchanged']:g} to {upper['ssb_unchanged']:g}",
            ahead("final", "unchanged", tonnes),
        ),
        f"SSB in {end} (t): a 50% cut": (
            "about 500" if published["cut_for_500"] == 50 else text.MISSING,
            ahead("final", "halved", tonnes),
        ),
    }
    table = {}
    for name, (paper, ours) in rows.items():
        # What the paper says of its own last year and future is not true of a later one.
        dated = last != PAPER_LAST_YEAR and not name.startswith((_B_MSY, _F_MSY))
        table[name] = {"The paper": text.MISSING if dated else paper}
        table[name] |= {view.fit.title: ours(view) for view in views}
    return pd.DataFrame.from_dict(table, orient="index").rename_axis("")
