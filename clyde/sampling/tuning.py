"""Tune NUTS with a short pilot, in place of Stan's long warm-up.

The metric is dense: the inverse of the Hessian averaged over pilot draws, widened wherever the
draws spread further than that curvature implies. The pilot needs gradients, so it always runs
on the embedded engine.
"""

from typing import Any

import numpy as np
import xarray as xr

from clyde.sampling.engines import Kernel
from clyde.sampling.job import Job

# Each round: warm-up iterations, draws, greatest tree depth, Hessians per chain
_COLD = ((15, 1, 5, 1), (15, 3, 5, 2), (15, 15, 6, 4), (15, 80, 6, 6))
_WARM = ((15, 3, 5, 2), (15, 25, 6, 6))
_FAR = ((19, 10, 6, 1),) * 6 + _COLD
_CAREFUL = {False: (*_FAR, (19, 250, 8, 16)), True: ((19, 10, 6, 4), (19, 100, 8, 16))}
_DRAFT = {False: ((15, 1, 5, 1), (15, 3, 5, 1), (15, 5, 5, 2)), True: ((15, 3, 5, 1),)}

_PARENT_DRAWS = 600


def tune(
    model: Any, job: Job, parent: xr.Dataset | None, careful: bool, threads: int
) -> tuple[Kernel, list[dict[str, Any]]]:
    """A tuned kernel, and a different starting point for each chain."""
    settings = job.settings
    rng = np.random.default_rng([settings.seed, careful])
    inherited = None if parent is None else _inherit(model, job, parent)
    if inherited is not None:
        points = inherited[np.linspace(0, len(inherited) - 1, settings.chains).astype(int)]
        metric = _curvature_metric(model, points)
    else:
        centre = model.unconstrain(job.start)
        metric = _curvature_metric(model, centre[None], floor=1.0)
        spread = 4.0 if settings.dispersed else 1.0
        points = np.array(
            [_scatter(model, centre, metric, spread, rng) for _ in range(settings.chains)]
        )

    warm = inherited is not None
    rounds: tuple[tuple[int, int, int, int], ...] = _WARM if warm else _COLD
    if careful:
        rounds = _CAREFUL[warm]
    elif settings.draft:
        rounds = _DRAFT[warm]
    elif settings.dispersed:
        rounds = _FAR

    def pilot(warmup: int, draws: int, depth: int, acceptance: float) -> Any:
        return model.sample(
            chains=settings.chains,
            inits=points,
            warmup=warmup,
            samples=draws,
            delta=acceptance,
            max_depth=depth,
            metric="dense_e",
            inv_metric=metric,
            step_size=0.1,
            seed=int(rng.integers(2**31)),
            parallel_chains=threads,
            refresh=0,
        )

    for warmup, draws, depth, hessians in rounds:
        visited = _unconstrained(model, job, pilot(warmup, draws, depth, 0.8))
        points = visited[:, -1]
        spaced = visited[:, np.linspace(draws - 1, 0, hessians).astype(int)]
        metric = _curvature_metric(model, np.concatenate(spaced))
        metric = _narrowed(metric, np.array([_gradient(model, x) for x in np.concatenate(visited)]))
    metric = _widened(metric, np.concatenate(visited) if inherited is None else inherited)

    depth = 10 if careful else 6 if settings.draft else 8
    acceptance = 1 - (1 - settings.acceptance) / (4 if careful else 1)
    last = pilot(140 if careful else 15 if settings.draft else 50, 1, depth, acceptance)
    starts = [
        job.start | {name: last.draws(name)[chain, -1] for name in job.parameters}
        for chain in range(settings.chains)
    ]
    return Kernel(metric, float(np.median(last.step_size)), depth), starts


def _scatter(
    model: Any, centre: np.ndarray, metric: np.ndarray, spread: float, rng: np.random.Generator
) -> np.ndarray:
    """A random point about `centre`, drawn in until the model can be evaluated there."""
    offset = spread * np.linalg.cholesky(metric) @ rng.standard_normal(centre.size)
    for _ in range(10):
        if np.isfinite(_gradient(model, centre + offset)).all():
            break
        offset /= 2
    return centre + offset


