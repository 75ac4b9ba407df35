"""Result files: plain tables for each run, a list of the runs, and a workbook of them all."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from clyde.analysis import msy
from clyde.fits import _LIMITS, Fit
from clyde.fits import limits as limits
from clyde.results import spreadsheets, units
from clyde.runs import INTEGRATED, READINGS, STATES

_AT_AGE = {"numbers_at_age": "numbers", "f_at_age": "f_at_age"}
_ATTEMPTS = ("attempts", "attempts_max_rhat", "attempts_divergences")
_TABLES = ("about", "summary", "reference_points", "ices_summary", *_AT_AGE, "units")

FILES = (*(f"{name}.csv" for name in _TABLES), "results.xlsx", "fit.nc")
MARK = ("about.csv", "item,value")


def summary(fit: Fit) -> pd.DataFrame:
    """The median and 95% interval, by year, of each of the main series that the model has."""
    return fit.summary()


def at_age(fit: Fit, quantity: str) -> pd.DataFrame:
    """The same by year and age, for `numbers` at the start of the year or for `f_at_age`."""
    return limits(fit.draws[quantity].transpose("year", "age", ...))


def reference_points(fit: Fit) -> pd.DataFrame:
    """Those that some draws lack have a `note` that says so."""
    points = msy.reference_points(fit)
    table = msy.summary(points)
    if table["missing"].any():
        table["note"] = [
            f"undefined in {n} of {total} draws" if n else ""
            for n, total in zip(table["missing"], table["draws"], strict=True)
        ]
    if (share := points.attrs.get("msy_share", 1)) < 1:
        table.loc[table.index.str.endswith("msy"), "note"] = (
            f"MSY cannot be estimated: it exists in only {share:.0%} of the draws."
            if points["f_msy"].isnull().all()
            else f"MSY does not exist in {1 - share:.1%} of the draws, which its figures leave out."
        )
    return table.drop(columns=["missing", "draws"]).reset_index()


def ices_summary(fit: Fit) -> pd.DataFrame:
    """One row a year, under the column names of the ICES stock assessment database.

    Catches are the model's medians, since the data may have gaps.
    """
    series = dict(iter(summary(fit).set_index("year").groupby("quantity")))
    size = "ssb" if "ssb" in series else "peb"
    pressure = "f_mean" if "f_mean" in series else "f_total"
    columns = {}
    headings = {"Recruitment": "recruitment", "StockSize": size, "FishingPressure": pressure}
    for heading, name in headings.items():
        if name in series:
            for prefix, limit in zip(("Low_", "", "High_"), _LIMITS, strict=True):
                columns[prefix + heading] = series[name][limit]
    for heading in ("Landings", "Discards"):
        if (expected := fit.draws.get(f"expected_{heading.lower()}")) is not None:
            parts = [dim for dim in expected.dims if dim not in ("sample", "year")]
            total = expected.sum(parts, min_count=1)
            columns[heading] = total.median("sample", skipna=False).to_series()
    if "catch" in series:
        columns["Catches"] = series["catch"]["median"]
    mean_f = units.mean_f(fit).replace("mean", "Mean")
    return (
        pd.DataFrame(columns)
        .assign(
            StockSizeDescription="SSB" if size == "ssb" else "Exploited biomass",
            FishingPressureDescription=mean_f if pressure == "f_mean" else "Yield over biomass",
            ConfidenceIntervalDefinition="95% credible interval",
            Caveats="; ".join(fit.caveats),
            UnitOfRecruitment=units.of(fit, "recruitment") if "recruitment" in series else "",
            StockSizeUnits=units.of(fit, size),
            CatchesLandingsUnits=units.of(fit, "catch"),
            FishingPressureUnits="per year",
        )
        .rename_axis("Year")
        .reset_index()
    )


def about(fit: Fit) -> pd.DataFrame:
    """What the run is, how it was sampled, and any reason to doubt it."""
    items = {
        "run": fit.name,
        "description": fit.description,
        "program": fit.program,
        **{k: v for k, v in fit.provenance.items() if k not in ("assumptions", "unused")},
        "caveats": "; ".join(fit.caveats) or "none",
        **{f"assumption {n}": each for n, each in enumerate(fit.assumptions, start=1)},
        **{f"unused {n}": each for n, each in enumerate(fit.unused, start=1)},
        **{f"note {n}": each for n, each in enumerate(msy._remarks(fit), start=1)},
        "units": f"biomass: {units.of(fit, 'ssb')}; units.csv gives each quantity's",
        **{f"setting {key}": value for key, value in fit.settings.items()},
    }
    return pd.DataFrame({"item": list(items), "value": [str(value) for value in items.values()]})


def runs(fits: Iterable[Fit]) -> pd.DataFrame:
    """How each fit converged. The `attempts` columns cover the attempts that were not kept too."""
    rows = [
        {
            "run": fit.name,
            "engine": fit.provenance["engine"],
            "seconds": round(fit.provenance["seconds"], 1),
            "max_rhat": fit.convergence.max_rhat,
            "min_ess": int(fit.convergence.min_ess),
            "divergences": fit.convergence.divergences,
            "draws": fit.convergence.draws,
            "transitions": fit.convergence.transitions,
            **{name: fit.provenance.get(name) for name in _ATTEMPTS},
        }
        for fit in fits
    ]
    return pd.DataFrame(rows)


def write(fit: Fit, folder: Path, save: bool = False) -> None:
    """Write a run's tables into `folder`; with `save`, also its workbook and the fit itself."""
    tables = (about, summary, reference_points, ices_summary)
    sheets = {table.__name__: table(fit) for table in tables}
    by_age = {x for x, draws in fit.draws.items() if set(draws.dims) == {"sample", "year", "age"}}
    aged = {name: each for name, each in _AT_AGE.items() if each in by_age}
    sheets |= {name: at_age(fit, each) for name, each in aged.items()}
    held = [*sheets["summary"]["quantity"].unique(), *sheets["reference_points"]["quantity"]]
    stated = [(name, units.of(fit, aged.get(name, name))) for name in (*held, *aged)]
    sheets["units"] = pd.DataFrame(stated, columns=["quantity", "unit"])
    for name, sheet in sheets.items():
        spreadsheets.write_csv(sheet, folder / f"{name}.csv")
    if save:
        spreadsheets.write_workbook(sheets | {"codes": _codes(sheets)}, folder / "results.xlsx")
        fit.save(folder / "fit.nc")


