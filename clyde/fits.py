"""A fitted model: labelled draws with the data, priors and provenance behind them."""

from __future__ import annotations

import hashlib
import io
import json
import os
import re
import struct
import warnings
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clyde import _likelihood
from clyde.errors import UserError
from clyde.models.base import Prior
from clyde.sampling.convergence import Convergence

FORMAT_VERSION = 1

_YEARLY = {"sample", "year"}
_LIMITS = ["lower", "median", "upper"]
_SERIES = ("ssb", "recruitment", "f_total", "f_mean", "catch", "peb", "biomass")

# The saved file's groups, under ArviZ's names
_GROUPS = {
    "posterior": "posterior",
    "sample_stats": "sample_stats",
    "observed": "observed_data",
    "constants": "constant_data",
}


class _OnFirstUse:
    """A Dataset field that may be given as a function, so that unread draws cost nothing."""

    def __get__(self, fit: Fit | None, owner: type) -> xr.Dataset:
        if fit is None:
            raise AttributeError("posterior")  # tells dataclass that the field has no default
        if callable(vars(fit)["_posterior"]):
            vars(fit)["_posterior"] = vars(fit)["_posterior"]()
        return vars(fit)["_posterior"]

    def __set__(self, fit: Fit, value: xr.Dataset | Callable[[], xr.Dataset]) -> None:
        vars(fit)["_posterior"] = value


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """The result of `clyde.fit`. clyde/_likelihood.py says how `observed` and the draws match."""

    name: str
    posterior: _OnFirstUse = _OnFirstUse()
    convergence: Convergence
    description: str = ""
    program: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    sample_stats: xr.Dataset = field(default_factory=xr.Dataset)
    observed: xr.Dataset = field(default_factory=xr.Dataset)
    constants: xr.Dataset = field(default_factory=xr.Dataset)
    priors: dict[str, Prior] = field(default_factory=dict)
    parameters: tuple[str, ...] = ()
    provenance: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def draws(self) -> xr.Dataset:
        """The posterior with the chains end to end along one dimension, `sample`."""
        posterior = self.posterior
        variables = {}
        for name, values in posterior.data_vars.items():
            if "chain" in values.dims:
                ordered = values.variable.transpose("chain", "draw", ...)
                flat = ordered.values.reshape(-1, *ordered.shape[2:])
                variables[name] = xr.Variable(("sample", *ordered.dims[2:]), flat, values.attrs)
            else:
                variables[name] = values.variable
        coords = posterior.drop_dims(["chain", "draw"]).coords
        return xr.Dataset(variables, coords, posterior.attrs)

    def thinned(self, count: int) -> xr.Dataset:
        """At most `count` evenly spaced `draws`."""
        size = self.draws.sizes["sample"]
        return self.draws.isel(sample=np.linspace(0, size - 1, min(count, size)).astype(int))

    @property
    def caveats(self) -> tuple[str, ...]:
        """What a reader must be told wherever this fit is shown."""
        unconverged = () if self.convergence.converged else ("not converged",)
        return (*unconverged, *self.provenance.get("caveats", ()))

    @property
    def label(self) -> str:
        return self._marked(self.name)

    @property
    def title(self) -> str:
        """The run's name in plain words, with its caveats: for legends and tables."""
        return self._marked(self.provenance.get("title") or self.name)

    @property
    def unused(self) -> tuple[str, ...]:
        """The inputs that the stock holds and this fit did not use."""
        return tuple(self.provenance.get("unused", ()))

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the import of the stock's files had to assume."""
        return tuple(self.provenance.get("assumptions", ()))

    def _marked(self, name: str) -> str:
        return f"{name} ({', '.join(self.caveats)})" if self.caveats else name

    def __repr__(self) -> str:
        return f"<Fit {self.label}: {self.convergence.draws} draws>"

    def __getstate__(self) -> dict[str, Any]:
        """With the posterior read, since another process may not have this cache."""
        state = {name: value for name, value in vars(self).items() if name != "draws"}
        return state | {"_posterior": self.posterior}

    def summary(self) -> pd.DataFrame:
        """The table of summary.csv: each main series' median and 95% interval, by year."""
        yearly = [x for x in _SERIES if x in self.draws and {*self.draws[x].dims} == _YEARLY]
        table = pd.concat({name: limits(self.draws[name]) for name in yearly}, names=["quantity"])
        return table.reset_index("quantity").reset_index(drop=True)

    def to_arviz(self) -> Any:
        """An InferenceData for ArviZ 0.x, or the DataTree that ArviZ 1.x takes.

        Its log likelihood and replicated data are worked out on each call, and never saved.
        """
        arviz = _arviz()
        groups = {group: getattr(self, name) for name, group in _GROUPS.items()}
        private = [name for name in self.posterior if str(name).endswith("_raw")]
        groups["posterior"] = self.posterior.drop_vars(private).assign_attrs(fit=self.title)
        groups["sample_stats"] = self.sample_stats.assign_attrs(
            divergences=self.convergence.divergences,
            transitions=self.convergence.transitions,
            note="`diverging` covers the kept draws only, and `divergences` all the transitions",
        )
        if made := _likelihood.replicate(self.observed, self.draws, np.random.default_rng(1)):
            left_out = [str(x) for x in self.observed if x not in made and self.observed[x].count()]
            points = _likelihood.pointwise(self.observed, self.draws)
            groups["log_likelihood"] = self._by_chain(points).assign_attrs(left_out=left_out)
            groups["posterior_predictive"] = self._by_chain(made)
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**groups)
        return xr.DataTree.from_dict(groups)

    def _by_chain(self, draws: xr.Dataset) -> xr.Dataset:
        chains = draws.coarsen(sample=self.posterior.sizes["draw"])
        folded = chains.construct(sample=("chain", "draw"))
        return folded.assign_coords(chain=self.posterior["chain"], draw=self.posterior["draw"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file that `Fit.open` and `arviz.from_netcdf` both read."""
        about = {
            name: getattr(self, name)
            for name in ("name", "description", "program", "settings", "parameters", "provenance")
        }
        about["convergence"] = asdict(self.convergence)
        transitions = about["convergence"].pop("transitions")  # apart, so format 1 readers cope
        about["priors"] = {name: asdict(prior) for name, prior in self.priors.items()}
        tree = xr.DataTree.from_dict({group: getattr(self, n) for n, group in _GROUPS.items()})
        text = json.dumps(about, default=lambda array: array.tolist())
        tree.attrs = {
            "clyde_format_version": FORMAT_VERSION,
            "clyde_fit": text,
            "clyde_transitions": transitions,
            "clyde_checksum": _checksum(text, [getattr(self, name) for name in _GROUPS]),
        }
        # In memory first, since the HDF5 library crashes when a disk fills.
        tree.to_netcdf(content := io.BytesIO(), engine="h5netcdf")
        partial = Path(f"{path}.{os.getpid()}.partial")
        try:
            partial.write_bytes(content.getbuffer())
            partial.replace(path)
        except OSError as error:
            raise UserError(f"{path}: cannot save the fit ({error.strerror}).") from error
        finally:
            partial.unlink(missing_ok=True)

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Fit:
        if not Path(path).is_file():
            raise UserError(f"{path}: there is no such file.")
        try:
            _check_heaps(Path(path).read_bytes())
            with xr.open_datatree(path, engine="h5netcdf") as tree:
                version = tree.attrs["clyde_format_version"]
                if version > FORMAT_VERSION:
                    raise UserError(
                        f"{path}: saved in format {version} by a later release; "
                        f"this one reads up to format {FORMAT_VERSION}. Please upgrade."
                    )
                about = json.loads(tree.attrs["clyde_fit"])
                about["convergence"]["transitions"] = int(tree.attrs.get("clyde_transitions", 0))
                groups = {name: tree[group].to_dataset().load() for name, group in _GROUPS.items()}
                found = _checksum(tree.attrs["clyde_fit"], groups.values())
                if found != tree.attrs.get("clyde_checksum", found):  # early releases gave none
                    raise ValueError
        except UserError:
            raise
        except Exception:  # damage shows as almost any error of HDF5, JSON or NumPy
            raise UserError(f"{path}: this is not a saved fit, or it is damaged.") from None
        about["convergence"] = Convergence(**about["convergence"])
        about["priors"] = {name: Prior(**prior) for name, prior in about["priors"].items()}
        about["parameters"] = tuple(about["parameters"])
        about["settings"] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in about["settings"].items()
        }
        return cls(**(about | groups))


def _arviz() -> Any:
    """ArviZ, without the daily notice of its 0.23, which would fail a strict build."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        return import_module("arviz")


def _check_heaps(content: bytes) -> None:
    """HDF5 keeps text in heaps with no checksum, and loops for ever on an entry of no length."""
    for heap in re.finditer(rb"GCOL\x01\0\0\0(.{8})", content, re.DOTALL):
        at, end = heap.end(), heap.start() + int.from_bytes(heap[1], "little")
        while at + 16 <= end:
            index, size = struct.unpack_from("<H6xQ", content, at)
            step = 16 + size + -size % 8 if index else size  # entry 0 is the free space
            if not 0 < step <= end - at:
                raise ValueError
            at += step


def _checksum(about: str, groups: Iterable[xr.Dataset]) -> str:
    digest = hashlib.sha256(about.encode())
    for group in groups:
        for name in sorted(map(str, group.variables)):
            values = group[name].values
            if values.size and values.dtype.kind in "biuf":
                # NaN has many bit patterns.
                digest.update(np.nan_to_num(values.astype("<f8"), nan=-0.123).tobytes())
    return digest.hexdigest()


def limits(draws: xr.DataArray) -> pd.DataFrame:
    """A row of labels, median and 95% interval for each cell. A cell with no value has no row."""
    by_cell = draws.transpose(..., "sample")
    values = by_cell.values.reshape(-1, draws.sizes["sample"])
    known = ~np.isnan(values).all(axis=1)
    quantile = np.nanquantile if np.isnan(values[known]).any() else np.quantile
    found = quantile(values[known], [0.025, 0.5, 0.975], axis=1).reshape(3, -1).T
    cells = by_cell.isel(sample=0).to_series().index[known]
    return pd.DataFrame(found, cells, _LIMITS).reset_index()


def reduced(fit: Fit, reduce: Callable[[xr.Dataset], xr.Dataset]) -> Fit:
    """The fit with a part of its posterior. If the whole is yet to be read, it is never kept."""
    whole = vars(fit)["_posterior"]
    return replace(fit, posterior=lambda: reduce(whole() if callable(whole) else whole))


def lean(fit: Fit) -> Fit:
    """The fit in under half the memory, without what only its residuals and simulations need."""

    def drop(posterior: xr.Dataset) -> xr.Dataset:
        bulky = r"expected_\w+_at_age|\w+_zero_probability|Z"
        return posterior.drop_vars([x for x in posterior if re.fullmatch(bulky, str(x))])

    return reduced(fit, drop)
