"""Measure sampling and build costs beside a baseline, in one run. See docs/sampling.md."""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from clyde import fitting, paths, runs
from clyde.errors import UserError
from clyde.sampling import cache, convergence, engines, pool, sampler, upkeep
from clyde.sampling.job import Job
from clyde.sampling.program import Program
from clyde.stock import Stock

EDITED_CHAPTER = "msy"
_OPTIONS_CHAPTER = "management"
_AGAINST_NUTPIE = ("base", "integrated", "creel_half", "state_other_loss")


@dataclass(frozen=True)
class _Cost:
    seconds: float  # CPU, of every process
    elapsed: float
    memory: int  # the most bytes that the processes held together
    until_site: float = 0  # CPU seconds, when there was first a page to open


def report(seeds: int, engine: str, book: Path | None) -> Iterator[str]:
    """The benchmark's results, a line at a time as they are measured."""
    engines.choose("cmdstan")
    if book and book.exists() and any(book.iterdir()):
        raise UserError(f"{book} is not empty; the benchmark needs an empty cache.")
    stock = fitting.load_stock()
    yield f"{platform.machine()}, {pool.cores()} cores, Python {platform.python_version()}"

    short, long = (_gradient_seconds(_lengthened(stock, times)) for times in (1, 10))
    yield (
        f"Gradient: {short * 1e6:.0f} µs; {long * 1e6:.0f} µs with ten times the years "
        f"({long / short:.1f} times)"
    )

    measured: dict[str, list[tuple[float, float]]] = {}
    for seed in range(1, seeds + 1):
        for name, seconds, ess in _fits(stock, seed, engine):
            measured.setdefault(name, []).append((seconds, ess / seconds))
            yield f"  seed {seed}, {name}: effective sample size {ess:.0f} in {seconds:.1f} CPU s"
    medians = {name: np.median(rows, axis=0) for name, rows in measured.items()}
    baseline_seconds, baseline_rate = medians["baseline"]
    for name, (seconds, rate) in medians.items():
        yield f"{name}: {seconds:.1f} CPU s, {rate:.1f} a second, {rate / baseline_rate:.1f} times"

    yield from _against_nutpie(stock, engine)
    if book:
        yield from book_costs(book.resolve(), engine, baseline_seconds)


def book_costs(folder: Path, engine: str, baseline_seconds: float) -> Iterator[str]:
    """Build the book cold, unchanged and edited. The cold build and its cache stay in `folder`."""
    root, external = paths.project(), paths.external()
    yield f"The whole book. External data: {external or 'none'}"

    def row(name: str, cost: _Cost) -> str:
        return (
            f"{name}: {cost.seconds / baseline_seconds:.2f} baseline fits "
            f"({cost.seconds:.0f} CPU s, {cost.elapsed:.0f} s by the clock)"
        )

    cold = _build(root, folder, engine)
    yield row("Cold build", cold)
    early = cold.until_site or cold.seconds
    yield f"Until there is a site: {early / baseline_seconds:.2f} baseline fits ({early:.0f} CPU s)"
    yield from _fit_costs(folder / "cache", engine)
    yield f"Cache on disk: {upkeep.size(folder / 'cache') / 1e6:.0f} MB"
    yield f"Peak memory: {cold.memory / 1e9:.2f} GB"
    yield row("Rebuild with nothing changed", _build(root, folder, engine))

    # The edit is made to copies, so that the project and the cold build stay as they are.
    with tempfile.TemporaryDirectory(prefix=".editing-", dir=folder) as name:
        copies = Path(name)
        for part in ("book", "cache"):
            shutil.copytree(folder / part, copies / part)
        for part in ("book", "data", "stan"):
            shutil.copytree(root / part, copies / "project" / part, copy_function=shutil.copyfile)
        for part in ("_config.yml", "_toc.yml"):
            shutil.copyfile(root / part, copies / "project" / part)
        for chapter in (EDITED_CHAPTER, _OPTIONS_CHAPTER):
            if (page := copies / "project/book" / f"{chapter}.md").is_file():
                page.write_text(page.read_text("utf-8") + "\nOne more sentence.\n", "utf-8")
                edited = _build(copies / "project", copies, engine)
                yield row(f"Rebuild after editing one chapter ({chapter})", edited)
    yield f"The report is in {folder / 'book'}, and its cache in {folder / 'cache'}"


def _fit_costs(folder: Path, engine: str) -> Iterator[str]:
    """From the CPU time that each fit in this cache recorded."""
    found = {path.stem: cache.about(path) for path in folder.glob("fits/*.npz")}
    seconds = {key: about["record"]["seconds"] for key, about in found.items()}
    base = seconds[fitting.plan([runs.BASE], engine=engine, draft=False)[0].key]
    dearest = sorted(seconds, key=seconds.__getitem__, reverse=True)[:5]
    yield f"  {len(seconds)} fits took {sum(seconds.values()):.0f} CPU s, and base {base:.1f}"
    yield "  the dearest: " + ", ".join(f"{found[k]['run']} {seconds[k]:.0f}" for k in dearest)
    yield f"The dearest single fit: {seconds[dearest[0]] / base:.2f} times base"
    plans = fitting.plan(runs.named(fitting.load_stock()).values(), engine=engine, draft=False)
    named = [seconds[each.key] for each in plans if each.key in seconds]
    yield f"The dearest named fit: {max(named) / median(named):.1f} times the median one"


def least_ess(draws: Mapping[str, np.ndarray]) -> float:
    chosen = {name: draws[name] for name in ("ssb", "f", "recruitment")}
    return float(convergence.statistics(chosen)["ess_bulk"].min())


