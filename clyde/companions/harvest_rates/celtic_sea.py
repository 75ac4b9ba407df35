"""The Celtic Sea study of Shephard et al., redone from its printed tables and the Irish hauls."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from clyde import paths
from clyde.companions import presentation
from clyde.companions.harvest_rates import biomass, rates
from clyde.companions.presentation import Array
from clyde.companions.survey import irish_survey, length_weight
from clyde.report.tables.scorecard import score

STUDY_AREA = 52_000  # km², as the paper gives it
ROUNDING = 0.03  # arithmetic on the printed inputs should come this near the printed result
_HERDING: dict[str, biomass.Herding] = {"cod": "none", "whiting": "doors"}
_input = functools.partial(presentation.printed, folder="celtic_sea")
_REASONS = {
    "rate": "The paper says that it moves the discards by 20%, but its ranges fit 10%.",
    "catch": "The rule in the table's caption does not give the printed catch from Table 2.",
    "witch": "The paper took witch's MSY rate from ICES advice, and we take it from M.",
    "harder": "We compare the tops of the printed ranges within a year, and only red gurnard's is "
    "the higher. Grey gurnard, the next, passes only cod's rates of other years.",
    "cod": "Our catchabilities are second-hand, and the paper lists neither its rectangles nor "
    "their sea areas.",
    "whiting": "The paper's equation 5 cannot give its printed biomass from these hauls. Even a "
    "net that kept every fish (a catchability of 1) would give more.",
}


def published(name: str) -> pd.DataFrame:
    """The paper's "harvest_rates", "reference_levels" or "assessments"."""
    return presentation.printed(f"celtic_sea_{name}")


def target_rates() -> pd.DataFrame:
    """Equation 9 on the printed biomass and catches of cod and whiting."""
    table = _input("catch").join(_input("biomass"))
    return table.join(rates.harvest_rates(table))


def reference_levels() -> pd.DataFrame:
    """HRmsy, HRlim and allowable catch from the printed natural mortality, HR40 and biomass."""
    species, tonnes = _input("species"), _input("biomass")
    rows = {}
    for name, row in species.iterrows():
        levels = rates.reference_levels(row.natural_mortality, elasmobranch=bool(row.elasmobranch))
        catch = rates.allowable_catch(tonnes.loc[[name]], levels["hr_msy"], row.hr_40)
        rows[name] = levels | {"hr_40": row.hr_40, "allowable_catch": catch}
    return species[["natural_mortality"]].join(pd.DataFrame.from_dict(rows, orient="index"))


def non_target_rates() -> pd.DataFrame:
    """The printed rates of the other species (their catches are not printed), with two tests.

    `pope` compares them with the year's harder-fished target and `pope_cod` with cod alone.
    `harder` is the looser test that the top of the range is above both targets' tops.
    """
    printed = published("harvest_rates").reset_index()
    is_target = printed["species"].isin(list(_HERDING))
    others, targets = printed[~is_target], printed[is_target]
    others = others.assign(
        pope=rates.popes_postulate(others, targets),
        pope_cod=rates.popes_postulate(others, targets[targets["species"] == "cod"]),
        harder=others["highest"] > others["year"].map(targets.groupby("year")["highest"].max()),
    )
    return others.set_index(["species", "year"])


def _catchability(row: pd.Series) -> Callable[[Array], Array]:
    """A quadratic in length between two limits, and constant beyond them."""
    return lambda length: np.select(
        [length <= row.shortest, length >= row.longest],
        [row.q_short, row.q_long],
        row.c0 + row.c1 * length + row.c2 * length**2,
    )


def irish_biomass() -> pd.DataFrame | None:
    """Cod and whiting from the Irish hauls, beside the `published` biomass; None without them.

    As in the paper's equations 1 and 2, the sum is over the rectangles sampled in each year.
    For whiting, `perfect` has a catchability of 1, `unherded` leaves the herding factor out,
    `multiplied` multiplies by it, and `uncorrected` has neither catchability nor herding.
    """
    if (survey := irish_survey("VIIg")) is None:
        return None
    curves = pd.read_csv(paths._shipped("celtic_sea", "catchability.csv"), index_col="species")
    printed = target_rates()
    survey = survey.select(years=printed.index.unique("year").tolist())
    areas = biomass.study_area(survey.hauls)
    tables = {}
    for species, herding in _HERDING.items():
        one, q = survey.select(species), _catchability(curves.xs(species).squeeze())  # type: ignore[arg-type]
        densities = functools.partial(biomass.haul_densities, one, length_weight(one.fish))
        table = biomass.biomass(densities(q, herding), areas)
        if herding == "doors":
            others = {"perfect": (np.ones_like, 0), "uncorrected": (np.ones_like, 1)}
            for name, how in (others | {"unherded": (q, 1), "multiplied": (q, 2)}).items():
                undone = densities(_over_herding(*how), herding)
                table[name] = biomass.biomass(undone, areas, replicates=2)["biomass"]
        tonnes = table.drop(columns=["hauls", "sampled", "reason"]).mul(table["sampled"], axis=0)
        tables[species] = table.assign(**tonnes, area=sum(areas.values()) * table["sampled"])
    table = pd.concat(tables, names=["species"]).join(printed[["landings", "discards"]])
    table = table.assign(published=printed["biomass"], published_sd=printed["sd"])
    return table.join(rates.harvest_rates(table))


def _over_herding(q: Callable[[Array], Array], power: int) -> Callable[[Array], Array]:
    return lambda length: q(length) / biomass.door_herding(length) ** power


def scorecard() -> pd.DataFrame:
    """The paper's harvest rates, allowable catches and test of Pope's postulate, against ours."""

    def claims(title: str, ours: pd.Series, theirs: pd.Series, **about: Any) -> pd.DataFrame:
        table = pd.DataFrame({"ours": ours, "published": theirs[ours.index]}).assign(**about)
        labels = ours.index.to_frame().astype(str).agg(" ".join, axis=1)
        return table.set_axis(f"{title}, " + labels)

    arithmetic: dict[str, Any] = {"kind": "input", "tolerance": ROUNDING}
    tops = target_rates()["highest"], published("harvest_rates")["highest"]
    catches = (
        each["allowable_catch"] for each in (reference_levels(), published("reference_levels"))
    )
    harder = non_target_rates()["harder"].groupby("species").any().sum()
    parts = [
        claims(
            "Top of the harvest rate's range", *tops, source="Table 1", why="rate", **arithmetic
        ),
        claims("Allowable catch", *catches, source="Table 3", unit="t", why="catch", **arithmetic),
        pd.DataFrame(
            {"ours": harder, "lower": 2, "source": "Conclusions", "why": "harder"},
            ["Non-target species fished harder than cod and whiting"],
        ),
    ]
    if (irish := irish_biomass()) is not None:
        tonnes, species = (irish["biomass"], irish["published"]), irish.index.get_level_values(0)
        parts.append(claims("Survey biomass", *tonnes, source="Table 1", unit="t", why=species))
    table = pd.concat(parts).fillna({"unit": "", "kind": ""}).rename_axis("id")
    table.loc["Allowable catch, witch", "why"] = "witch"
    ours = dict(zip(table.index, table.pop("ours"), strict=True))
    why = dict(zip(table.index, table.pop("why").map(_REASONS), strict=True))
    return score(table.assign(claim=table.index, upper=np.nan), ours, why)