def write_runs(fits: Iterable[Fit], path: Path) -> None:
    spreadsheets.write_csv(runs(fits), path)


def write_workbook(folder: Path) -> None:
    """Gather a folder of runs into results.xlsx, with ICES-style summaries of the main ones."""
    sheets = {path.stem: spreadsheets.read_csv(path) for path in sorted(folder.glob("*.csv"))}
    names = list(sheets["runs"]["run"])
    featured = [run.name for run in (*READINGS, INTEGRATED, *STATES)]
    main = names[:1] + [name for name in featured if name in names[1:]]
    for table in _TABLES:
        chosen = main if table == "ices_summary" else names
        paths = {name: folder / name / f"{table}.csv" for name in chosen}
        if frames := {name: spreadsheets.read_csv(p) for name, p in paths.items() if p.exists()}:
            sheets[table] = pd.concat(frames, names=["run"]).reset_index("run")
    described = sheets["about"].query("item == 'description'")
    named = pd.DataFrame({"kind": "run", "code": described["run"], "meaning": described["value"]})
    codes = pd.concat([_codes(sheets), named])
    spreadsheets.write_workbook({"codes": codes} | sheets, folder / "results.xlsx")


def _codes(sheets: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The meaning of each sheet, column and quantity that a workbook holds."""
    codes = spreadsheets.read_csv(Path(__file__).with_name("codes.csv"))
    held = {("sheet", name) for name in sheets}
    for sheet in sheets.values():
        held |= {("column", str(name)) for name in sheet}
        held |= {(kind, name) for kind in ("quantity", "run") for name in sheet.get(kind, [])}
    return codes[codes.set_index(["kind", "code"]).index.isin(held)]
