"""Bring many jobs into the cache, on this machine's cores or on a Dask cluster."""

import os
import sys
import time
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, suppress
from platform import node
from typing import Any

import xarray as xr
from filelock import Timeout

from clyde.errors import UserError
from clyde.sampling import cache
from clyde.sampling.job import Chains, Job, SamplingError
from clyde.sampling.sampler import sample

_CONNECT_SECONDS = 10.0


def cores() -> int:
    """The cores this process may use, allowing for affinity and container limits."""
    import loky

    return int(loky.cpu_count())


def complete(jobs: Iterable[Job], workers: int | None = None, scheduler: str | None = None) -> None:
    """Sample each job that is not cached, parents first, saving each as it finishes."""
    if workers is not None and workers < 1:
        raise UserError(f"--jobs must be 1 or more, not {workers}.")
    missing: dict[str, Job] = {}

    def need(job: Job) -> None:
        if job.key not in missing and cache.read(job.key) is None:
            if job.parent:
                need(job.parent)
            missing[job.key] = job

    for job in jobs:
        need(job)
    if not missing:
        return
    workers = workers or cores()
    independent = sum(not (job.parent and job.parent.key in missing) for job in missing.values())
    if scheduler or (workers > 1 and len(missing) + independent > 3):
        failures = _Queue(missing, workers, scheduler).run()
    else:
        failures = _one_by_one(missing, workers)
    if failures:
        raise SamplingError(
            "\n".join([*failures, "Finished fits are kept: run the command again to resume."])
        )


def _take_cores(held: ExitStack, total: int, wanted: int) -> int:
    """Hold as many as are free, so that processes which share a cache also share the machine."""
    taken = 0
    for core in range(total):
        if taken < wanted:
            with suppress(Timeout):
                held.enter_context(cache.lock(f"core-{node()}-{core}").acquire(blocking=False))
                taken += 1
    return taken


def _say(message: str) -> None:
    if os.environ.get("CLYDE_PROGRESS") != "0":
        print(message, file=sys.stderr, flush=True)


def _outcome(job: Job, chains: Chains) -> str:
    flag = "" if chains.convergence.converged or job.settings.draft else ", NOT CONVERGED"
    return f"{job.name} done in {chains.record['seconds']:.0f} CPU s{flag}"


def _parent_draws(job: Job) -> xr.Dataset | None:
    if job.parent is None:
        return None
    if (chains := cache.read(job.parent.key)) is None:
        raise SamplingError(f"{job.name} was not fitted, because it needs {job.parent.name}.")
    return job.parent.labelled({name: chains.draws[name] for name in job.parent.parameters})


def _one_by_one(missing: dict[str, Job], threads: int) -> list[str]:
    """Here, with the cores shared among one job's chains."""
    failures = []
    for done, job in enumerate(missing.values()):

        def tell(stage: str, done: int = done, name: str = job.name) -> None:
            _say(f"[{done}/{len(missing)} done] {name}: {stage}")

        with cache.lock(job.key), ExitStack() as held:
            try:
                if cache.read(job.key) is None:
                    while not (free := _take_cores(held, max(threads, cores()), threads)):
                        time.sleep(0.2)
                    chains = sample(job, _parent_draws(job), free, tell)
                    cache.write(job.key, chains)
                    _say(f"[{done + 1}/{len(missing)} done] {_outcome(job, chains)}")
            except SamplingError as error:
                failures.append(str(error))
    return failures


class _Queue:
    """One job to a worker, and one core to a job. Only this process touches the cache."""

    def __init__(self, missing: dict[str, Job], workers: int, scheduler: str | None) -> None:
        self.waiting, self.total = dict(missing), len(missing)
        self.running: dict[Future[Chains], tuple[Job, ExitStack]] = {}
        self.failures: list[str] = []
        self.retried: set[str] = set()
        self.workers = workers
        self.client = _connect(scheduler) if scheduler else None

    def run(self) -> list[str]:
        with ExitStack() as cleanup:
            cleanup.callback(self._stop)
            news: list[str] = []
            while self.waiting or self.running:
                if self._start() or news:
                    self._report(news)
                if not self.running:
                    time.sleep(0.2)  # another process holds the cores, or all that is left
                finished = wait(self.running, timeout=1, return_when=FIRST_COMPLETED).done
                news = [self._collect(future) for future in finished]
            self._report(news)
        return self.failures

    def _executor(self) -> Any:
        if self.client:
            return self.client.get_executor(pure=False)
        import loky

        return loky.get_reusable_executor(self.workers, timeout=120)  # renewed if a worker died

    def _start(self) -> bool:
        # Twice the cluster's threads keeps it busy while results travel back.
        room = max(1, 2 * sum(self.client.nthreads().values())) if self.client else self.workers
        before = len(self.running)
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
                if cache.read(key) is None:
                    future = self._executor().submit(sample, job, _parent_draws(job))
                    self.running[future] = job, held
                    continue
            except SamplingError as error:
                self.failures.append(str(error))
            held.close()
        return len(self.running) > before

    def _collect(self, future: Future[Chains]) -> str:
        job, held = self.running.pop(future)
        try:
            error = "it was cancelled" if future.cancelled() else future.exception()
            if error is None:
                cache.write(job.key, future.result())
                return _outcome(job, future.result())
        finally:
            held.close()
        if isinstance(error, SamplingError):
            self.failures.append(str(error))
        elif job.key in self.retried:
            self.failures.append(f"{job.name} failed twice in its worker: {error}")
        else:
            self.retried.add(job.key)
            self.waiting[job.key] = job
            return f"{job.name} lost its worker and will be tried again"
        return f"{job.name} FAILED"

    def _report(self, news: list[str]) -> None:
        names = [job.name for job, _ in self.running.values()]
        done = self.total - len(names) - len(self.waiting)
        running = [f"running {', '.join(names[:4])}{', ...' * (len(names) > 4)}"] * bool(names)
        _say(f"[{done}/{self.total} done, {len(self.waiting)} left] {'; '.join(news + running)}")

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
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(f"--scheduler {address}: no Dask scheduler answered ({error}).") from None
