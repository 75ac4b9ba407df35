"""A Stan program with its data, on the embedded engine, as a function of unconstrained points.

stanli's `Model.sample` discards the points that it visits, and the tuning and the cache both
need them. So this file, and no other, calls stanli's C interface, whose version is pinned.
"""

import ctypes
import functools
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Arrays = dict[str, np.ndarray]  # each of shape (chain, draw, ...)

# Stan's sampler columns, in its order, under ArviZ's names
STATS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}


@dataclass(frozen=True)
class Kernel:
    """The tuning of a sampler."""

    inverse_metric: np.ndarray
    step_size: float
    max_depth: int  # of a tree, for NUTS
    steps: float = 1  # in a typical trajectory, for plain Hamiltonian Monte Carlo


@functools.lru_cache(maxsize=8)
def _compiled(source: str) -> str:
    import stanli

    return str(stanli.stan_to_mir(source))


@dataclass(frozen=True)
class Program:
    """Held as text, so that it can be saved beside its draws or sent to another process."""

    code: str  # compiled
    data: str  # JSON

    @classmethod
    def of(cls, source: str, data: dict[str, Any]) -> "Program":
        return cls(_compiled(source), json.dumps(data, default=lambda array: array.tolist()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, (self.code, self.data)

    @functools.cached_property
    def model(self) -> Any:
        import stanli

        return stanli.Model(mir=self.code, data=self.data)

    def point(self, parameters: dict[str, Any]) -> np.ndarray:
        """Raises ValueError if a parameter is outside its limits."""
        return np.asarray(self.model.unconstrain(parameters))

    def densities(self, points: np.ndarray) -> np.ndarray:
        """The log density at each point."""
        held = self.in_place(points)  # Stan writes into these arrays, so all must outlive the call
        held[-1]()
        return held[1]

    def gradients(self, points: np.ndarray) -> np.ndarray:
        """Of the log density at each point; NaN where that cannot be evaluated."""
        _, densities, gradients, evaluate = self.in_place(points)
        evaluate()
        gradients[~np.isfinite(densities)] = np.nan
        return gradients

    def in_place(
        self, starts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, Callable[[], None]]:
        """Points, their log densities and gradients, and a function that updates the last two.

        Where the model cannot be evaluated, the density is zero and flat.
        """
        import stanli

        points = np.array(starts, dtype=float, order="C")
        densities, gradients = np.empty(len(points)), np.empty_like(points)
        signature = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 4)
        differentiate = signature(("stanli_grad", stanli._lib))
        addresses = np.transpose(
            [
                each.ctypes.data + each.strides[0] * np.arange(len(points))
                for each in (points, densities, gradients)
            ]
        ).tolist()

        def evaluate() -> None:
            for i, three in enumerate(addresses):
                if differentiate(self.model._m, *three):
                    densities[i], gradients[i] = -np.inf, 0

        return points, densities, gradients, evaluate

    def outputs(self, points: np.ndarray) -> Arrays:
        """The parameters, transformed parameters and generated quantities at each point."""
        import stanli

        names, generated = self.model._column_names()
        signature = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 3)
        write = signature(("stanli_wa_row" if generated else "stanli_constrain", stanli._lib))
        flat = np.ascontiguousarray(points, dtype=float).reshape(-1, points.shape[-1])
        rows = np.empty((len(flat), len(names)))
        source, target = flat.ctypes.data, rows.ctypes.data
        for i in range(len(flat)):
            if write(self.model._m, source + i * flat.strides[0], target + i * rows.strides[0]):
                rows[i] = np.nan
        # Each element's draws lie together in memory, where arithmetic on them is quickest.
        columns = np.ascontiguousarray(rows.T).reshape(-1, *points.shape[:2])
        return {
            name: np.moveaxis(columns[index], (-2, -1), (0, 1))
            for name, (_, index) in stanli._group_variables(names).items()
        }

    def nuts(
        self,
        kernel: Kernel,
        starts: np.ndarray,
        draws: int,
        seed: int,
        threads: int = 1,
        warmup: int = 0,
        acceptance: float = 0.8,
    ) -> tuple[np.ndarray, Arrays]:
        """A chain of points from each start, and Stan's statistics. Warm-up tunes the step."""
        import stanli

        library, address = stanli._lib, stanli._dptr
        starts = np.ascontiguousarray(starts, dtype=float)
        matrices = np.array([kernel.inverse_metric] * len(starts), dtype=float, order="C")
        run, metric = stanli._SampleOpts(), stanli._MetricOpts()
        library.stanli_sample_opts_init(ctypes.byref(run))
        run.seed, run.chains, run.inits = seed, len(starts), address(starts)
        run.warmup, run.samples, run.delta = warmup, draws, acceptance
        run.max_depth, run.num_threads = kernel.max_depth, threads
        library.stanli_metric_opts_init(ctypes.byref(metric))
        metric.metric, metric.inv_metric = stanli._METRICS.index("dense_e"), address(matrices)
        metric.step_size, metric.adapt_engaged = kernel.step_size, warmup > 0

        points = np.empty((len(starts), draws, starts.shape[1]))
        stats = np.empty((len(starts), draws, len(STATS)))
        error, interrupted = ctypes.create_string_buffer(4096), ctypes.c_int(0)
        with (watch := stanli._InterruptWatch()):
            failed = library.stanli_sample_multi_metric(
                self.model._m,
                ctypes.byref(run),
                ctypes.byref(metric),
                0,  # no progress messages
                address(points),
                address(stats),
                None,  # no outputs
                stanli._SampleProgressCallback(),
                None,
                watch.poll,
                None,
                ctypes.byref(interrupted),
                (stanli._SampleReport * len(starts))(),
                error,
                len(error),
            )
        if interrupted.value:
            watch.raise_interrupt()
        if failed:
            raise RuntimeError(error.value.decode())
        return points, {name: stats[..., i] for i, name in enumerate(STATS.values())}
