"""What the commands for survey data do. Each `do_` function gives the table of one."""

import sys
import warnings
from argparse import Namespace as Arguments
from collections.abc import Callable
from typing import Any

import pandas as pd

from clyde.companions.growth import curves, herring, maturation, trends, west_coast
from clyde.companions.growth.inputs import by_cohort, strength, temperature
from clyde.companions.harvest_rates import biomass, inputs, rates
from clyde.companions.survey import keys, read_survey, rectangles, tables
from clyde.companions.survey.index import stock_tables, survey_index
from clyde.companions.survey.tables import Survey, SurveyWarning, TooFewFish
from clyde.errors import UserError
from clyde.results import guard
from clyde.results.spreadsheets import write_csv


def run(method: Callable[[Arguments], Any], arguments: Arguments) -> None:
    """Print a method's table, and write it, or the files that the method names, to `--out`."""
    out = arguments.out
    if out:
        guard.require_new(out, folder=method is do_survey_index)
    with warnings.catch_warnings():
        warnings.simplefilter("always", SurveyWarning)
        warnings.showwarning = lambda message, *_, **__: print("warning:", message, file=sys.stderr)
        try:
            result = method(arguments)
        except TooFewFish as reason:
            raise UserError(f"no estimate: {reason}.") from None
    table, files = result if isinstance(result, tuple) else (result, None)
    if table.empty:
        raise UserError("no estimate: none of the chosen fish has the measurements needed.")
    table = table.reset_index(drop=not any(table.index.names))
    shown = table.round(4)
    print(shown.to_string(index=False, na_rep="NA", float_format="{:.7g}".format, max_rows=200))
    for name, written in (files or {"": table}).items() if out else ():
        write_csv(written, out / name)
        print(f"Wrote {out / name}", file=sys.stderr)


def _rectangles(arguments: Arguments) -> list[str] | None:
    codes = " ".join(arguments.rectangles or []).replace(",", " ").split()
    return [rectangles.checked(code) for code in codes] or None


def _survey(arguments: Arguments, one_quarter: bool = True, everywhere: bool = False) -> Survey:
    survey = read_survey(*arguments.data).select(
        arguments.species,
        quarter=arguments.quarter,
        rectangles=None if everywhere else _rectangles(arguments),
    )
    quarters = sorted({*survey.hauls["quarter"].tolist(), *survey.fish["quarter"].tolist()})
    if not quarters:
        raise UserError("the files hold no haul or fish in the chosen quarter and rectangles.")
    if one_quarter and len(quarters) > 1:
        raise UserError(f"the files hold quarters {quarters}. Choose one with --quarter.")
    arguments.quarter = quarters[0]
    return survey


def do_survey_index(arguments: Arguments) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    survey = _survey(arguments, everywhere=True)
    options = {name: getattr(arguments, name) for name in ("quarter", "key", "hours")}
    index = survey_index(survey, None, _rectangles(arguments), **options)
    name = arguments.name or f"Q{arguments.quarter}"
    return index, stock_tables(index, name, arguments.oldest_age)


def do_harvest_rates(arguments: Arguments) -> pd.DataFrame:
    mortality = arguments.natural_mortality
    if arguments.longevity:
        if mortality:
            raise UserError("give --natural-mortality or --longevity, not both.")
        mortality = rates.mortality_from_longevity(arguments.longevity)
    if (arguments.observed or arguments.targets) and not arguments.catches:
        raise UserError("--observed and --targets need --catches.")
    if (arguments.f40 or arguments.elasmobranch) and not mortality:
        raise UserError("--f40 and --elasmobranch need --natural-mortality or --longevity.")
    if arguments.national_share != 1 and not arguments.observed:
        tables.warn("--national-share is not used: it raises only the discards of --observed.")

    survey, q = _survey(arguments), inputs.catchability(arguments.catchability)
    if survey.hauls.empty:
        raise UserError("biomass needs hauls and their lengths; the files hold only single fish.")
    weight = arguments.length_weight or tables.length_weight(survey.fish)
    densities = biomass.haul_densities(survey, weight, q, arguments.herding)
    areas = inputs.areas(arguments.areas) if arguments.areas else biomass.study_area(survey.hauls)
    table = biomass.biomass(densities, areas)
    if arguments.catches:
        catches = inputs.catches(arguments.catches, arguments.observed, arguments.national_share)
        table = rates.with_catches(table, catches)
    if arguments.targets:
        verdicts = rates.popes_postulate(table.reset_index(), inputs.targets(arguments.targets))
        table["pope"] = verdicts.to_numpy()
    if mortality:
        levels = rates.reference_levels(
            mortality, elasmobranch=arguments.elasmobranch, f_40=arguments.f40
        )
        allowed = rates.allowable_catch(table, levels["hr_msy"], levels["hr_40"])
        table = table.assign(**levels, allowable_catch=allowed)
    return table.assign(reason=table.pop("reason"))


def _fish(arguments: Arguments, one_quarter: bool = True, raised: bool = False) -> pd.DataFrame:
    """The examined fish or, with `--key`, all the measured ones."""
    survey = _survey(arguments, one_quarter)
    if key := getattr(arguments, "key", None):
        fish, reasons = keys.numbers_at_age_and_length(survey, key)
        for season, reason in reasons.items():
            tables.warn(f"{season} is left out: {reason}.")
        return fish if raised else keys.as_sample(fish, survey.fish)
    sex = getattr(arguments, "sex", None)
    return survey.fish[survey.fish["sex"] == sex] if sex else survey.fish


def do_key(arguments: Arguments) -> pd.DataFrame:
    fish = _fish(arguments, one_quarter=False, raised=True)
    return fish[["year", "quarter", "length", "width", "age", "number"]]


def do_curves(arguments: Arguments) -> pd.DataFrame:
    fish = _fish(arguments, one_quarter=False)
    if not (arguments.bayesian or arguments.priors):
        return curves.maximum_likelihood(fish)
    if given := arguments.priors:
        l_inf, k, t0 = zip(given[::2], given[1::2], strict=True)
        model = curves.VonBertalanffy(l_inf=l_inf, k=k, t0=t0)
    elif known := west_coast.priors(next(iter(fish["species"]), "")):
        model = known
    else:
        raise UserError("no priors are held for this species. Give them with --priors.")
    table, fit = curves.bayesian(fish, model)
    for caveat in fit.caveats:
        print(f"warning: {caveat}", file=sys.stderr)
    return table


def do_trends(arguments: Arguments) -> pd.DataFrame:
    return trends.length_trends(_fish(arguments))


def do_maturity(arguments: Arguments) -> pd.DataFrame:
    return maturation.proportion_mature(_fish(arguments))


def do_norms(arguments: Arguments) -> pd.DataFrame:
    return maturation.reaction_norms(_fish(arguments), arguments.oldest_age)


def do_spawners(arguments: Arguments) -> pd.DataFrame:
    fish = _fish(arguments, one_quarter=False)
    scale = fish["scale"].replace("", arguments.scale) if "scale" in fish else arguments.scale
    fish = herring.assign_spawners(fish.assign(scale=scale))
    measured = ["year", "quarter", "rectangle", "length", "age", "sex", "stage", "number"]
    return fish[[*measured, "spawner", "basis", "reason"]]


def do_regress(arguments: Arguments) -> pd.DataFrame:
    table = trends.regress(
        by_cohort(arguments.table, arguments.value, arguments.age),
        arguments.value,
        strength(arguments.index) if arguments.index else None,
        temperature(arguments.temperature, arguments.age) if arguments.temperature else None,
    )
    return table if len(table) else table.reindex(["none lowers the AIC"])
