"""Run one job: tune, sample until the chains converge, and try once more if they do not."""

import os
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from clyde.sampling import convergence, engines, hmc
from clyde.sampling.convergence import MAX_DIVERGENT_SHARE, MAX_RHAT, MIN_ESS, Convergence
from clyde.sampling.job import Chains, Job, SamplingError, release
from clyde.sampling.program import STATS, Arrays, Program
from clyde.sampling.tuning import Tuner

_MOST_THINNING = 16  # transitions for each kept draw
_FIRST_BATCH = 200


def cpu_seconds() -> float:
    """CPU used so far by this process and the programs it has run."""
    return sum(os.times()[:4])


def sample(
    job: Job,
    parent: xr.Dataset | None = None,
    threads: int = 1,
    tell: Callable[[str], None] = lambda stage: None,
) -> Chains:
    """The job's draws, which depend on the job alone. `parent` holds a few of its parent's."""
    settings = job.settings
    if job.release != release():
        raise SamplingError(f"{job.name} needs {job.release}, but its worker has {release()}.")
    if engines.choose(settings.engine) != (settings.engine, settings.engine_version):
        raise SamplingError(f"{job.name} needs {settings.engine} {settings.engine_version}.")
    try:
        program = Program.of(job.source, job.data)
        program.model  # noqa: B018 (Stan checks the data here)
    except (RuntimeError, ValueError) as error:
        raise SamplingError(f"{job.name}: Stan rejected the model or its data: {error}") from None
    engine: engines.Engine = program
    if settings.engine == "cmdstan":
        tell("compiling, if this program is new to CmdStan")
        engine = engines.CmdStan(job, program)

    began = cpu_seconds()
    tuner = Tuner(program, job, threads)
    attempts: list[Chains] = []
    failure = ""
    # Linear algebra on one thread rounds the same way whatever the number of cores.
    with threadpool_limits(1):
        for count in (1, 2):
            try:
                tell("tuning" if count == 1 else "tuning again, more carefully")
                if count == 1:
                    tuner.pilot(parent)
                else:
                    _take_more_care(tuner, attempts)
                attempts.append(_attempt(job, engine, tuner, count == 2, tell))
            except (RuntimeError, ValueError) as error:
                if count == 2 and not attempts:
                    raise SamplingError(
                        f"{job.name} failed twice, the second time because {error}"
                    ) from None
                failure = str(error)
                continue
            if attempts[-1].convergence.converged or not settings.persist:
                break
    best = _best(job, attempts)
    record = {
        "attempts": count,
        "attempts_max_rhat": max(each.convergence.max_rhat for each in attempts),
        "attempts_divergences": sum(each.record["attempts_divergences"] for each in attempts),
        **({"failed_attempt": failure} if failure else {}),
        **tuner.far_starts,
        "seconds": round(cpu_seconds() - began, 2),
    }
    return replace(best, record=best.record | record)