def _fits(stock: Stock, seed: int, engine: str) -> Iterator[tuple[str, float, float]]:
    """Name, CPU seconds and effective sample size of each fit. None uses the cache."""
    related = [runs.SENSITIVITY[0], runs.peels(runs.BASE, stock)[2]]
    # The baseline is the capped run, so that it is the same unit of cost in every release.
    requests = [(run, stock) for run in (replace(runs.CAPPED, parent=None), runs.BASE, *related)]
    capped, base, *others = (
        each.job for each in fitting.plan(requests, seed=seed, engine=engine, draft=False)
    )
    threads = min(2, pool.cores())

    cmdstan = engines.CmdStan(capped, Program.of(capped.source, capped.data))
    began = sampler.cpu_seconds()  # compiling is untimed
    draws, _ = cmdstan.run([capped.start] * 2, threads, seed=seed)
    yield "baseline", sampler.cpu_seconds() - began, least_ess(draws)

    parent = None
    for job in (capped, base, *others):
        chains = sampler.sample(job, parent, threads)
        yield job.name, chains.record["seconds"], least_ess(chains.outputs())
        if job is base:
            parent = base.labelled(chains.outputs(every=base.settings.draws // 4))


def _against_nutpie(stock: Stock, engine: str) -> Iterator[str]:
    """Both samplers on the embedded engine's gradient. Ours starts a child run from its parent."""
    if not find_spec("nutpie"):
        yield "nutpie is not installed, so its sampler is not compared."
        return
    chosen = [runs.known(stock)[name] for name in _AGAINST_NUTPIE]
    for plan in fitting.plan(chosen, engine=engine, draft=False):
        job, parent = plan.job, None
        if job.parent:
            pool.complete([job.parent], 1, None)
            parent = pool._parent_draws(job)
        chains = sampler.sample(job, parent)
        ours = least_ess(chains.outputs()) / chains.record["seconds"]
        theirs = _nutpie_rate(job)
        yield f"{job.name}: {ours:.1f} a second; nutpie {theirs:.1f} ({ours / theirs:.1f} times)"


def _nutpie_rate(job: Job) -> float:
    """Effective draws a CPU second with its low-rank adaptation, and otherwise its defaults."""
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    program = Program.of(job.source, job.data)
    start = program.point(job.start)

    def density(point: np.ndarray) -> tuple[float, np.ndarray]:
        x[0] = point
        evaluate()
        return float(value[0]), gradient[0].copy()

    x, value, gradient, evaluate = program.in_place(start[None])
    model = from_pyfunc(
        start.size,
        lambda: density,
        lambda *_: lambda point: {"x": point.copy()},
        [np.dtype(float)],
        [start.shape],
        ["x"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).normal(start, 0.1),
    )
    began = sampler.cpu_seconds()
    with threadpool_limits(1):
        trace = nutpie.sample(
            model,
            chains=job.settings.chains,
            cores=1,
            seed=1,
            low_rank_modified_mass_matrix=True,
            progress_bar=False,
        )
    seconds = sampler.cpu_seconds() - began
    return least_ess(program.outputs(trace.posterior["x"].values)) / seconds


def _lengthened(stock: Stock, times: int) -> Stock:
    """A simulated stock: this one's sampling design repeated, with fresh noise in the totals."""
    data = xr.concat([stock.data] * times, "year", data_vars="minimal")
    data = data.assign_coords(year=int(data.year[0]) + np.arange(data.sizes["year"]))
    rng = np.random.default_rng(1)
    for name in ("landings", "discards", "survey_total"):
        data[name] = data[name] * rng.lognormal(0, 0.2, data[name].shape)
    return replace(stock, data=data, simulated=True)


def _gradient_seconds(stock: Stock) -> float:
    (job,) = (each.job for each in fitting.plan([(runs.BASE, stock)], engine="embedded"))
    model = Program.of(job.source, job.data).model
    point = model.unconstrain(job.start)
    timer = timeit.Timer(lambda: model.log_prob_grad(point), timer=time.process_time)
    return median(timer.repeat(repeat=15, number=200)) / 200


def _build(root: Path, folder: Path, engine: str) -> _Cost:
    """The cost of `clyde build` on the project at `root`, with its output and cache in `folder`."""
    import psutil

    command = [sys.executable, "-m", "clyde", "build", "--engine", engine]
    command += ["--out", str(folder / "book")]
    environment = os.environ | {"CLYDE_CACHE": str(folder / "cache"), "CLYDE_PROJECT": str(root)}
    for name in ("CLYDE_DRAFT", "CLYDE_SCHEDULER"):  # a cluster's CPU time would not be counted
        environment.pop(name, None)
    began, clock = sampler.cpu_seconds() - time.process_time(), time.monotonic()
    peak, until_site = 0, 0.0
    with subprocess.Popen(command, env=environment, stdout=sys.stderr) as build:
        while build.poll() is None:
            with suppress(psutil.Error):
                family = psutil.Process().children(recursive=True)
                peak = max(peak, sum(process.memory_info().rss for process in family))
                if not until_site and (folder / "book/html/index.html").exists():
                    # A process's times include those of its children that have ended.
                    until_site = sum(sum(process.cpu_times()[:4]) for process in family)
            time.sleep(0.25)
    if build.returncode:
        raise UserError(f"the build failed. What it had made is kept in {folder}.")
    seconds = sampler.cpu_seconds() - time.process_time() - began
    return _Cost(seconds, time.monotonic() - clock, peak, until_site)
