"""Tune the sampler with a short pilot, in place of Stan's long warm-up, and between batches.

The metric is dense. It starts as the inverse of the mean Hessian, which needs few draws. It then
becomes the geometric mean of the draws' covariance and the inverse of their gradients'. Those two
are equal for a normal posterior, and most of their sampling error cancels.
"""

import math
from contextlib import suppress

import numpy as np
import xarray as xr

from clyde import _moved
from clyde.sampling import hmc
from clyde.sampling.job import Job
from clyde.sampling.program import Arrays, Kernel, Program

# Each round of the search: warm-up iterations, draws, greatest tree depth, Hessians per chain
_COLD = ((15, 1, 5, 1), (15, 3, 5, 2), (15, 15, 6, 4))
_WARM = ((15, 5, 5, 2),)
_CAREFUL = (*((19, 10, 6, 1),) * 6, *_COLD, (19, 150, 8, 16))
_DRAFT = {False: ((15, 1, 5, 1), (15, 3, 5, 1), (15, 5, 5, 2)), True: ((15, 3, 5, 1),)}

_FAR_PAIRS = {False: 2, True: 5}  # of far-apart starts, by whether the run asks for many
_TRIALS = (40, 70)  # draws a chain in the pilot's last rounds
_ENOUGH_POINTS = 4000  # more would not improve the metric
_HALF_ORBIT = 2.6  # a trajectory this long has all but turned, and doubling it gains little
_TRAJECTORY = 3.0  # the mean length where none is searched for


class Tuner:
    """Holds the kernel and where each chain is. All of it depends on the job alone."""

    def __init__(self, program: Program, job: Job, threads: int) -> None:
        self.program, self.job, self.threads = program, job, threads
        self.reach = 1  # trajectories may be this many half orbits long
        self.far_starts: dict[str, int] = {}  # how many were tried, and reached the posterior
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
            self.points = np.array([self._scatter(centre) for _ in range(settings.chains)])
        else:
            self.metric, self.points = curvature_metric(self.program, inherited), inherited

        rounds: tuple[tuple[int, int, int, int], ...] = _COLD if inherited is None else _WARM
        if careful:
            rounds = _CAREFUL
        elif settings.draft:
            rounds = _DRAFT[inherited is not None]
        for warmup, draws, depth, hessians in rounds:
            visited, _ = self._run(Kernel(self.metric, 0.1, depth), draws, warmup, 0.8)
            spaced = visited[:, np.linspace(draws - 1, 0, hessians).astype(int)]
            metric = curvature_metric(self.program, np.concatenate(spaced))
            self.metric = _narrowed(metric, self._gradients_at(np.concatenate(visited)))

        _, stats = self._run(Kernel(self.metric, 0.1, 5), 1, 15, settings.acceptance)
        self.step_size = float(np.median(stats["step_size"]))
        if settings.draft:
            return
        if not (careful and self.far_starts) and (inherited is None or settings.dispersed):
            self._scout(_FAR_PAIRS[settings.dispersed])
        self.trials()

    def _scout(self, pairs: int) -> None:
        """Replace all chains but the first by ones from far away, which may find another mode.

        Half start where Stan's would, in pairs on opposite sides of the origin, and half as far
        about the guess.
        """
        size, centre = self.points.shape[1], self.program.point(self.job.start)
        usual = np.median(self.program.densities(self.points))
        # A posterior's log density varies with a standard deviation of about sqrt(size / 2).
        least, arrived = usual - 20 - 2 * math.sqrt(size / 2), []
        for pair in range(pairs):
            middle, side = centre * (pair % 2), self._rng.uniform(-2, 2, size)
            for start in (middle + side, middle - side):
                point = _climbed(self.program, self._within_reach(centre, start - centre), least)
                with suppress(RuntimeError):
                    arrived.append(self._settled(point, least))
        self.far_starts = {"far_starts": 2 * pairs, "far_starts_arrived": len(arrived)}
        # Keep those that lie furthest apart, so that any second mode is among them.
        whiten = np.linalg.inv(np.linalg.cholesky(self.metric)).T
        for chain in range(1, min(len(self.points), len(arrived) + 1)):
            gaps = [np.linalg.norm((self.points[:chain] - x) @ whiten, axis=1) for x in arrived]
            self.points[chain] = arrived.pop(int(np.argmax(np.min(gaps, axis=1))))

    def _settled(self, point: np.ndarray, least: float) -> np.ndarray:
        """The end of a short chain from here. Raises RuntimeError if that is lost or stuck."""
        points, kernel = point[None], Kernel(self.metric, 0.1, 5)
        for _ in range(3):
            if not self.program.densities(points)[0] >= least:
                raise RuntimeError("it lies far below the other chains")
            visited, stats = self.program.nuts(kernel, points, 1, self.seed(), 1, 19)
            points = visited[:, -1]
        if stats["step_size"][0, 0] < self.step_size / 10 or stats["lp"][0, 0] < least:
            raise RuntimeError("it is caught in a funnel's neck, or has slid back")
        return points[0]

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

    def _scatter(self, centre: np.ndarray) -> np.ndarray:
        """A random point about `centre`, as spread out as the metric."""
        offset = np.linalg.cholesky(self.metric) @ self._rng.standard_normal(centre.size)
        return self._within_reach(centre, offset)

    def _within_reach(self, centre: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """The point at this offset, drawn in until the model can be evaluated there."""
        for _ in range(10):
            if np.isfinite(self.program.gradients((centre + offset)[None])).all():
                break
            offset = offset / 2
        return centre + offset


def _climbed(program: Program, start: np.ndarray, enough: float) -> np.ndarray:
    """Uphill by L-BFGS until the log density is `enough`. The summit may lie in a funnel's neck."""
    from scipy.optimize import minimize

    x, density, gradient, evaluate = program.in_place(start[None])

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        x[0] = point
        evaluate()
        if not (np.isfinite(density[0]) and np.isfinite(gradient).all()):
            return 1e300, 0 * point
        return -density[0], -gradient[0] * (density[0] < enough)  # a flat slope ends the search

    with np.errstate(all="ignore"):
        return minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxfun": 1500}).x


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


_moved.forward(__name__)
