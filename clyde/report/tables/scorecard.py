"""Set our results beside a paper's claims and give each a verdict by one rule."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clyde import paths
from clyde.analysis import monte_carlo
from clyde.errors import UserError, unknown
from clyde.report.page import text
from clyde.report.tables.verdicts import worded
from clyde.results.spreadsheets import write_csv

VERDICTS = ("reproduced", "close", "uninformative", "differs")
REPRODUCED, CLOSE = 0.15, 0.25

# Agreement on all but the first comes cheaply, so each kind is counted apart.
KINDS = {
    "test": "Open test",
    "one-sided": "Limit or range",
    "tuned": "Tuning target",
    "prior": "Set by a prior",
    "input": "Echo of an input",
}

RULE = (
    f"A published value is **reproduced** when our median is within {REPRODUCED:.0%} of it (less "
    "for plain arithmetic on printed inputs) and inside its published interval, if it has one; a "
    "published range or limit, when our median satisfies it. A claim is **close** when our median "
    f"is within {CLOSE:.0%} of the value or range; the wrong side of a limit is never close. "
    "Failing that, it is **uninformative** if our 95% interval reaches it, and otherwise it "
    "**differs**. Percentages are not applied to calendar years."
)

_FIGURES = ["published", "lower", "upper"]
_COLUMNS = ["id", "claim", "source", *_FIGURES, "unit"]
_OURS = ["lower", "reproduced", "upper"]
_LEVELS = [0.025, 0.5, 0.975]


class Limits(NamedTuple):
    """An estimate and its 95% limits that do not come from draws."""

    lower: float
    estimate: float
    upper: float


def score(
    paper: str | pd.DataFrame,
    ours: Mapping[str, Any],
    explanations: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Judge those of a paper's claims (see `read_claims`) that `ours` measures.

    For each claim `ours` holds draws in the order they were made, `Limits`, or one number, which
    may be a `monte_carlo.Estimate`. Draws that are NaN are left out. An explanation is kept only
    while its claim is not reproduced.

    The result is indexed by id, in the file's order. Its `lower`, `reproduced` and `upper`
    are our median and 95% interval; the paper's are `published`, `published_lower` and
    `published_upper`. A `verdict` is `borderline` if Monte Carlo error could change it.
    """
    explanations = explanations or {}
    claims = read_claims(paper) if isinstance(paper, str) else paper
    for name in [*ours, *explanations]:
        if name not in claims.index:
            raise UserError(unknown("published claim", name, claims.index))

    card = claims[claims.index.isin(list(ours))].rename(
        columns={"lower": "published_lower", "upper": "published_upper"}
    )
    summaries = np.reshape([_summarise(ours[name]) for name in card.index], (-1, 2, 3))
    card[_OURS] = summaries[:, 0]
    rows = [row for _, row in card.iterrows()]
    usual = np.where(card["published"].isna(), "one-sided", "test").tolist()
    card["kind"] = [row.get("kind") or kind for row, kind in zip(rows, usual, strict=True)]
    card["verdict"] = [_verdict(row, *row[_OURS]) for row in rows]
    card["borderline"] = np.array(list(map(_borderline, rows, summaries[:, 1])), dtype=bool)
    card["explanation"] = [
        "" if verdict == "reproduced" else explanations.get(str(name), "")
        for name, verdict in card["verdict"].items()
    ]
    return card


def display(card: pd.DataFrame) -> pd.DataFrame:
    """A scorecard as a table for readers."""
    rows = [
        (
            text.subscripted(_title(row)),
            row.source,
            _as_published(row),
            _as_measured(row),
            worded(row.verdict, row.borderline),
        )
        for _, row in card.iterrows()
    ]
    return pd.DataFrame(rows, columns=["Claim", "Source", "Published", "Ours", "Verdict"])


