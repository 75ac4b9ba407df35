"""An assessment's constant growth and maturity, against the fish that a survey examined."""

import pandas as pd
import xarray as xr

from clyde.companions.growth import maturation, trends
from clyde.companions.survey.tables import _or_reason, midpoints
from clyde.fits import Fit
from clyde.stock import Stock


def by_age(fish: pd.DataFrame, stock: Stock, weight: tuple[float, float]) -> pd.DataFrame:
    """Assumed and observed weight (kg) and maturity, with the survey's yearly trends in length
    and maturity. `weight` is `a` and `b` of grams = a * cm ** b.
    """
    fish = fish.dropna(subset="age").astype({"age": int})
    assumed = stock.data[["stock_weight", "maturity"]].mean("year").to_dataframe()
    mass = fish["number"] * weight[0] * midpoints(fish) ** weight[1] / 1000
    count = fish.groupby("age")["number"].sum()
    observed = (mass.groupby(fish["age"]).sum() / count).where(count >= trends.FEWEST_FISH)

    staged = fish.dropna(subset="mature")
    sums = staged.assign(mature=staged["mature"] * staged["number"]).groupby(["age", "year"])
    changes = {}
    for age, years in sums[["mature", "number"]].sum().reset_index("age").groupby("age"):
        if (share := years["mature"] / years["number"]).nunique() > 1:
            changes[age] = _or_reason(trends.yearly_trend, share, years["number"])
    limits = ["estimate", "lower", "upper"]
    maturity_trend = pd.DataFrame.from_dict(changes, orient="index").reindex(columns=limits)
    parts: list[pd.DataFrame | pd.Series] = [
        assumed.rename(columns={"maturity": "assumed_maturity"}),
        observed.rename("weight"),
        maturation.proportion_mature(fish).rename(columns={"fish": "staged"}),
        trends.length_trends(fish)[limits].add_prefix("length_trend_"),
        maturity_trend.add_prefix("maturity_trend_"),
    ]
    return count.to_frame("aged").join(parts).loc[: stock.oldest_age]


def ssb_ratio(fit: Fit, maturity: pd.Series) -> xr.DataArray:
    """Draws of SSB under another maturity at age, over the fit's own. Maturity is in no likelihood,
    so no refit is needed. Ages that `maturity` lacks keep the fit's values.
    """
    assumed = fit.constants["maturity"]
    other = xr.DataArray(maturity.rename_axis("age")).reindex(age=assumed["age"])
    biomass = fit.draws["numbers"] * fit.constants["stock_weight"]
    return (biomass * other.fillna(assumed)).sum("age") / (biomass * assumed).sum("age")


def survey_strength(stock: Stock) -> pd.Series:
    """Year-class strength from the stock's first survey, at ages 1 and above."""
    index = stock.data["survey_at_age"].isel(survey=0).sel(age=slice(1, None))
    return trends.year_class_strength(index.to_series().rename("index").reset_index())
