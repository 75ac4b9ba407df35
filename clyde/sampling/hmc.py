"""Hamiltonian Monte Carlo with trajectories of random length, on Stan's density and gradient.

Once the metric is tuned, the best length is known to be about half an orbit, so NUTS has nothing
to search for. Going straight to a trajectory's end, with the chains in step, is the cheaper way.
"""

import numpy as np

from clyde.sampling.program import STATS, Arrays, Kernel, Program

_DIVERGENT = 1000  # Stan's limit on the error in energy


def chains(
    program: Program, kernel: Kernel, starts: np.ndarray, draws: int, seed: int
) -> tuple[np.ndarray, Arrays]:
    """A chain of points from each start, with the statistics that Stan's sampler reports.

    Those also hold the `gradient` at each point, which the tuning needs.
    """
    rng, metric = np.random.default_rng(seed), kernel.inverse_metric
    to_momentum = np.linalg.inv(np.linalg.cholesky(metric))
    x, density, gradient, evaluate = program.in_place(starts)
    evaluate()
    points = np.empty((len(x), draws, x.shape[1]))
    stats = {name: np.empty((len(x), draws)) for name in STATS.values()}
    stats["gradient"] = np.empty_like(points)

    # Lengths vary so that no direction keeps returning to its start. A few trajectories take
    # short steps, which free a chain from a place too stiff for the usual ones.
    counts = np.ceil(rng.uniform(0.4, 1.5, draws) * kernel.steps).astype(int)
    sizes = kernel.step_size * rng.uniform(0.85, 1.15, (len(x), draws))
    sizes *= rng.choice([1, 0.5, 0.2], sizes.shape, p=[0.85, 0.1, 0.05])
    with np.errstate(all="ignore"):  # a divergent trajectory may overflow
        for draw, count in enumerate(counts):
            before = x.copy(), density.copy(), gradient.copy()
            step, noise = sizes[:, [draw]], rng.standard_normal(x.shape)
            energy = (noise**2).sum(axis=1) / 2 - density
            lowest = density.copy()

            momentum = noise @ to_momentum - step * gradient / 2
            for _ in range(count):  # leapfrog
                momentum += step * gradient
                x += step * (momentum @ metric)
                evaluate()
                np.minimum(lowest, density, out=lowest)
            momentum += step * gradient / 2

            error = (momentum * (momentum @ metric)).sum(axis=1) / 2 - density - energy
            acceptance = np.nan_to_num(np.exp(-np.maximum(error, 0)))
            rejected = rng.random(len(x)) >= acceptance
            for now, earlier in zip((x, density, gradient), before, strict=True):
                now[rejected] = earlier[rejected]

            points[:, draw], stats["gradient"][:, draw] = x, gradient
            stats["lp"][:, draw] = density
            stats["acceptance_rate"][:, draw] = acceptance
            stats["diverging"][:, draw] = ~(np.maximum(error, -lowest - energy) < _DIVERGENT)
            stats["energy"][:, draw] = energy + np.where(rejected, 0, error)
    stats["step_size"][:], stats["n_steps"][:] = sizes, counts
    stats["tree_depth"][:] = np.ceil(np.log2(counts + 1))  # of the tree that holds as many steps
    return points, stats
