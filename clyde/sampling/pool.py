"""Bring many jobs into the cache, on this machine's cores or on a Dask cluster."""

import os
import time
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, suppress
from functools import partial
from platform import node
from typing import Any

import xarray as xr
from filelock import Timeout

from clyde.errors import UserError
from clyde.sampling import _orphans, cache, progress
from clyde.sampling.job import Chains, Job, SamplingError, release
from clyde.sampling.sampler import _few_draws, sample

_CONNECT_SECONDS = 10.0
_WORKER_SECONDS = 120.0  # a cluster may start its workers only once it has work
_FIT_SECONDS, _DRAFT_SECONDS = 10.0, 2.5  # rough, for the estimate of the time left


def cores() -> int:
    """CLYDE_JOBS, or the cores this process may use, allowing for affinity and container limits."""
    if chosen := os.environ.get("CLYDE_JOBS"):
        if not chosen.isdecimal() or int(chosen) < 1:
            raise UserError(f"CLYDE_JOBS must be a whole number of at least 1, not '{chosen}'.")
        return int(chosen)
    import loky

    return int(loky.cpu_count())


def complete(jobs: Iterable[Job], workers: int | None = None, scheduler: str | None = None) -> None:
    """Sample each job that is not cached, parents first, saving each as it finishes.

    CLYDE_JOBS and CLYDE_SCHEDULER are the defaults, which is how a build reaches its chapters.
    """
    if workers is not None and workers < 1:
        raise UserError(f"--jobs must be 1 or more, not {workers}.")
    missing = _missing(jobs)
    if not missing:
        return
    workers = workers or cores()
    scheduler = scheduler or os.environ.get("CLYDE_SCHEDULER")
    independent = sum(not (job.parent and job.parent.key in missing) for job in missing.values())
    with progress.display() as shown:
        _expect(missing, workers, shown)
        if scheduler or (workers > 1 and len(missing) + independent > 3):
            failures = _Queue(missing, workers, scheduler, shown).run()
        else:
            failures = _one_by_one(missing, workers, shown)
    if failures:
        raise SamplingError(
            "\n".join([*failures, "Finished fits are kept: run the command again to resume."])
        )


def _expect(missing: dict[str, Job], workers: int, shown: progress.Display) -> None:
    for key, job in missing.items():
        seconds = _DRAFT_SECONDS if job.settings.draft else _FIT_SECONDS
        if job.parent is None:  # it has to find the posterior first
            seconds *= 2
        if job.settings.engine == "cmdstan":
            seconds *= 8
        shown.expect(key, seconds / min(workers, len(missing)), job.name)


def _missing(jobs: Iterable[Job]) -> dict[str, Job]:
    """The jobs to sample, each after its parent."""
    missing: dict[str, Job] = {}
    checked: set[str] = set()

    def need(job: Job) -> None:
        if job.key in missing or cache.has(job.key):
            return
        if parent := job.parent:
            if parent.key not in checked:
                checked.add(parent.key)
                cache.discard_if_damaged(parent.key)
            need(parent)
        missing[job.key] = job

    for job in jobs:
        need(job)
    return missing


def _take_cores(held: ExitStack, total: int, wanted: int) -> int:
    """Hold as many as are free, so that processes which share a cache also share the machine."""
    taken = 0
    for core in range(total):
        if taken < wanted:
            with suppress(Timeout):
                held.enter_context(cache.lock(f"core-{node()}-{core}").acquire(blocking=False))
                taken += 1
    return taken


def _outcome(job: Job, chains: Chains) -> str:
    flag = "" if chains.convergence.converged or job.settings.draft else ", NOT CONVERGED"
    return f"{job.name} done in {chains.record['seconds']:.0f} CPU s{flag}"


def _parent_draws(job: Job) -> xr.Dataset | None:
    if job.parent is None:
        return None
    if (chains := cache.read(job.parent.key)) is None:
        raise SamplingError(f"{job.name} was not fitted, because it needs {job.parent.name}.")
    return _few_draws(job.parent, chains)


def _one_by_one(missing: dict[str, Job], threads: int, shown: progress.Display) -> list[str]:
    """Here, with the cores shared among one job's chains."""
    failures = []
    for key, job in missing.items():
        note = ""
        with cache.lock(key), ExitStack() as held:
            try:
                if not cache.has(key):
                    while not (free := _take_cores(held, max(threads, cores()), threads)):
                        time.sleep(0.2)
                    chains = sample(job, _parent_draws(job), free, partial(shown.start, key))
                    cache.write(key, chains, job.name)
                    note = _outcome(job, chains)
            except SamplingError as error:
                failures.append(str(error))
                note = f"{job.name} FAILED"
        shown.finish(key, note)
    return failures