def beside(cards: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Several runs' scores on the first one's claims, naming any kind that does not show."""
    first = next(iter(cards.values()))
    shown = {name: display(card).set_axis(card.index) for name, card in cards.items()}
    table = display(first).set_axis(first.index)
    kinds = ["" if k in ("test", "one-sided") else f"; {KINDS[k].lower()}" for k in first.kind]
    columns = {"Claim": table.Claim + " [" + table.Source + kinds + "]", "Paper": table.Published}
    for name, own in shown.items():
        columns[name] = own.Ours
        columns[f"{name}, verdict" if len(cards) > 1 else "Verdict"] = own.Verdict
    return pd.DataFrame(columns, first.index).reset_index(drop=True)


def tally(cards: Mapping[str, pd.DataFrame], heading: str = "Run") -> pd.DataFrame:
    """The verdicts of each card counted, with each kind of claim apart."""
    rows = [
        (name, words, *((own.verdict == v).sum() for v in VERDICTS), own.borderline.sum())
        for name, card in cards.items()
        for kind, words in KINDS.items()
        if len(own := card[card.kind == kind])
    ]
    columns = [heading, "Kind of claim", *map(str.capitalize, VERDICTS), "Borderline"]
    return pd.DataFrame(rows, columns=columns)


def explained(card: pd.DataFrame) -> str:
    """A Markdown list with the reason for each claim that differs, and any given for the others.

    Claims with the same reason share an entry. If it is long, it names only those that differ.
    One that differs with no reason is flagged.
    """
    entries: dict[str, list[pd.Series]] = {}
    for _, row in card[(card.verdict == "differs") | (card.explanation != "")].iterrows():
        reason = row.explanation or text.conclusion(False, f"'{row.claim}' was expected to agree.")
        entries.setdefault(reason, []).append(row)
    lines = []
    for reason, rows in entries.items():
        named = [row for row in rows if len(rows) < 5 or row.verdict == "differs"] or rows
        claims = [
            f"**{text.inline(text.subscripted(row.claim))}** ({row.verdict})" for row in named
        ]
        if unnamed := len(rows) - len(named):
            claims.append(f"and {unnamed} more (close or uninformative)")
        lines.append(f"- {'; '.join(claims)}. {reason}")
    return "\n".join(lines)


def reasons(card: pd.DataFrame) -> str:
    """As `explained`, but each reason comes first, with a count of the claims that it covers."""
    unexplained = card[(card.verdict == "differs") & (card.explanation == "")]
    lines = [
        f"- {reason} ({len(rows)} {'claims' if len(rows) > 1 else 'claim'}.)"
        for reason, rows in card[card.explanation != ""].groupby("explanation", sort=False)
    ]
    return "\n".join(filter(None, [*lines, explained(unexplained)]))


def combined(cards: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The scorecards of the named papers as the rows of scorecard.csv.

    A range or limit is put in words in `claim`; `published` is then its end nearest our median.
    """
    rows, ours = [], [*_OURS, "verdict", "borderline", "kind"]
    for paper, card in cards.items():
        for _, row in card.iterrows():
            limit = f", published as {_as_published(row)}" if np.isnan(row.published) else ""
            target = _target(row, row.reproduced)
            rows.append([_title(row) + limit, f"{paper}, {row.source}", target, *row[ours]])
    return pd.DataFrame(rows, columns=["claim", "source", "published", *ours])


def write(cards: Mapping[str, pd.DataFrame], path: Path) -> None:
    write_csv(combined(cards), path)


def _title(row: pd.Series) -> str:
    return str(row.claim if row.unit in ("", "year") else f"{row.claim} ({row.unit})")


def _as_published(row: pd.Series) -> str:
    """The paper's figures, to the digits it printed."""
    value, lower, upper = (
        format(x, ".10g" if row.unit == "year" else ",.10g").replace("-", "−")
        for x in (row.published, row.published_lower, row.published_upper)
    )
    if np.isnan(row.published_lower):
        limits = "" if np.isnan(row.published_upper) else f"at most {upper}"
    else:
        limits = f"at least {lower}" if np.isnan(row.published_upper) else f"{lower} to {upper}"
    words = limits if np.isnan(row.published) else f"{value} ({limits})" if limits else value
    ends = {"lower": row.published_lower, "upper": row.published_upper}
    return text.cell(words, row.published, **ends, unit=row.unit)


def _as_measured(row: pd.Series) -> str:
    def rounded(x: float) -> str:
        return f"{x:.0f}" if row.unit == "year" and np.isfinite(x) else text.number(x)

    limits = "" if np.isnan(row.lower) else f" ({rounded(row.lower)} to {rounded(row.upper)})"
    words = rounded(row.reproduced) + limits
    return text.cell(words, row.reproduced, lower=row.lower, upper=row.upper, unit=row.unit)


def _summarise(values: Any) -> tuple[Any, Any]:
    """Lower limit, median and upper limit, and their Monte Carlo errors. A number has no limits."""
    if isinstance(values, Limits):
        return values, np.zeros(3)
    draws = np.asarray(values, dtype=float).ravel()
    draws = draws[~np.isnan(draws)]
    if draws.size < 2:
        error = values.error if isinstance(values, monte_carlo.Estimate) else 0
        return [np.nan, draws[0] if draws.size else np.nan, np.nan], [0, error, 0]
    whole = np.quantile(draws, _LEVELS)
    in_halves = [np.quantile(half, _LEVELS) for half in monte_carlo.halves(draws)]
    return whole, monte_carlo.standard_error(whole, in_halves)


def _target(row: pd.Series, median: float) -> float:
    """The published value; for a range or limit, the end nearest our median."""
    if pd.notna(row.published):
        return float(row.published)
    ends = [end for end in (row.published_lower, row.published_upper) if pd.notna(end)]
    return float(min(ends, key=lambda end: abs(end - median)))


def _verdict(row: pd.Series, lower: float, median: float, upper: float) -> str:
    if np.isnan(median):
        return "differs"
    target = _target(row, median)
    scale = 0 if row.unit == "year" else abs(target)
    miss = abs(median - target)
    # A comparison with an absent (NaN) end is false, which leaves that side open.
    inside = not (median < row.published_lower or median > row.published_upper)
    tolerance = np.fmin(row.get("tolerance", np.nan), REPRODUCED)
    if inside and (np.isnan(row.published) or miss <= tolerance * scale):
        return "reproduced"
    one_sided = np.isnan(row.published) and np.isnan(row.published_lower + row.published_upper)
    if miss <= CLOSE * scale and not one_sided:
        return "close"
    return "uninformative" if lower <= target <= upper else "differs"


def _borderline(row: pd.Series, errors: np.ndarray) -> bool:
    ours = row[_OURS].to_numpy(dtype=float)
    moved = ours + np.outer(np.linspace(-1, 1, 9), monte_carlo.REACH * errors)
    if row.unit == "year":
        moved = moved.round()
    return any(_verdict(row, *each) != _verdict(row, *ours) for each in moved)


def read_claims(paper: str, figures: pd.DataFrame | None = None) -> pd.DataFrame:
    """`data/published/<paper>_claims.csv`, indexed by id.

    A claim is a value (`published`, with `lower` and `upper` if the paper gives an interval),
    a range (`lower` and `upper` alone) or a limit (one of them alone). Blanks are filled from
    `figures`, also indexed by id, so that a table kept in its own file is not typed twice.
    Optional are `kind` (one of `KINDS`), a stricter `tolerance`, and a `basis` for measuring it.
    """
    path = paths.data("published", f"{paper}_claims.csv")
    if not path.is_file():
        raise UserError(f"{path}: no such file of published claims.")
    claims = pd.read_csv(path, dtype=str, keep_default_na=False)
    if missing := [column for column in _COLUMNS if column not in claims]:
        raise UserError(f"{path}: the header lacks {', '.join(missing)}.")

    def refuse(bad: pd.Series, cause: str) -> None:
        if bad.any():
            raise UserError(f"{path}, claim '{claims.id[bad].iloc[0]}': {cause}.")

    refuse(claims.id.duplicated(), "this id is used twice")
    if "kind" in claims:
        refuse(~claims.kind.isin(["", *KINDS]), f"kind must be blank, {text.listing(KINDS, 'or')}")
    if "basis" in claims:
        known = claims.basis.str.fullmatch(r"|ages \d+ to \d+|yearly medians")
        refuse(~known, "basis must be blank, 'yearly medians' or like 'ages 2 to 5'")
    for column in claims.columns.intersection([*_FIGURES, "tolerance"]):
        numbers = pd.to_numeric(claims[column], errors="coerce")
        refuse(numbers.isna() & (claims[column].str.strip() != ""), f"{column} is not a number")
        if figures is not None and column in figures:
            numbers = numbers.fillna(claims.id.map(figures[column]))
        claims[column] = numbers.astype(float)
    refuse(claims[_FIGURES].isna().all(axis=1), "give a published value, a range or a limit")
    refuse(claims.lower > claims.upper, "lower is above upper")
    return claims.set_index("id")
