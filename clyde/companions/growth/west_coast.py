"""Hunter's comparison of the Clyde with the western shelf, redone on the Scottish survey's fish."""

import functools
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clyde import fitting, paths
from clyde.companions import presentation
from clyde.companions.growth import curves, maturation, trends
from clyde.companions.survey import SurveyWarning, read_datras
from clyde.companions.survey.tables import _or_reason
from clyde.report.tables.scorecard import Limits, score

FOLDER, FILES = "datras_ca_scotland_ireland", ("SWC-IBTS_CA.csv.gz", "SCOWCGFS_CA.csv.gz")
SPECIES, REGIONS = ("cod", "haddock", "whiting"), ("Clyde", "western shelf")
CLYDE = ("39E4", "39E5", "40E4", "40E5")
LAST_GROWTH_YEAR, LAST_MATURITY_YEAR = 2011, 2010  # the thesis's
REPLICATES = 500
_ESTIMATE = ["estimate", "se", "lower", "upper", "p", "reason"]


def scottish_fish() -> pd.DataFrame | None:
    """First-quarter fish with their `region`, or None without the external data."""
    files = [paths.external(FOLDER, name) for name in FILES]
    return _read(*files) if all(files) else None


@functools.cache
def _read(*files: Path) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*rectangle codes", SurveyWarning)  # known of this copy
        fish = read_datras(*files).fish
    fish = fish[(fish["quarter"] == 1) & fish["species"].isin(SPECIES)].dropna(subset="rectangle")
    # The thesis only maps its regions. Our shelf is the rest of the survey in 55°N+, 4°W to 10°W.
    shelf = [f"{row}E{column}" for row in range(39, 50) for column in range(6)]
    region = dict.fromkeys(shelf, REGIONS[1]) | dict.fromkeys(CLYDE, REGIONS[0])
    return fish.assign(region=fish["rectangle"].map(region)).dropna(subset="region")


def published(name: str) -> pd.DataFrame:
    """The thesis's "length_trends", "growth_changes", "maturity" or "reaction_norms"."""
    return presentation.printed(f"hunter_{name}")


def priors(species: str) -> curves.VonBertalanffy | None:
    """The thesis's priors for a species (Table 2.2), if it has any."""
    table = presentation.printed("priors", "growth")
    if species not in table.index:
        return None
    values = table.loc[[species]].to_numpy().ravel().tolist()
    l_inf, k, t0 = zip(values[::2], values[1::2], strict=True)
    return curves.VonBertalanffy(l_inf=l_inf, k=k, t0=t0)


def _groups(fish: pd.DataFrame, last_year: int, *more: str) -> Iterator[tuple[Any, pd.DataFrame]]:
    fish = fish[fish["year"] <= last_year]
    return iter((fish[fish["sex"] != "U"] if more else fish).groupby(["species", "region", *more]))


def _beside(ours: pd.DataFrame, name: str) -> pd.DataFrame:
    """Our rows for each of the thesis's, with its figures in columns that start `published`."""
    theirs = published(name).rename(columns={"estimate": ""})
    theirs.columns = pd.Index(f"published_{column}".rstrip("_") for column in theirs)
    table = theirs.join(ours.rename_axis(theirs.index.names))
    return table.fillna({"reason": "no fish"})


