"""Two entry points of the first release, on today's sampler. Nothing in the package uses them."""

from typing import Any

import numpy as np
import xarray as xr

from clyde.sampling.job import Job
from clyde.sampling.program import Arrays, Kernel, Program
from clyde.sampling.tuning import Tuner

Starts = list[dict[str, Any]]


class Embedded:
    def __init__(self, job: Job, threads: int) -> None:
        self._program, self.threads = Program.of(job.source, job.data), threads
        self.model = self._program.model

    def sample(
        self, kernel: Kernel, starts: Starts, draws: int, seed: int
    ) -> tuple[Arrays, Arrays]:
        first = np.array([self._program.point(start) for start in starts])
        points, stats = self._program.nuts(kernel, first, draws, seed, self.threads)
        return self._program.outputs(points), stats


def tune(
    model: Any, job: Job, parent: xr.Dataset | None, careful: bool, threads: int
) -> tuple[Kernel, Starts]:
    """A tuned kernel, and a starting point for each chain. The job's own program is `model`."""
    tuner = Tuner(Program.of(job.source, job.data), job, threads)
    tuner.pilot(parent, careful)
    ends = tuner.program.outputs(tuner.points[:, None])
    chains = range(len(tuner.points))
    return tuner.kernel, [job.start | {n: ends[n][c, 0] for n in job.parameters} for c in chains]
