"""Measure sampling and build costs beside a baseline, in one run. See docs/speed.md."""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

import numpy as np
import xarray as xr

from clyde import fitting, paths, runs
from clyde.errors import UserError
from clyde.sampling import cache, convergence, engines, pool, sampler, upkeep
from clyde.sampling.program import Program
from clyde.stock import Stock

EDITED_CHAPTER = "msy"


@dataclass(frozen=True)
class _Cost:
    seconds: float  # CPU, of every process
    elapsed: float
    memory: int  # the most bytes that the processes held together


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
    medians = {
        name: [median(column) for column in zip(*rows, strict=True)]
        for name, rows in measured.items()
    }
    baseline_seconds, baseline_rate = medians["baseline"]
    for name, (seconds, rate) in medians.items():
        yield f"{name}: {seconds:.1f} CPU s, {rate:.1f} a second, {rate / baseline_rate:.1f} times"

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
        with (copies / "project/book" / f"{EDITED_CHAPTER}.md").open("a", encoding="utf-8") as page:
            page.write("\nOne more sentence.\n")
        edited = _build(copies / "project", copies, engine)
    yield row(f"Rebuild after editing one chapter ({EDITED_CHAPTER})", edited)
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


def least_ess(draws: Mapping[str, np.ndarray]) -> float:
    chosen = {name: draws[name] for name in ("ssb", "f", "recruitment")}
    return float(convergence.statistics(chosen)["ess_bulk"].min())


def _fits(stock: Stock, seed: int, engine: str) -> Iterator[tuple[str, float, float]]:
    """Name, CPU seconds and effective sample size of each fit. None uses the cache."""
    related = [runs.SENSITIVITY[0], runs.peels(runs.BASE, stock)[2]]
    requests = [(run, stock) for run in (runs.BASE, *related)]
    base, *others = (
        each.job for each in fitting.plan(requests, seed=seed, engine=engine, draft=False)
    )
    threads = min(2, pool.cores())

    cmdstan = engines.CmdStan(
        base, Program.of(base.source, base.data)
    )  # compiles before the clock starts
    began = sampler.cpu_seconds()
    draws, _ = cmdstan.run([base.start] * 2, threads, seed=seed)
    yield "baseline", sampler.cpu_seconds() - began, least_ess(draws)

    parent = None
    for job in (base, *others):
        chains = sampler.sample(job, parent, threads)
        yield job.name, chains.record["seconds"], least_ess(chains.outputs())
        parent = parent or base.labelled(chains.outputs(every=base.settings.draws // 4))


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
    timings = []
    for _ in range(15):
        began = time.process_time()
        for _ in range(200):
            model.log_prob_grad(point)
        timings.append((time.process_time() - began) / 200)
    return median(timings)


def _build(root: Path, folder: Path, engine: str) -> _Cost:
    """The cost of `clyde build` on the project at `root`, with its output and cache in `folder`."""
    import psutil

    command = [sys.executable, "-m", "clyde", "build", "--engine", engine]
    command += ["--out", str(folder / "book")]
    environment = os.environ | {"CLYDE_CACHE": str(folder / "cache"), "CLYDE_PROJECT": str(root)}
    for name in ("CLYDE_DRAFT", "CLYDE_SCHEDULER"):  # a cluster's CPU time would not be counted
        environment.pop(name, None)
    began, clock, peak = sampler.cpu_seconds() - time.process_time(), time.monotonic(), 0
    with subprocess.Popen(command, env=environment, stdout=sys.stderr) as build:
        while build.poll() is None:
            with suppress(psutil.Error):
                family = psutil.Process().children(recursive=True)
                peak = max(peak, sum(process.memory_info().rss for process in family))
            time.sleep(0.25)
    if build.returncode:
        raise UserError(f"the build failed. What it had made is kept in {folder}.")
    seconds = sampler.cpu_seconds() - time.process_time() - began
    return _Cost(seconds, time.monotonic() - clock, peak)