def _frame(rows: dict[Any, dict[Any, Any]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, orient="index").reindex(columns=_ESTIMATE)


def length_trends(fish: pd.DataFrame) -> pd.DataFrame:
    """Table 2.3: the change in mean length at age, in cm a year."""
    ours = {key: trends.length_trends(rows) for key, rows in _groups(fish, LAST_GROWTH_YEAR)}
    return _beside(pd.concat(ours), "length_trends")


def maturity(fish: pd.DataFrame) -> pd.DataFrame:
    """Table 3.2: the percentage mature."""
    fish = fish[fish["year"] <= LAST_MATURITY_YEAR]
    ours = maturation.proportion_mature(fish, ["species", "region", "sex", "age"])
    ours[["mature", "lower", "upper"]] *= 100
    return _beside(ours.rename(columns={"mature": "estimate"}), "maturity")


def reaction_norms(fish: pd.DataFrame) -> pd.DataFrame:
    """Midpoints by species, region, sex, age and cohort."""
    tables = {
        key: maturation.reaction_norms(rows, replicates=REPLICATES)
        for key, rows in _groups(fish, LAST_MATURITY_YEAR, "sex")
    }
    return pd.concat(tables, names=["species", "region", "sex"]).sort_index()


def reaction_norm_trends(norms: pd.DataFrame) -> pd.DataFrame:
    """Table 3.3, top: the change in the midpoint, in cm a year."""
    rows = {}
    for key, table in norms.groupby(["species", "region", "sex", "age"]):
        rows[key] = _or_reason(trends.cohort_trend, table.droplevel([0, 1, 2, 3]), "lp50")
        if table["lp50"].isna().all():
            rows[key]["reason"] = table["reason"].iloc[-1]
    return _beside(_frame(rows), "reaction_norms")


def reaction_norm_contrasts(norms: pd.DataFrame, age: int = 1) -> pd.DataFrame:
    """Table 3.3, bottom: mean midpoints of the Clyde less the shelf, and of males less females."""
    rows = {}
    for species in SPECIES:
        pairs = {f"Clyde − shelf, {sex}": [(r, sex) for r in REGIONS] for sex in "MF"}
        pairs |= {f"M − F, {region}": [(region, sex) for sex in "MF"] for region in REGIONS}
        for name, pair in pairs.items():
            first, second = (norms.xs((species, *group, age)) for group in pair)
            rows[species, name] = _or_reason(trends.difference, first, second, "lp50")
    return _frame(rows).rename_axis(["species", "contrast"])


class Growth(NamedTuple):
    cohorts: pd.DataFrame  # by species, region and cohort
    fits: list[Any]


def plans(fish: pd.DataFrame | None) -> dict[Any, fitting.Plan]:
    """The growth fit of each species and region, ready for the sampler; none without fish."""
    ready = {}
    for (species, region), rows in () if fish is None else _groups(fish, LAST_GROWTH_YEAR):
        if model := priors(species):
            name = f"growth_{species}_{region.split()[-1].lower()}"
            ready[species, region] = curves.plan(rows, model, name)
    return ready


def growth(fish: pd.DataFrame) -> Growth:
    """The Bayesian growth curve of every cohort."""
    ready, samples = plans(fish), dict(_groups(fish, LAST_GROWTH_YEAR))
    fits = fitting.complete(ready.values())
    tables = {key: curves.summary(samples[key], fit) for key, fit in zip(ready, fits, strict=True)}
    return Growth(pd.concat(tables, names=["species", "region"]), fits)


def growth_changes(cohorts: pd.DataFrame) -> pd.DataFrame:
    """Table 2.4: the change in `l_inf` and `k`, our trend carried over the thesis's period."""
    groups = itertools.product(cohorts.groupby(["species", "region"]), ("l_inf", "k"))
    rows = {
        (*key, parameter): _or_reason(trends.cohort_trend, table.droplevel([0, 1]), parameter)
        for (key, table), parameter in groups
    }
    table = _beside(_frame(rows), "growth_changes")
    years = table["published_last"] - table["published_first"]
    return table.assign(**{name: table[name] * years for name in _ESTIMATE[:4]})


_STRATIFIED = (
    "We have only the aged fish, which were chosen by length, from 1986 and on a shelf of our own "
    "drawing. The thesis raised them to all the fish measured from 1980."
)
_LATER = (
    "Our copy of the survey has no maturity stages before 1996, so it lacks the 1980s fish that "
    "anchor the thesis's figures, and the shelf is of our own drawing."
)
_CAUSES = {
    "Mature, Clyde cod females, age 2": "The maturity of Clyde female cod rests on very few fish. "
    "Our copy has more from the 1980s, but without their stage, and lacks all of 1995.",
    "Length trend, western shelf whiting, age 2": "Shelf whiting were chosen for ageing by length, "
    "and that bias may have grown. We also lack 1980–85, and the thesis weighted by the catch.",
    "Maturation trend, western shelf haddock females, age 2": "Shelf female haddock matured larger "
    "in the last cohorts, which were staged partly on a new scale. We lack the 1980s fish.",
    "Change in L∞, western shelf cod": "Both estimates of the change in shelf cod's L∞ are very "
    "uncertain, and their intervals overlap.",
}


def scorecard() -> pd.DataFrame:
    """Tables 2.3 and 3.2 at age 2, L∞ in Table 2.4, and the trends of Table 3.3 that we can fit.

    Empty without the external data.
    """
    parts = []
    if (fish := scottish_fish()) is not None:
        norms, cohorts = reaction_norms(fish), growth(fish).cohorts
        parts = [
            (length_trends(fish).query("age == 2"), "Length trend", "2.3", "cm a year"),
            (growth_changes(cohorts).query("parameter == 'l_inf'"), "Change in L∞", "2.4", "cm"),
            (maturity(fish).query("age == 2"), "Mature", "3.2", "%"),
            (reaction_norm_trends(norms), "Maturation trend", "3.3", "cm a year"),
        ]
    return judge(parts)


def judge(parts: list[tuple[pd.DataFrame, str, str, str]]) -> pd.DataFrame:
    """Score comparisons, each given with its title, its table in the thesis and its unit."""
    claims, ours, why = {}, {}, {}
    for table, title, source, unit in parts:
        for row in table.dropna(subset="estimate").reset_index().to_dict("records"):
            sex = {"M": " males", "F": " females"}.get(row.get("sex", ""), "")
            age = f", age {row['age']}" if "age" in row else ""
            name = f"{title}, {row['region']} {row['species']}{sex}{age}"
            printed = [row.get(f"published{end}", np.nan) for end in ("", "_lower", "_upper")]
            claims[name] = [name, f"Table {source}", *printed, unit]
            ours[name] = Limits(row["lower"], row["estimate"], row["upper"])
            why[name] = _CAUSES.get(name, _STRATIFIED if source.startswith("2") else _LATER)
    columns = ["claim", "source", "published", "lower", "upper", "unit"]
    frame = pd.DataFrame.from_dict(claims, orient="index", columns=columns)
    return score(frame.rename_axis("id"), ours, why)
