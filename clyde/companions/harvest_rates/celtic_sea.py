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

STUDY_AREA = 52_000  # km²
ROUNDING = 0.03  # arithmetic on the printed inputs should come this near the printed result
_CATCHABILITY = ("length_weight_catchability", "fraser2007_q_secondhand.csv")
_HERDING: dict[str, biomass.Herding] = {"cod": "none", "whiting": "doors"}
_REASONS = {
    "rate": "Moving the discards by 20%, as the paper describes, gives a slightly wider range.",
    "catch": "The rule in the table's caption does not give the printed catch from Table 2.",
    "witch": "The paper took witch's MSY rate from ICES advice, and we take it from M.",
    "harder": "We compare the tops of the printed ranges within a year, and only red gurnard's is "
    "the higher. Grey gurnard, the next, passes only cod's rates of other years.",
    "cod": "Our catchabilities are second-hand, and the paper lists neither its rectangles nor "
    "their sea areas.",
    "whiting": "Our catchabilities are second-hand, and equation 5 as printed divides by a herding "
    "factor; multiplying by it would come much nearer the printed biomass.",
}


def published(name: str) -> pd.DataFrame:
    """The paper's "harvest_rates", "reference_levels" or "assessments"."""
    return presentation.printed(f"celtic_sea_{name}")


def target_rates() -> pd.DataFrame:
    """Equation 9 on the printed biomass and catches of cod and whiting."""
    table = presentation.printed("catch", "celtic_sea").join(
        presentation.printed("biomass", "celtic_sea")
    )
    return table.join(rates.harvest_rates(table))


def reference_levels() -> pd.DataFrame:
    """HRmsy, HRlim and allowable catch from the printed natural mortality, HR40 and biomass."""
    species, tonnes = (
        presentation.printed("species", "celtic_sea"),
        presentation.printed("biomass", "celtic_sea"),
    )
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
        [length <= row.l_low_cm, length >= row.l_high_cm],
        [row.q_at_or_below_low, row.q_at_or_above_high],
        row.c0 + row.c1 * length + row.c2 * length**2,
    )


def irish_biomass() -> pd.DataFrame | None:
    """Cod and whiting from the Irish hauls, beside the `published` biomass; None without them.

    For whiting, `unherded` leaves the herding factor out and `multiplied` multiplies by it.
    """
    path, survey = paths.external(*_CATCHABILITY), irish_survey("VIIg")
    if path is None or survey is None:
        return None
    curves, printed = pd.read_csv(path, index_col="species"), target_rates()
    survey = survey.select(years=printed.index.unique("year").tolist())
    areas = biomass.study_area(survey.hauls, STUDY_AREA)
    tables = {}
    for species, herding in _HERDING.items():
        one, q = survey.select(species), _catchability(curves.xs(species).squeeze())  # type: ignore[arg-type]
        densities = functools.partial(biomass.haul_densities, one, length_weight(one.fish))
        table = biomass.biomass(densities(q, herding), areas)
        if herding == "doors":
            for name, power in (("unherded", 1), ("multiplied", 2)):
                undone = densities(_over_herding(q, power), herding)
                table[name] = biomass.biomass(undone, areas, replicates=2)["biomass"]
        tables[species] = table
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
