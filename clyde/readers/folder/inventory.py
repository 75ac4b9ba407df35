"""What a stock holds, series by series, so that a user can see it was understood."""

import pandas as pd
import xarray as xr

from clyde.readers.findings import spans
from clyde.readers.folder.layouts import BIOLOGY_COLUMNS
from clyde.stock import Stock

_SERIES = {
    "landings": "landings (t)",
    "discards": "discards (t)",
    "landings_at_age": "landings at age",
    "discards_at_age": "discards at age",
    "survey_total": "survey numbers",
    "survey_at_age": "survey at age",
    "survey_biomass": "survey biomass",
    "creel_landings": "creel landings (t)",
}


def inventory(stock: Stock) -> pd.DataFrame:
    """One row for each series with data: its years, ages, zeros and total.

    The total of an age composition is the sum of its yearly mean ages, which does not depend on
    its units and does change if a value is misread.
    """
    rows = []
    for name, series in _SERIES.items():
        if name not in stock.data:
            continue
        variable = stock.data[name]
        dim = next((dim for dim in ("fleet", "survey") if dim in variable.dims), None)
        for part in variable.transpose(dim, ...) if dim else [variable]:
            if part.notnull().any():
                rows.append([series, part[dim].item() if dim else "", *_measures(part)])
    columns = ["series", "source", "first", "last", "years", "zeros", "ages", "total"]
    return pd.DataFrame(rows, columns=columns)


def _measures(series: xr.DataArray) -> list[object]:
    ages, yearly, total = "", series, series.sum()
    if "age" in series.dims:
        ages = spans(series.dropna("age", how="all").age.values)
        yearly = series.sum("age", min_count=1)
        total = ((series * series.age).sum("age") / yearly.where(yearly > 0)).sum()
    years = yearly.dropna("year").year.values
    return [years[0], years[-1], len(years), int((yearly == 0).sum()), ages, float(total)]


def describe(stock: Stock) -> str:
    """The stock's structure and inventory as plain text."""
    data = stock.data
    name = f"{stock.name} (simulated data)" if stock.simulated else stock.name
    lines = [name, f"Years: {spans(data.year.values)}"]
    if stock.oldest_age is None or stock.mean_f_ages is None:
        lines.append("Ages: none, so only the production model can be fitted")
    else:
        first, last = stock.mean_f_ages
        lines.append(
            f"Ages modelled: {int(data.age[0])}-{stock.oldest_age}"
            f"{'+' if stock.plus_group else ', no plus group'}; mean F over ages {first}-{last}"
        )
    lines.append("Fleets: " + ", ".join(data.fleet.values))
    surveys = [_survey(data.sel(survey=each)) for each in data.survey.values]
    lines += ["Surveys: " + (", ".join(surveys) or "none"), ""]
    lines += _aligned(inventory(stock))
    if stock.oldest_age is not None:
        lines += ["The total of a series at age is the sum of its yearly mean ages.", ""]
        lines += _aligned(_biology(stock))
    return "\n".join(lines)


def _survey(data: xr.Dataset) -> str:
    facts = [f"timing {float(data.survey_timing):g}"] if "age" in data.dims else []
    if (plus_age := float(data.get("survey_plus_age", -1))) >= 0:
        facts.append(f"plus group {plus_age:g}+")
    if data.get("survey_spawning", 0):
        facts.append("spawning biomass")
    return str(data.survey.item()) + (f" ({', '.join(facts)})" if facts else "")


def _biology(stock: Stock) -> pd.DataFrame:
    rows = []
    for name in BIOLOGY_COLUMNS:
        if name in stock.data and stock.data[name].notnull().any():
            values = stock.data[name].dropna("age", how="all")
            varies = "yes" if (values.max("year") > values.min("year")).any() else "no"
            label = f"{name} (kg)" if name.endswith("_weight") else name
            rows.append([label, spans(values.age.values), varies, float(values.mean("year").sum())])
    return pd.DataFrame(rows, columns=["biology", "ages", "varies by year", "total over ages"])


def _aligned(frame: pd.DataFrame) -> list[str]:
    columns = []
    for name, values in frame.items():
        cells = [str(name), *(f"{x:.3f}" if isinstance(x, float) else str(x) for x in values)]
        pad = str.rjust if pd.api.types.is_numeric_dtype(values) else str.ljust
        columns.append([pad(cell, max(map(len, cells))) for cell in cells])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