def _few_draws(job: Job, chains: Chains) -> xr.Dataset:
    """As many of a parent's draws as its children are tuned on."""
    few = chains.outputs(every=max(1, job.settings.draws // 4))
    return job.labelled({name: few[name] for name in job.parameters})


def _best(job: Job, attempts: list[Chains]) -> Chains:
    """The attempt nearer to convergence, unless the second has lost a mode that the first found."""
    if len(attempts) == 2:
        first, second = (_judged(job, each.outputs()) for each in attempts)
        if convergence._lost_a_mode(first, second, *(each.stats["lp"] for each in attempts)):
            return attempts[0]
    return min(attempts, key=lambda chains: chains.convergence.rank)


def _take_more_care(tuner: Tuner, attempts: list[Chains]) -> None:
    """Smaller steps; and unless the chains only diverged, NUTS with longer trajectories."""
    close = bool(attempts) and attempts[0].convergence.max_rhat < 1.2
    if not close:
        tuner.pilot(None, careful=True)
    if not (close and _diverged(attempts[0].convergence)):
        tuner.reach = 4
    if tuner.reach > 1 or not tuner.slowed:
        tuner.take_smaller_steps(tuner.step_size)
    tuner.trials()


def _attempt(
    job: Job, engine: engines.Engine, tuner: Tuner, last: bool, tell: Callable[[str], None]
) -> Chains:
    """Sample in batches, keeping the same number of evenly spaced draws however long that takes."""
    draws = job.settings.draws
    batches: list[tuple[np.ndarray, Arrays]] = []
    length, wanted = 0, min(draws, _FIRST_BATCH)
    slowed = 0  # the length at which the steps were last made smaller
    divergences = 0  # with those of a first batch that is set aside
    while True:
        tell(f"sampling to {wanted} iterations a chain")
        batches.append(_batch(job, engine, tuner, wanted - length))
        stats = {name: np.hstack([each[name] for _, each in batches]) for name in STATS.values()}
        divergences += int(batches[-1][1]["diverging"].sum())
        length, wanted = wanted, draws
        if length >= draws:
            kept = np.linspace(0, length, draws + 1)[1:].round().astype(int) - 1
            points = np.hstack([each for each, _ in batches])[:, kept].astype(np.float32)
            outputs = tuner.program.outputs(points)
            found, finished = _verdict(job, outputs, stats, last)
            if finished:
                break
            growth = np.clip(0.8 * found.shortfall, 1.15, 1.6)
            wanted = min(round(growth * length), _MOST_THINNING * draws)
        step_size = tuner.step_size
        tuner.learn(*batches[-1])
        if _too_divergent(stats["diverging"]) and _too_divergent(stats["diverging"][:, slowed:]):
            # The first batch, which is too short to be judged, then counts as tuning.
            if length < draws and not tuner.slowed:
                batches, length, wanted = [], 0, _FIRST_BATCH
            tuner.take_smaller_steps(step_size)
            slowed = length
    tuner.points = batches[-1][0][:, -1]
    record = {
        "transitions": found.transitions,
        "divergent_transitions": found.divergences,
        "attempts_divergences": divergences,
        "step_size": tuner.step_size,
        "gradients": int(stats["n_steps"].sum()),
    }
    stats = {name: values[:, kept] for name, values in stats.items()}
    return Chains.of(tuner.program, points, outputs, stats, found, record)


def _batch(job: Job, engine: engines.Engine, tuner: Tuner, size: int) -> tuple[np.ndarray, Arrays]:
    """More points of each chain, and their statistics."""
    # NUTS costs more, but forgives a draft's rough tuning and finds its own length of trajectory.
    plain = job.settings.engine == "embedded" and not job.settings.draft and tuner.reach == 1
    request = tuner.kernel, tuner.points, size, tuner.seed()
    points, stats = (
        hmc.chains(tuner.program, *request) if plain else engine.nuts(*request, tuner.threads)
    )
    if (stats["acceptance_rate"].mean(axis=1) < 0.01).all():
        raise RuntimeError("the chains stalled")
    return points, stats | {"diverging": stats["diverging"] > 0}


def _verdict(job: Job, outputs: Arrays, stats: Arrays, last: bool) -> tuple[Convergence, bool]:
    """How the chains stand, and whether the attempt is over. If not, only some were judged."""
    gradients = int(stats["n_steps"].sum())
    for found in convergence.assess_in_steps(_judged(job, outputs), stats["diverging"]):
        if not (_clear(job, found) or _must_end(job, found, gradients, last)):
            return found, False  # one element is enough to show that the end is not yet
    return found, True


def _too_divergent(diverging: np.ndarray) -> bool:
    """Near the limit or over it, on the evidence of more than a few."""
    return bool(diverging.sum() > max(3, 0.8 * MAX_DIVERGENT_SHARE * diverging.size))


def _must_end(job: Job, found: Convergence, gradients: int, last: bool) -> bool:
    """Whether the attempt has had its allowance, or is a first that more of the same won't cure."""
    used = found.transitions / found.draws / _MOST_THINNING
    if not job.settings.persist or used >= 1 or gradients > job.settings.gradients:
        return True
    too_slow = used > 0.15 and found.min_ess < 1.5 * used * MIN_ESS
    return not last and (_diverged(found) or too_slow)


def _diverged(found: Convergence) -> bool:
    return found.divergences > 2 * MAX_DIVERGENT_SHARE * found.transitions


def _clear(job: Job, found: Convergence) -> bool:
    """Converged with a margin, so that another program's estimates of these statistics also pass.

    The margin is wider for a run with no parent, as those are the ones that a report rests on.
    """
    margin = 0.05 if job.parent else 0.2
    return (
        found.converged
        and found.max_rhat < MAX_RHAT - margin * (MAX_RHAT - 1)
        and found.min_ess > (1 + margin) * MIN_ESS
    )


def _judged(job: Job, outputs: Arrays) -> Arrays:
    """The outputs that must converge. One that is not a number cannot, so it is named."""
    if absent := [name for name in job.reported if name not in outputs]:
        raise RuntimeError(f"Stan returned no {', '.join(absent)}")
    judged = {name: outputs[name] for name in outputs if name in (*job.reported, *job.judged)}
    for name, values in judged.items():
        if np.isnan(values).any():
            missing = job.labelled({name: np.isnan(values)})[name].sum(("chain", "draw"))
            worst = missing.isel(missing.argmax(...)) if missing.ndim else missing
            place = ", ".join(f"{dim} {label.item()}" for dim, label in worst.coords.items())
            raise RuntimeError(
                f"{name}{f' ({place})' * bool(place)} is not a number in {int(worst)} draws"
            )
    return judged