def _gradient(model: Any, point: np.ndarray) -> np.ndarray:
    try:
        density, gradient = model.log_prob_grad(point)
    except RuntimeError:
        return np.full(point.size, np.nan)
    return gradient if np.isfinite(density) else np.full(point.size, np.nan)


def _curvature_metric(model: Any, points: np.ndarray, floor: float = 0.1) -> np.ndarray:
    """The inverse of the mean Hessian, with no curvature below `floor` so that it is positive."""
    step = 1e-5
    total, count = np.zeros((points.shape[1],) * 2), 0
    for point in points:
        shifted = [_gradient(model, moved) for moved in point + step * np.eye(point.size)]
        hessian = (_gradient(model, point) - np.array(shifted)) / step
        if np.isfinite(hessian).all():
            total, count = total + hessian, count + 1
    if not count:
        raise RuntimeError("the log density is not finite at the starting values")
    curvatures, axes = np.linalg.eigh((total + total.T) / (2 * count))
    return _from_axes(axes, 1 / np.maximum(np.abs(curvatures), floor))


def _widened(metric: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Go half way, on a log scale, to the spread of `points` where that is clearly the greater."""
    root = np.linalg.cholesky(metric)
    excess, axes = _excess(np.linalg.solve(root, (points - points.mean(axis=0)).T))
    return _from_axes(root @ axes, np.sqrt(np.clip(1.5 * excess, 1, 25)))


def _narrowed(metric: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """Shrink where gradients are too steep for the metric, as when a few Hessians cancel."""
    root = np.linalg.cholesky(metric)
    excess, axes = _excess(root.T @ np.nan_to_num(gradients).T)
    return _from_axes(root @ axes, 1 / np.clip(excess / 1.5, 1, 100))


def _excess(whitened: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Principal axes of the columns, with each variance over the most that chance would give."""
    size, count = whitened.shape
    variances, axes = np.linalg.eigh(whitened @ whitened.T / count)
    return variances / (1 + np.sqrt(size / count)) ** 2, axes  # the Marchenko-Pastur edge


def _from_axes(axes: np.ndarray, variances: np.ndarray) -> np.ndarray:
    matrix = (axes * variances) @ axes.T
    return (matrix + matrix.T) / 2


def _unconstrained(model: Any, job: Job, fit: Any) -> np.ndarray:
    draws = {name: fit.draws(name) for name in job.parameters}
    points = [
        model.unconstrain(job.start | {name: values[index] for name, values in draws.items()})
        for index in np.ndindex(fit.n_chains, fit.n_draws)
    ]
    return np.reshape(points, (fit.n_chains, fit.n_draws, -1))


def _inherit(model: Any, job: Job, parent: xr.Dataset) -> np.ndarray | None:
    """The parent's draws as points of this model, matched by parameter name and label.

    What the parent lacks, or has outside this model's limits, takes its starting value.
    Returns None if too little is shared for the parent to be a guide.
    """
    own = job.labelled({name: np.asarray(job.start[name])[None, None] for name in job.parameters})
    own = own.isel(chain=0, draw=0, drop=True)
    every = max(1, parent.sizes["chain"] * parent.sizes["draw"] // _PARENT_DRAWS)
    parent = parent.isel(draw=slice(None, None, every))
    matched = {}
    for name in job.parameters:
        if name in parent and parent[name].dims[2:] == own[name].dims:
            try:
                values = parent[name].reindex_like(own[name]).fillna(own[name]).values
                values = values.reshape(-1, *np.shape(job.start[name]))
                for extreme in (values.min(axis=0), values.max(axis=0)):
                    model.unconstrain(job.start | {name: extreme})
            except ValueError:
                continue
            matched[name] = values
    if not matched:
        return None
    count = parent.sizes["chain"] * parent.sizes["draw"]
    try:
        points = np.array(
            [
                model.unconstrain(job.start | {name: draws[i] for name, draws in matched.items()})
                for i in range(count)
            ]
        )
    except ValueError:  # limits that depend on other parameters
        return None
    points = points[[np.isfinite(_gradient(model, point)).all() for point in points]]
    shared = len(points) > count / 2 and (np.ptp(points, axis=0) > 0).mean() > 0.9
    return points if shared else None
