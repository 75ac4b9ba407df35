"""Which year classes the samples of ages can tell anything about."""

import numpy as np
import xarray as xr

RECENT = 15  # year classes: as many as stand for the present level of recruitment
_FEWEST = 3


def caught(observed: xr.Dataset) -> np.ndarray:
    """Whether a sample holds any of each year's recruits, then of each older first-year age."""
    return _by_cohort([shares > 0 for shares in _compositions(observed)])


def seen(observed: xr.Dataset, constants: xr.Dataset) -> np.ndarray:
    """Whether a sample could have held each year's recruits, at an age that its gear catches.

    With next to no ages at all, the totals are the only evidence, and every year class counts.
    """
    years = constants.sizes["year"]
    looks = [
        ~np.isnan(shares) & (shares > 0).any(axis=1, keepdims=True)
        for shares in _compositions(observed)
    ]
    if "surveyed" in constants and "survey_total" in observed:  # an index of one age is a sample
        ages = constants.get("survey_counted", constants["surveyed"]) > 0
        index = ages & (ages.sum("age") == 1) & observed["survey_total"].notnull()
        looks.append(index.transpose("survey", "year", "age").values)
    found = _by_cohort(looks)[:years] if looks else np.zeros(years, dtype=bool)
    return found if found.sum() >= _FEWEST else np.ones(years, dtype=bool)


def _compositions(observed: xr.Dataset) -> list[np.ndarray]:
    aged = [values for name, values in observed.items() if str(name).endswith("_at_age")]
    return [
        values.transpose(..., "year", "age").values.reshape(
            -1, values.sizes["year"], values.sizes["age"]
        )
        for values in aged
    ]


def _by_cohort(cells: list[np.ndarray]) -> np.ndarray:
    anywhere = np.concatenate(cells).any(axis=0)
    years, ages = anywhere.shape
    return np.array([np.trace(anywhere, k) > 0 for k in (*range(0, -years, -1), *range(1, ages))])