class _Queue:
    """One job to a worker, and one core to a job. Only this process touches the cache."""

    def __init__(
        self, missing: dict[str, Job], workers: int, scheduler: str | None, shown: progress.Display
    ) -> None:
        self.waiting, self.shown = dict(missing), shown
        self.running: dict[Future[Chains], tuple[Job, ExitStack]] = {}
        self.failures: list[str] = []
        self.retried: set[str] = set()
        self.workers = workers
        self.staffed = time.monotonic()  # when the cluster last had a worker
        self.client = _connect(scheduler) if scheduler else None

    def run(self) -> list[str]:
        with ExitStack() as cleanup:
            cleanup.callback(self._stop)
            while self.waiting or self.running:
                self._check_workers()
                self._start()
                if not self.running:
                    time.sleep(0.2)  # another process holds the cores, or all that is left
                for future in wait(self.running, timeout=1, return_when=FIRST_COMPLETED).done:
                    self._collect(future)
        return self.failures

    def _check_workers(self) -> None:
        if not self.client or self.client.nthreads():
            self.staffed = time.monotonic()
        elif time.monotonic() - self.staffed > _WORKER_SECONDS:
            raise UserError(
                f"--scheduler: the cluster has had no worker for {_WORKER_SECONDS:.0f} seconds. "
                "Start some, and run the command again. Finished fits are kept."
            )

    def _executor(self) -> Any:
        if self.client:
            return self.client.get_executor(pure=False)
        import loky

        return loky.get_reusable_executor(  # renewed if a worker died
            self.workers, timeout=120, initializer=_orphans.end_with, initargs=(os.getpid(),)
        )

    def _start(self) -> None:
        # Twice the cluster's threads keeps it busy while results travel back.
        room = max(1, 2 * sum(self.client.nthreads().values())) if self.client else self.workers
        for key, job in list(self.waiting.items()):
            unfinished = {*self.waiting, *(other.key for other, _ in self.running.values())}
            if len(self.running) >= room:
                break
            if job.parent and job.parent.key in unfinished:
                continue
            held = ExitStack()
            try:
                held.enter_context(cache.lock(key).acquire(blocking=False))
            except Timeout:
                continue
            if not self.client and not _take_cores(held, max(self.workers, cores()), 1):
                held.close()
                break
            del self.waiting[key]
            try:
                if not cache.has(key):
                    future = self._executor().submit(sample, job, _parent_draws(job))
                    self.running[future] = job, held
                    self.shown.start(key)
                    continue
            except SamplingError as error:
                self.failures.append(str(error))
            held.close()
            self.shown.finish(key)

    def _collect(self, future: Future[Chains]) -> None:
        job, held = self.running.pop(future)
        try:
            error = "it was cancelled" if future.cancelled() else future.exception()
            if error is None:
                cache.write(job.key, future.result(), job.name)
                return self.shown.finish(job.key, _outcome(job, future.result()))
        finally:
            held.close()
        if isinstance(error, SamplingError):
            self.failures.append(str(error))
        elif job.key in self.retried:
            self.failures.append(f"{job.name} failed twice in its worker: {error}")
        else:
            self.retried.add(job.key)
            self.waiting[job.key] = job
            return self.shown.say(f"{job.name} lost its worker and will be tried again")
        self.shown.finish(job.key, f"{job.name} FAILED")

    def _stop(self) -> None:
        if self.client:
            self.client.close()
        else:
            self._executor().shutdown(kill_workers=True)
        for _, held in self.running.values():
            held.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise UserError(
            '--scheduler needs Dask: install this project with the "dask" extra.'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(f"--scheduler {address}: no Dask scheduler answered ({error}).") from None

    def ask() -> str:  # an inner function travels whole, so a worker need not have it
        try:
            from clyde.sampling.job import release
        except ImportError:
            return "an earlier clyde-cod, or none"
        return release()

    # A worker that joins later is checked by the job that it is sent.
    for worker, theirs in client.run(ask, on_error="return").items():
        if theirs != release():
            client.close()
            raise UserError(
                f"--scheduler {address}: the worker at {worker} has {theirs}, but this machine "
                f"has {release()}. Install the same version on every worker."
            )
    return client
