"""A sampling job and its result. Both are self-contained, so they can cross a network."""

from __future__ import annotations

import hashlib
import json
import re
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clyde.errors import UserError
from clyde.sampling import convergence
from clyde.sampling.convergence import Convergence
from clyde.sampling.program import Arrays, Program

# A change to how draws are made or judged must not be served from the cache.
_METHOD = ("program.py", "hmc.py", "tuning.py", "sampler.py", "convergence.py", "engines.py")


@cache
def method() -> str:
    """The sampler's source, and the embedded engine, which runs the pilot of every fit."""
    text = "".join(Path(__file__).with_name(name).read_text("utf-8") for name in _METHOD)
    digest = hashlib.sha256(text.encode()).hexdigest()[:12]
    return f"stanli {metadata.version('stanli')}, sampler {digest}"


@cache
def release() -> str:
    """What a worker must have installed, for its draws to be those that we would make."""
    return f"clyde-cod {metadata.version('clyde-cod')} ({method()})"


class SamplingError(UserError):
    """The sampler could not produce draws."""


@dataclass(frozen=True)
class Settings:
    engine: str
    engine_version: str
    seed: int = 1
    chains: int = 4
    draws: int = 500  # kept per chain
    acceptance: float = 0.9
    dispersed: bool = False
    draft: bool = False
    persist: bool = True  # keep sampling until the chains converge
    gradients: int = 3_000_000  # in one attempt; a count and not a time, so fits stay repeatable


@dataclass(frozen=True)
class Job:
    name: str
    source: str  # the Stan program, with its includes in place
    data: dict[str, Any]
    start: dict[str, Any]
    dims: dict[str, tuple[str, ...]]
    coords: dict[str, list[Any]]
    reported: tuple[str, ...]
    judged: tuple[str, ...]  # further outputs that must converge, where Stan has them
    settings: Settings
    parent: Job | None = None
    release: str = field(default_factory=release)

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for name, value in self.start.items() if np.size(value))

    @property
    def lineage(self) -> tuple[str, ...]:
        """The keys of this job and its ancestors."""
        return (self.key, *(self.parent.lineage if self.parent else ()))

    @cached_property
    def key(self) -> str:
        """A hash of everything that decides the draws, and of nothing else."""
        content = {
            "source": self.source,
            "data": self.data,
            "start": self.start,
            "dims": self.dims,
            "coords": self.coords,
            "reported": [self.reported, self.judged],
            "settings": asdict(self.settings),
            "parent": self.parent and self.parent.key,
            "method": method(),
            "bar": [convergence.MAX_RHAT, convergence.MIN_ESS, convergence.MAX_DIVERGENT_SHARE],
        }
        text = json.dumps(content, sort_keys=True, default=lambda array: array.tolist())
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    def labelled(self, arrays: dict[str, np.ndarray]) -> xr.Dataset:
        """Arrays of shape (chain, draw, ...) under the job's dimension names.

        A one-element vector with no named dimension is a switchable scalar, and becomes one.
        """
        variables = {}
        for name, values in arrays.items():
            dims = self.dims.get(name, ())
            if not dims and values[0, 0].size > 1:
                dims = tuple(f"{name}_{axis}" for axis in range(values.ndim - 2))
            shape = values.shape if dims else values.shape[:2]
            variables[name] = (("chain", "draw", *dims), values.reshape(shape))
        draws = xr.Dataset(variables)
        coords = {dim: self.coords[dim] for dim in self.coords if dim in draws.dims}
        indices = {dim: np.arange(draws.sizes[dim]) for dim in ("chain", "draw")}
        return draws.assign_coords({**indices, **coords})


@dataclass(frozen=True)
class Chains:
    """What a job produced. Arrays have shape (chain, draw, ...).

    With a `program`, `saved` holds only the unconstrained points, from which it gives the rest.
    """

    saved: Arrays
    stats: Arrays
    convergence: Convergence
    record: dict[str, Any] = field(default_factory=dict)  # CPU seconds, attempts, settings used
    program: Program | None = None

    @classmethod
    def of(
        cls,
        program: Program,
        points: np.ndarray,
        outputs: Arrays,
        stats: Arrays,
        convergence: Convergence,
        record: dict[str, Any],
    ) -> Chains:
        """Keep the outputs if they take little more room than the points, as they load faster."""
        if sum(values.size for values in outputs.values()) > 2.5 * points.size:
            return cls({"points": points}, stats, convergence, record, program)
        single = {name: _single(values) for name, values in outputs.items()}
        return cls(single, stats, convergence, record)

    @property
    def draws(self) -> Arrays:
        return self.outputs()

    def outputs(self, every: int = 1) -> Arrays:
        """Stan's outputs at every draw, or at every nth."""
        chosen = {name: values[:, ::every] for name, values in self.saved.items()}
        if self.program:
            return replace(self.program).outputs(chosen["points"])  # a copy, to free its memory
        return {name: values.astype(float) for name, values in chosen.items()}


def _single(values: np.ndarray) -> np.ndarray:
    """In single precision, unless that would overflow or blur the differences between draws."""
    with np.errstate(all="ignore"):
        single = values.astype(np.float32)
        harmless = np.abs(single - values) <= 1e-4 * values.std(axis=(0, 1))
    return single if harmless.all() and ((single == 0) == (values == 0)).all() else values


def read_program(path: Path) -> str:
    """A Stan program with each `#include` replaced by the file it names."""

    def expand(file: Path) -> str:
        if not file.is_file():
            raise UserError(f"{file}: this Stan file does not exist.")
        return re.sub(
            r"^[ \t]*#include[ \t]+[\"<]?([^\s\">]+).*$",
            lambda match: expand(path.parent / match[1]),
            file.read_text(encoding="utf-8"),
            flags=re.MULTILINE,
        )

    return expand(path)
