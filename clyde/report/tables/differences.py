"""What differs between fits: their settings, the data that they saw, and their sampling."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from clyde.fits import Fit
from clyde.report.page import text
from clyde.report.tables import comparison

_MOST_CELLS = 12  # of one variable, beyond which they are summed up in a line


def settings(fits: Sequence[Fit]) -> pd.DataFrame:
    """A row for each setting whose value is not the same in all the fits that have it."""
    columns = {
        fit.name: {
            "model": fit.program.replace("_", " "),
            "stock": fit.provenance.get("stock"),
            **{name: comparison.setting(value) for name, value in fit.settings.items()},
            **_ages(fit),
            **{name: comparison.setting(fit.provenance.get(name)) for name in ("seed", "draft")},
        }
        for fit in fits
    }
    table = pd.DataFrame(columns)
    return table[table.nunique(axis=1) > 1].fillna(text.MISSING).reset_index(names="Setting")


def data(fits: Sequence[Fit]) -> pd.DataFrame:
    """Where each fit's observations and biology are not the first fit's, as its model took them."""
    reference, *others = (fit.observed.assign(fit.constants) for fit in fits)
    rows = [
        (fit.name, *row)
        for fit, own in zip(fits[1:], others, strict=True)
        for row in _changes(reference, own)
    ]
    return pd.DataFrame(
        rows, columns=["Run", "Input", "Where", f"In {fits[0].name}", "In this run"]
    )


def sampling(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = [
        {
            "Run": fit.name,
            "Converged": "yes" if fit.convergence.converged else "no",
            "Worst R-hat": f"{fit.convergence.max_rhat:.3f}",
            "Least effective sample size": f"{fit.convergence.min_ess:,.0f}",
            "Divergent transitions": f"{fit.convergence.divergences} of "
            f"{fit.convergence.transitions:,}",
        }
        for fit in fits
    ]
    return pd.DataFrame(rows)


def _ages(fit: Fit) -> dict[str, str]:
    """Two settings that a run usually leaves to its stock."""
    attrs = fit.constants.attrs
    if not {"plus_group", "mean_f_first"} <= set(attrs):
        return {}
    return {
        "plus_group": comparison.setting(bool(attrs["plus_group"])),
        "mean_f_ages": f"{attrs['mean_f_first']}, {attrs['mean_f_last']}",
    }


def _changes(reference: xr.Dataset, own: xr.Dataset) -> Iterator[tuple[str, str, str, str]]:
    for dim, labels in reference.indexes.items():
        if dim in own.indexes and set(labels) != set(own.indexes[dim]):
            words = text.years if dim in ("year", "age") else text.listing
            yield f"{dim}s", "", words(labels), words(own.indexes[dim])
    if dropped := [name for name in reference if name not in own]:
        yield text.listing(dropped), "", "used", "not used"
    if added := [name for name in own if name not in reference]:
        yield text.listing(added), "", "not used", "used"
    for name, old in reference.items():
        if name in own and old.dtype.kind in "biuf" and set(old.dims) == set(own[name].dims):
            yield from _cells(str(name), *xr.align(old, own[name], join="inner"))


def _cells(name: str, old: xr.DataArray, new: xr.DataArray) -> Iterator[tuple[str, str, str, str]]:
    old, new = old.astype(float), new.transpose(*old.dims).astype(float)
    differs = old.copy(data=~np.isclose(old, new, rtol=1e-9, atol=0, equal_nan=True))
    if (count := int(differs.sum())) <= _MOST_CELLS:
        for cell in map(tuple, np.argwhere(differs.values)):
            labels = ((dim, old[dim].values[i]) for dim, i in zip(old.dims, cell, strict=True))
            where = ", ".join(f"age {x}" if dim == "age" else str(x) for dim, x in labels)
            yield name, where, _value(old.values[cell]), _value(new.values[cell])
        return
    where = f"{count} values"
    if "year" in old.dims:
        where += f", in {text.years(old['year'][differs.any(set(old.dims) - {'year'})])}"
    before, after = old.values[differs.values], new.values[differs.values]
    both = (before > 0) & (after >= 0)
    summary = []
    if both.any():
        ratios = after[both] / before[both]
        summary.append(
            "times " + " to ".join(dict.fromkeys(f"{x:.3g}" for x in (ratios.min(), ratios.max())))
        )
    for values, word in ((before, "added"), (after, "left out")):
        if missing := int(np.isnan(values).sum()):
            summary.append(f"{missing} {word}")
    yield name, where, "", "; ".join(summary) or "changed"


def _value(x: float) -> str:
    return "missing" if np.isnan(x) else f"{x:.6g}"
