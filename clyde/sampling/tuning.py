"""Tune the sampler with a short pilot, in place of Stan's long warm-up, and between batches.

The metric is dense. It starts as the inverse of the mean Hessian, which needs few draws. It then
becomes the geometric mean of the draws' covariance and the inverse of their gradients'. Those two
are equal for a normal posterior, and most of their sampling error cancels.
"""

import math

import numpy as np
import xarray as xr

from clyde.sampling import hmc
from clyde.sampling.job import Job
from clyde.sampling.program import Arrays, Kernel, Program

# Each round of the search: warm-up iterations, draws, greatest tree depth, Hessians per chain
_COLD = ((15, 1, 5, 1), (15, 3, 5, 2), (15, 15, 6, 4))
_WARM = ((15, 5, 5, 2),)
_FAR = ((19, 10, 6, 1),) * 6 + _COLD
_CAREFUL = (*_FAR, (19, 150, 8, 16))
_DRAFT = {False: ((15, 1, 5, 1), (15, 3, 5, 1), (15, 5, 5, 2)), True: ((15, 3, 5, 1),)}

_TRIALS = (40, 70)  # draws a chain in the pilot's last rounds
_ENOUGH_POINTS = 4000  # more would not improve the metric
_HALF_ORBIT = 2.6  # a trajectory this long has all but turned, and doubling it gains little
_TRAJECTORY = 3.0  # the mean length where none is searched for


