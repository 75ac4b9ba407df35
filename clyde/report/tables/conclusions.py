"""Which conclusions hold in which runs, as tables for reading. Both take `review.chances`."""

import pandas as pd

from clyde.analysis.conclusions import BUILT_IN, HOLDS, STATEMENTS, TESTED, UNTESTABLE
from clyde.analysis.monte_carlo import REACH
from clyde.report.page import text
from clyde.report.tables.verdicts import worded


def summary(chances: pd.DataFrame) -> pd.DataFrame:
    """A row for each conclusion. It holds if it does so in every run that can test it."""
    rows = {}
    for name, statement in STATEMENTS.items():
        own = chances.xs(name, level="conclusion")
        tested = own[own["state"] == TESTED]
        holds, reach = tested["chance"] >= HOLDS, REACH * tested["error"]
        could, must = ((tested["chance"] + x >= HOLDS).all() for x in (reach, -reach))
        verdict = "not established" if tested.empty else "holds" if holds.all() else "depends"
        ends = dict.fromkeys(map(text.probability, tested["chance"].agg(["min", "max"]).dropna()))
        rows[name] = {
            "Statement": statement,
            "Holds in": int(holds.sum()),
            "Fails in": int((~holds).sum()),
            "Built in": int((own["state"] == BUILT_IN).sum()),
            "No test": int((own["state"] == UNTESTABLE).sum()),
            "Probability": " to ".join(ends) or None,
            "Verdict": worded(verdict, could != must),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("conclusion")


def by_run(chances: pd.DataFrame) -> pd.DataFrame:
    """A row for each run: percentages, in bold where a conclusion fails. Show them as markup."""
    cells = pd.Series([_cell(row) for _, row in chances.iterrows()], chances.index)
    about = chances.groupby("run", sort=False).first()
    table = cells.unstack().reindex(index=about.index, columns=list(STATEMENTS))
    names = [
        title if title.startswith(family) else f"{family}: {title}"
        for family, title in zip(about["family"], about["title"], strict=True)
    ]
    return table.set_axis(pd.Index(names, name="run")).rename_axis(columns=None)


def _cell(row: pd.Series) -> str:
    if row["state"] != TESTED:
        return str(row["state"])
    figure = text.plain(text.probability(row["chance"]).removesuffix("%"))
    near = abs(row["chance"] - HOLDS) < REACH * row["error"]
    return (figure if row["chance"] >= HOLDS else f"**{figure}**") + ("†" if near else "")
