"""What every model shares: its settings, its inputs to Stan, and a named run of it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Self

import xarray as xr

from clyde.errors import UserError
from clyde.models.settings import checked
from clyde.stock import Stock

_CATCHES = ("landings", "discards", "landings_at_age", "discards_at_age")
_FISHING = ("f", "f_total", "f_mean", "f_at_age", "catch", "expected_landings", "expected_discards")


def last_catch_year(data: xr.Dataset) -> int:
    """The last year with any record of catch, or the last of all if there is no such record."""
    recorded = [data[name].notnull() for name in _CATCHES if name in data]
    years = data.year.values
    fished = [years[x.values.nonzero()[x.get_axis_num("year")]] for x in recorded]
    return int(max((each.max() for each in fished if each.size), default=years[-1]))


def only_fished_years(draws: xr.Dataset, observed: xr.Dataset) -> xr.Dataset:
    """F and catch become NaN in closing years that have a survey but no catch, as ICES has it."""
    fished = draws.year <= last_catch_year(observed)
    if fished.all():
        return draws
    return draws.assign({name: draws[name].where(fished) for name in _FISHING if name in draws})


@dataclass(frozen=True)
class Prior:
    """A prior distribution, with Stan's two arguments."""

    family: Literal["uniform", "normal", "half_normal", "lognormal", "beta"]
    a: float
    b: float

    def distribution(self) -> Any:
        """The same distribution as a frozen `scipy.stats` object."""
        from scipy import stats

        if self.family == "uniform":
            return stats.uniform(self.a, self.b - self.a)
        if self.family == "lognormal":
            return stats.lognorm(self.b, scale=math.exp(self.a))
        families = {"normal": stats.norm, "half_normal": stats.halfnorm, "beta": stats.beta}
        return families[self.family](self.a, self.b)

    def __str__(self) -> str:
        return f"{self.family}({self.a:.3g}, {self.b:.3g})"


@dataclass(frozen=True)
class Prepared:
    """A model's Stan inputs for one stock, and the labels for what comes back."""

    data: dict[str, Any]
    start: dict[str, Any]  # a plausible value of every Stan parameter; chains scatter about it
    dims: dict[str, tuple[str, ...]]
    coords: Mapping[str, Sequence[Any] | Any]
    observed: xr.Dataset = field(default_factory=xr.Dataset)
    constants: xr.Dataset = field(default_factory=xr.Dataset)
    priors: dict[str, Prior] = field(default_factory=dict)
    reported: tuple[str, ...] = ()  # judged for convergence, besides the parameters
    caveats: tuple[str, ...] = ()  # assumed inputs, shown wherever the fit is
    unused: tuple[str, ...] = ()  # inputs that the stock holds and this fit does not use
    needs: dict[str, str] = field(default_factory=dict)  # newer Stan data in use, each in words


@dataclass(frozen=True, kw_only=True)
class Model:
    """The settings of one Stan program. Subclasses add theirs as fields."""

    program: ClassVar[str]
    target_acceptance: ClassVar[float] = 0.87

    last_year: int | None = None
    last_catch_year: int | None = None
    _changed: frozenset[str] = field(default=frozenset(), repr=False, compare=False)

    def seen(self, stock: Stock) -> Stock:
        """The stock without the years that these settings leave out."""
        if self.last_year is not None:
            stock = stock.until(self.last_year)
        if self.last_catch_year is not None:
            early = stock.data.year <= self.last_catch_year
            catches = {x: stock.data[x].where(early) for x in _CATCHES if x in stock.data}
            stock = stock.with_data(**catches)
        return stock

    def prepare(self, stock: Stock) -> Prepared:
        raise NotImplementedError

    def derive(self, draws: xr.Dataset, prepared: Prepared) -> xr.Dataset:
        """Add the quantities that follow from Stan's output."""
        return draws

    def with_changes(self, **settings: Any) -> Self:
        changes = checked(type(self), settings)
        return replace(self, **changes, _changed=self._changed | set(changes))

    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def resolved(self, stock: Stock) -> Self:
        """Fill each setting that was left alone from the stock's `[model.<program>]` table."""
        try:
            table = checked(type(self), stock.settings.get(self.program, {}))
        except UserError as error:
            raise UserError(f"stock.toml, [model.{self.program}]: {error}") from None
        defaults = type(self)().settings()
        unset = {
            name: value
            for name, value in table.items()
            if name not in self._changed and getattr(self, name) == defaults[name]
        }
        return replace(self, **unset)


@dataclass(frozen=True)
class Run:
    """A model with a name. A run with a parent tunes its sampler on the parent's draws."""

    name: str
    description: str
    model: Model
    stock: str | None = "clyde"  # a folder of data/, or None when the user supplies one
    parent: Run | None = None
    parent_stock: Stock | None = None  # what the parent is fitted to, if not this run's stock
    reported_only: bool = False  # judge convergence on the reported quantities, not every parameter
    dispersed: bool = False  # start the chains far apart, as a check on the posterior
    gradients: int | None = None  # a lower allowance for each attempt, before it is left marked
    title: str = ""  # a few plain words, for legends and tables

    def with_changes(
        self, name: str | None = None, description: str | None = None, **settings: Any
    ) -> Run:
        """This run with some settings changed."""
        changes = ", ".join(f"{key}={value}" for key, value in settings.items())
        return Run(
            name=name or f"{self.name} ({changes})",
            description=description or f"{self.name} with {changes}",
            model=self.model.with_changes(**settings),
            stock=self.stock,
            parent=self.parent or self,
        )
