"""Run one job: tune, sample until the chains converge, and try once more if they do not."""

import os
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from clyde.sampling import engines
from clyde.sampling.convergence import MAX_DIVERGENT_SHARE, MAX_RHAT, MIN_ESS, assess
from clyde.sampling.job import Chains, Job, SamplingError
from clyde.sampling.tuning import tune

_MOST_BATCHES = {False: 8, True: 16}  # by whether the attempt is the careful one
_MOST_GRADIENTS = 3_000_000  # in one attempt; a count and not a time, so that fits stay repeatable


def cpu_seconds() -> float:
    """CPU used so far by this process and the programs it has run."""
    return sum(os.times()[:4])


def sample(
    job: Job,
    parent: xr.Dataset | None = None,
    threads: int = 1,
    tell: Callable[[str], None] = lambda stage: None,
) -> Chains:
    """The job's draws, which depend on the job alone. `parent` holds its parent job's draws."""
    settings = job.settings
    if engines.choose(settings.engine) != (settings.engine, settings.engine_version):
        raise SamplingError(f"{job.name} needs {settings.engine} {settings.engine_version}.")
    try:
        embedded = engines.Embedded(job, threads)
        if settings.engine == "cmdstan":
            tell("compiling, if this program is new to CmdStan")
        engine = engines.CmdStan(job, threads) if settings.engine == "cmdstan" else embedded
    except (RuntimeError, ValueError) as error:
        raise SamplingError(f"{job.name}: Stan rejected the model or its data: {error}") from None

    began = cpu_seconds()
    chains, failure = None, None
    # Linear algebra on one thread rounds the same way whatever the number of cores.
    with threadpool_limits(1):
        for careful in (False, True):
            try:
                chains = _attempt(job, parent, embedded, engine, careful, tell)
            except (RuntimeError, ValueError) as error:
                failure, parent = error, None
                continue
            if chains.convergence.converged or not settings.persist:
                break
            # Draws that nearly converged are the best guide to the second attempt.
            parent = job.labelled(chains.draws) if chains.convergence.max_rhat < 1.2 else None
    if chains is None:
        raise SamplingError(f"{job.name} failed twice, the second time because {failure}")
    return replace(chains, record=chains.record | {"seconds": round(cpu_seconds() - began, 2)})


def _attempt(
    job: Job,
    parent: xr.Dataset | None,
    embedded: engines.Embedded,
    engine: engines.Embedded | engines.CmdStan,
    careful: bool,
    tell: Callable[[str], None],
) -> Chains:
    """Sample in batches. After n batches every nth draw is kept, so the size never changes."""
    settings = job.settings
    tell("tuning again, more carefully" if careful else "tuning")
    kernel, starts = tune(embedded.model, job, parent, careful, embedded.threads)
    seeds = np.random.default_rng([settings.seed, careful, 1])
    batches: list[engines.Arrays] = []
    batch_stats: list[engines.Arrays] = []
    for count in range(1, (_MOST_BATCHES[careful] if settings.persist else 1) + 1):
        tell(f"sampling to {count * settings.draws} iterations a chain")
        arrays, stats = engine.sample(kernel, starts, settings.draws, int(seeds.integers(2**31)))
        if (stats["acceptance_rate"].mean(axis=1) < 0.01).all():
            raise RuntimeError("the chains stalled")
        if absent := [name for name in job.reported if name not in arrays]:
            raise RuntimeError(f"Stan returned no {', '.join(absent)}")
        batches.append(arrays)
        batch_stats.append(stats | {"diverging": stats["diverging"] > 0})
        starts = [
            job.start | {name: arrays[name][chain, -1] for name in job.parameters}
            for chain in range(settings.chains)
        ]
        judged = _kept(batches, {*job.reported, *job.judged})
        convergence = assess(judged, _kept(batch_stats)["diverging"])
        diverging = np.array([stats["diverging"] for stats in batch_stats])
        # More of the same will not cure divergences, very slow mixing or a collapsed step size.
        hopeless = not careful and (
            diverging.mean() > 2 * MAX_DIVERGENT_SHARE
            or (count > 1 and convergence.min_ess * _MOST_BATCHES[False] < 0.8 * count * MIN_ESS)
            or (stats["tree_depth"] >= kernel.max_depth).mean() > 0.9
        )
        # A margin, so that another program's estimates of these statistics also pass.
        clear = convergence.max_rhat < MAX_RHAT - 0.0005 and convergence.min_ess > 1.05 * MIN_ESS
        spent = sum(stats["n_steps"].sum() for stats in batch_stats) > _MOST_GRADIENTS
        if (convergence.converged and clear) or hopeless or spent:
            break
    record = {
        "attempts": 1 + careful,
        "transitions": diverging.size,
        "divergent_transitions": int(diverging.sum()),
        "step_size": kernel.step_size,
    }
    return Chains(_kept(batches), _kept(batch_stats), convergence, record)


def _kept(batches: list[engines.Arrays], names: set[str] | None = None) -> engines.Arrays:
    every = len(batches)
    return {
        name: np.concatenate([batch[name] for batch in batches], axis=1)[
            :, every - 1 :: every
        ].copy()
        for name in batches[0]
        if names is None or name in names
    }