class Tuner:
    """Holds the kernel and where each chain is. All of it depends on the job alone."""

    def __init__(self, program: Program, job: Job, threads: int) -> None:
        self.program, self.job, self.threads = program, job, threads
        self.reach = 1  # trajectories may be this many half orbits long
        self._rng = np.random.default_rng(job.settings.seed)
        self._visited: list[np.ndarray] = []
        self._gradients: list[np.ndarray] = []

    @property
    def kernel(self) -> Kernel:
        depth = math.ceil(math.log2(1 + self.reach * _HALF_ORBIT / self.step_size))
        deepest = 6 if self.job.settings.draft else 8 if self.reach == 1 else 10
        steps = float(np.clip(_TRAJECTORY / self.step_size, 4, 2 ** (deepest - 1)))
        return Kernel(self.metric, self.step_size, min(max(depth, 4), deepest), steps)

    @property
    def slowed(self) -> bool:
        """Whether divergences have led to smaller steps since the pilot."""
        return self._largest_step < math.inf

    def seed(self) -> int:
        return int(self._rng.integers(2**31))

    def pilot(self, parent: xr.Dataset | None, careful: bool = False) -> None:
        """Find the posterior, from the parent's draws if they are a guide, and tune to it."""
        settings = self.job.settings
        self._visited, self._gradients, self._largest_step = [], [], math.inf
        inherited = None if parent is None else inherit(self.program, self.job, parent)
        if inherited is None:
            centre = self.program.point(self.job.start)
            self.metric = curvature_metric(self.program, centre[None], floor=1.0)
            spread = 4.0 if settings.dispersed else 1.0
            self.points = np.array([self._scatter(centre, spread) for _ in range(settings.chains)])
        else:
            self.metric, self.points = curvature_metric(self.program, inherited), inherited

        rounds: tuple[tuple[int, int, int, int], ...] = _COLD if inherited is None else _WARM
        if careful:
            rounds = _CAREFUL
        elif settings.draft:
            rounds = _DRAFT[inherited is not None]
        elif settings.dispersed:
            rounds = _FAR
        for warmup, draws, depth, hessians in rounds:
            visited, _ = self._run(Kernel(self.metric, 0.1, depth), draws, warmup, 0.8)
            spaced = visited[:, np.linspace(draws - 1, 0, hessians).astype(int)]
            metric = curvature_metric(self.program, np.concatenate(spaced))
            self.metric = _narrowed(metric, self._gradients_at(np.concatenate(visited)))

        _, stats = self._run(Kernel(self.metric, 0.1, 5), 1, 15, settings.acceptance)
        self.step_size = float(np.median(stats["step_size"]))
        if not settings.draft:
            self.trials()

    def trials(self) -> None:
        """Short runs, which are learnt from and not kept."""
        for draws in _TRIALS:
            self.learn(*hmc.chains(self.program, self.kernel, self.points, draws, self.seed()))

    def learn(self, visited: np.ndarray, stats: Arrays) -> None:
        """Move on to the end of these chains, and tune the metric and the step size by them."""
        self.points = visited[:, -1]
        # The chance of rejection grows about as the square of the step.
        rejected = max(1 - float(stats["acceptance_rate"].mean()), 1e-6)
        change = np.clip(math.sqrt((1 - self.job.settings.acceptance) / rejected), 0.4, 1.5)
        self.step_size = min(float(change) * self.step_size, self._largest_step)
        if sum(map(len, self._visited)) < _ENOUGH_POINTS:
            # Leaving out the last few keeps the new metric independent of where the chains are.
            early = np.s_[:, : -visited.shape[1] // 10]
            self._visited.append(np.concatenate(visited[early]))
            self._gradients.append(
                np.concatenate(stats["gradient"][early])
                if "gradient" in stats
                else self._gradients_at(self._visited[-1])
            )
            points, gradients = np.concatenate(self._visited), np.concatenate(self._gradients)
            self.metric = matched_metric(self.metric, points, gradients)

    def take_smaller_steps(self, too_large: float) -> None:
        """Keep well below this size from now on."""
        self._largest_step = 0.65 * too_large
        self.step_size = min(self.step_size, self._largest_step)

    def _run(
        self, kernel: Kernel, draws: int, warmup: int, acceptance: float
    ) -> tuple[np.ndarray, Arrays]:
        visited, stats = self.program.nuts(
            kernel, self.points, draws, self.seed(), self.threads, warmup, acceptance
        )
        self.points = visited[:, -1]
        return visited, stats

    def _gradients_at(self, points: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self.program.gradients(points))

    def _scatter(self, centre: np.ndarray, spread: float) -> np.ndarray:
        """A random point about `centre`, drawn in until the model can be evaluated there."""
        offset = spread * np.linalg.cholesky(self.metric) @ self._rng.standard_normal(centre.size)
        for _ in range(10):
            if np.isfinite(self.program.gradients((centre + offset)[None])).all():
                break
            offset /= 2
        return centre + offset


def curvature_metric(program: Program, points: np.ndarray, floor: float = 0.1) -> np.ndarray:
    """The inverse of the mean Hessian, with no curvature below `floor` so that it is positive."""
    step = 1e-5
    total, count = np.zeros((points.shape[1],) * 2), 0
    for point in points:
        found = program.gradients(np.vstack([point, point + step * np.eye(point.size)]))
        hessian = (found[0] - found[1:]) / step
        if np.isfinite(hessian).all():
            total, count = total + hessian, count + 1
    if not count:
        raise RuntimeError("the log density is not finite at the starting values")
    curvatures, axes = np.linalg.eigh((total + total.T) / (2 * count))
    return _from_axes(axes, 1 / np.maximum(np.abs(curvatures), floor))


def matched_metric(metric: np.ndarray, points: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """The metric in which points and gradients spread alike; `metric` fills in for too few."""
    size = len(metric)
    root = np.linalg.cholesky(metric)
    moves = (points - points.mean(axis=0)) @ np.linalg.inv(root).T
    forces = (gradients - gradients.mean(axis=0)) @ root
    lengths = np.linalg.norm(forces, axis=1, keepdims=True) + 1e-300
    forces *= np.minimum(1, 3 * np.median(lengths) / lengths)  # one point on a cliff must not rule
    spread, stiffness = (x.T @ x + size / 8 * np.eye(size) for x in (moves, forces))
    factor = np.linalg.cholesky(stiffness)
    ratios, axes = np.linalg.eigh(factor.T @ spread @ factor)
    return _from_axes(root @ np.linalg.solve(factor.T, axes), np.sqrt(ratios))


def _narrowed(metric: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """Shrink where gradients are too steep for the metric, as when a few Hessians cancel."""
    root = np.linalg.cholesky(metric)
    forces = gradients @ root
    count, size = forces.shape
    variances, axes = np.linalg.eigh(forces.T @ forces / count)
    by_chance = (1 + np.sqrt(size / count)) ** 2  # the Marchenko-Pastur edge
    return _from_axes(root @ axes, 1 / np.clip(variances / by_chance / 1.5, 1, 100))


def _from_axes(axes: np.ndarray, variances: np.ndarray) -> np.ndarray:
    matrix = (axes * variances) @ axes.T
    return (matrix + matrix.T) / 2


def inherit(program: Program, job: Job, parent: xr.Dataset) -> np.ndarray | None:
    """A start for each chain from the parent's draws, matched by parameter name and label.

    What the parent lacks, or has outside this model's limits, takes its starting value.
    Returns None if too little is shared for the parent to be a guide.
    """
    own = job.labelled({name: np.asarray(job.start[name])[None, None] for name in job.parameters})
    own = own.isel(chain=0, draw=0, drop=True)
    matched = {}
    for name in job.parameters:
        if name in parent and parent[name].dims[2:] == own[name].dims:
            try:
                values = parent[name].reindex_like(own[name]).fillna(own[name]).values
                values = values.reshape(-1, *np.shape(job.start[name]))
                for extreme in (values.min(axis=0), values.max(axis=0)):
                    program.point(job.start | {name: extreme})
            except ValueError:
                continue
            matched[name] = values
    count = parent.sizes["chain"] * parent.sizes["draw"]
    try:
        points = np.array(
            [
                program.point(job.start | {name: draws[i] for name, draws in matched.items()})
                for i in range(count)
            ]
        )
    except ValueError:  # limits that depend on other parameters
        return None
    points = points[np.isfinite(program.gradients(points)).all(axis=1)]
    if len(points) <= count / 2 or (np.ptp(points, axis=0) > 0).mean() <= 0.9:
        return None
    return points[np.linspace(0, len(points) - 1, job.settings.chains).astype(int)]
