"""The observations and biology of one fish stock."""

import hashlib
import json
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from clyde import paths
from clyde.errors import UserError, unknown

BIOLOGY = ("stock_weight", "landings_weight", "discards_weight", "maturity", "natural_mortality")
SPAWNING = ("f_before_spawning", "m_before_spawning")

# Every stock has these variables (those with an age only if it has ages), all NaN if not supplied.
_ALWAYS: dict[str, tuple[str, ...]] = {
    "landings": ("year", "fleet"),
    "discards": ("year", "fleet"),
    "landings_at_age": ("year", "fleet", "age"),
    "discards_at_age": ("year", "fleet", "age"),
    "survey_total": ("year", "survey"),
    "survey_biomass": ("year", "survey"),
    "survey_at_age": ("year", "survey", "age"),
    "survey_timing": ("survey",),
    **dict.fromkeys(BIOLOGY, ("year", "age")),
}

# Optional variables, and the value that says no more than leaving one out.
_OPTIONAL = {"survey_plus_age": np.nan, "survey_spawning": 0.0, **dict.fromkeys(SPAWNING, np.nan)}

_Weights = TypeVar("_Weights")


def lorenzen_mortality(weight: _Weights) -> _Weights:
    """Natural mortality per year from weight in kg (Lorenzen 1996, whose weights are grams)."""
    return 3.69 * (1000 * weight) ** -0.305  # type: ignore[operator]


@dataclass(frozen=True, eq=False)
class Stock:
    """Catches, surveys and biology on common years and ages. NaN is missing; 0 is zero.

    Catches are in tonnes and weights in kilograms, so numbers of fish are in thousands.
    `landings_at_age` and `discards_at_age` say in `attrs["kind"]` whether they hold "numbers"
    or "proportions". `data` keeps every age supplied; models stop at `oldest_age`.

    Optional variables: `f_before_spawning` and `m_before_spawning` (shares, by year and age);
    and by survey, `survey_plus_age` (the age that holds all older fish, or NaN) and
    `survey_spawning` (1 where `survey_biomass` is an index of spawning biomass).
    """

    name: str
    data: xr.Dataset
    oldest_age: int | None = None
    plus_group: bool = False
    mean_f_ages: tuple[int, int] | None = None
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    simulated: bool = False
    assumptions: tuple[str, ...] = ()  # what an import had to assume, for every report to repeat

    def __post_init__(self) -> None:
        data = self.data.copy(deep=True)
        for name, dims in _ALWAYS.items():
            if name in data and set(data[name].dims) != set(dims):
                raise UserError(f"{name} must vary by {', '.join(dims)}: set it with `with_data`.")
            if name in data:
                data[name] = data[name].transpose(*dims).astype(float)
            elif set(dims) <= set(data.dims):
                data[name] = dims, np.full([data.sizes[dim] for dim in dims], np.nan)
        for name in ("landings_at_age", "discards_at_age"):
            if name in data:
                data[name].attrs.setdefault("kind", "proportions")
        for name in _OPTIONAL.keys() & data.keys():
            data[name] = data[name].astype(float).fillna(_OPTIONAL[name])
        object.__setattr__(self, "data", data)
        object.__setattr__(self, "settings", deepcopy(dict(self.settings)))

    def until(self, year: int) -> "Stock":
        """The stock as it was known at the end of a calendar year."""
        first = int(self.data.year[0])
        if year < first:
            raise UserError(f"{self.name} has no data up to {year}: its first year is {first}.")
        return replace(self, data=self.data.sel(year=slice(None, year)))

    def with_data(self, **variables: xr.DataArray) -> "Stock":
        """A copy with variables added or replaced, spread over any dimension they lack."""
        data = self.data.copy()
        for name, values in variables.items():
            if name in data:
                attrs = data[name].attrs | values.attrs
                lacking = {dim: data[dim] for dim in data[name].dims if dim not in values.dims}
                values = values.expand_dims(lacking).transpose(*data[name].dims).assign_attrs(attrs)
            data[name] = values
        return replace(self, data=data)

    def with_settings(self, program: str = "age_structured", /, **settings: Any) -> "Stock":
        """A copy, as if the settings stood under `[model.<program>]` in its stock.toml."""
        if not paths.stan(program).is_file():
            programs = [path.stem for path in paths.stan(program).parent.glob("*.stan")]
            raise UserError(unknown("model", program, programs))
        table = {**self.settings.get(program, {}), **settings}
        return replace(self, settings={**self.settings, program: table})

    @property  # never kept, since a chapter may assign to `data`
    def digest(self) -> str:
        """A hash of all but the name and assumptions: equal for equal content, however saved."""
        labels = {str(dim): self.data[dim].values.tolist() for dim in self.data.dims}
        facts = [self.oldest_age, self.plus_group, self.mean_f_ages, self.settings, self.simulated]
        digest = hashlib.sha256(json.dumps([labels, facts], sort_keys=True, default=str).encode())
        for name in sorted(map(str, self.data.data_vars)):
            variable = self.data[name]
            if name in _OPTIONAL and variable.equals(xr.full_like(variable, _OPTIONAL[name])):
                continue
            # NaN and zero each have more than one bit pattern.
            values = np.where(np.isnan(variable.values), np.nan, variable.values + 0.0)
            digest.update(f"{name}{variable.dims}{variable.attrs.get('kind')}".encode())
            digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()
