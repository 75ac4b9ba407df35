"""From a run and a stock to a `Fit`, through the cache."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clyde import _per_build, _what_if, paths, runs
from clyde.errors import UserError
from clyde.fits import Fit
from clyde.models import _programs
from clyde.models.base import Model, Prepared, Run
from clyde.readers import read_stock
from clyde.sampling import cache, engines, pool
from clyde.sampling.job import Chains, Job, SamplingError, Settings, read_program
from clyde.stock import Stock

Request = str | Run | tuple[str | Run, Stock | None]

_DRAFT_DRAWS = 50


class OldProgram(UserError):
    """The project's own copy of a Stan program predates a setting that the run uses."""


def load_stock(folder: str | os.PathLike[str] = "clyde") -> Stock:
    """Read a stock folder. A bare name such as "clyde" is first looked for in `data/`."""
    shipped = isinstance(folder, str) and Path(folder).name == folder != ".."
    return read_stock(
        paths.data(str(folder)) if shipped and paths.data(str(folder)).is_dir() else Path(folder)
    )


def fit(
    run: str | Run,
    stock: Stock | None = None,
    *,
    seed: int | None = None,
    engine: str | None = None,
    draft: bool | None = None,
    draws: int | None = None,
) -> Fit:
    """Fit a run to its own stock, or to the one given. The same request gives the same draws.

    Sampling goes on until the chains converge, unless `draft` is set or `draws` fixes their length.
    """
    if isinstance(run, str) and run in runs._GROUPS:
        raise UserError(f'"{run}" names several runs: use `clyde.fit_many("{run}")`.')
    return fit_many([(run, stock)], seed=seed, engine=engine, draft=draft, draws=draws)[0]


def fit_many(
    requests: str | Run | Iterable[Request],
    stock: Stock | None = None,
    *,
    seed: int | None = None,
    engine: str | None = None,
    draft: bool | None = None,
    draws: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> list[Fit]:
    """Fit runs, or (run, stock) pairs, on `jobs` cores or on a Dask cluster.

    A name such as "readings" stands for all its runs. `stock` serves those that are given none.
    """
    pairs: list[Request] = []
    for request in [requests] if isinstance(requests, str | Run) else requests:
        run, own = request if isinstance(request, tuple) else (request, None)
        group = runs._GROUPS.get(run, [run]) if isinstance(run, str) else [run]
        pairs += [(each, own or stock) for each in group]
    plans = plan(pairs, seed=seed, engine=engine, draft=draft, draws=draws)
    return complete(plans, jobs, scheduler)


def fit_prepared(
    name: str,
    model: Model,
    prepared: Prepared,
    *,
    description: str = "",
    seed: int | None = None,
    engine: str | None = None,
    draft: bool | None = None,
    draws: int | None = None,
) -> Fit:
    """Fit a model whose data do not come from a stock folder."""
    each = plan_prepared(
        name,
        model,
        prepared,
        description=description,
        seed=seed,
        engine=engine,
        draft=draft,
        draws=draws,
    )
    return complete([each])[0]


def complete(
    plans: Iterable[Plan], jobs: int | None = None, scheduler: str | None = None
) -> list[Fit]:
    """The fits that `plan` or `plan_prepared` made ready, sampling those that are not cached."""
    plans = list(plans)
    pool.complete([each.job for each in plans], jobs, scheduler)
    return [each.result() for each in plans]


@dataclass(frozen=True)
class Plan:
    """A run made ready for the sampler."""

    run: Run
    prepared: Prepared
    job: Job
    stock: Stock | None

    @property
    def key(self) -> str:
        return self.job.key

    @property
    def cached(self) -> bool:
        return cache.has(self.key)

    def result(self) -> Fit:
        job, prepared, model = self.job, self.prepared, self.run.model
        chains = self._chains()
        if log := os.environ.get("CLYDE_FIT_LOG"):  # tells a build which fits a chapter uses
            with Path(log).open("a", encoding="utf-8") as file:
                file.writelines(f"{key}\n" for key in job.lineage)
        provenance = {
            "engine": job.settings.engine,
            "engine_version": job.settings.engine_version,
            "seed": job.settings.seed,
            "draft": job.settings.draft,
            "key": job.key,
            "parent": job.parent and job.parent.name,
            "clyde_version": metadata.version("clyde-cod"),
            "stock": self.stock and self.stock.name,
            "data_digest": self.stock and self.stock.digest,
            "caveats": [
                *prepared.caveats,
                *(["simulated data"] if self.stock and self.stock.simulated else []),
                *([_programs.EDITED] if _programs.edited(model.program, job.source) else []),
                *_what_if.borrowed(model, self.stock),
            ],
            "title": self.run.title,
            "unused": list(prepared.unused),
            "assumptions": list(self.stock.assumptions if self.stock else ()),
        }

        def posterior() -> xr.Dataset:
            return model.derive(job.labelled(chains.outputs()), prepared)

        return Fit(
            name=self.run.name,
            description=self.run.description,
            program=model.program,
            settings=model.settings(),
            posterior=posterior,
            sample_stats=job.labelled(chains.stats),
            observed=prepared.observed,
            constants=prepared.constants,
            priors=prepared.priors,
            parameters=job.parameters,
            convergence=chains.convergence,
            provenance=provenance | chains.record,
        )

    def _chains(self) -> Chains:
        if (chains := cache.read(self.job.key)) is None:  # removed or damaged since it was fitted
            cache.discard_if_damaged(self.key)
            pool.complete([self.job])
            chains = cache.read(self.job.key)
        if chains is None:
            raise SamplingError(f"{cache.entry(self.job.key)}: the fit could not be read back.")
        return chains


def plan(
    requests: Iterable[Request],
    *,
    seed: int | None = None,
    engine: str | None = None,
    draft: bool | None = None,
    draws: int | None = None,
) -> list[Plan]:
    """Check and prepare each request, so that a mistake shows before any sampling starts."""
    return list(map(_planner(seed, engine, draft, draws), list(requests)))


def _planner(
    seed: int | None = None,
    engine: str | None = None,
    draft: bool | None = None,
    draws: int | None = None,
) -> Callable[[Request], Plan]:
    """Plans one request at a time, and shares the work that requests have in common."""
    settings = _settings(seed, engine, draft, draws)
    usual = _settings(seed, engine, draft, None)
    shipped = functools.cache(load_stock)
    named: dict[int, dict[str, Run]] = {}
    ready: list[tuple[Stock, Model, Stock, Prepared]] = []

    def inputs(model: Model, stock: Stock) -> tuple[Stock, Prepared]:
        """Prepared once, however many runs ask for them or descend from one that does."""
        for other_stock, other, seen, prepared in ready:
            # A changed setting that has no effect is named as unused, even at its default.
            if other_stock is stock and other == model and other._changed == model._changed:
                return seen, prepared
        seen = model.seen(replace(stock))  # a copy, which no later edit to the stock can reach
        ready.append((stock, model, seen, _prepared(model, seen)))
        return ready[-1][2:]

    parents: dict[tuple[int, int], Job] = {}

    def prepare(run: Run, stock: Stock, settings: Settings) -> Plan:
        model = run.model.resolved(stock)
        seen, prepared = inputs(model, stock)
        job = _job(run, prepared, settings)
        if run.parent:
            parent_stock = run.parent_stock or stock
            family = id(run.parent), id(parent_stock)
            if family not in parents:
                parents[family] = prepare(run.parent, parent_stock, usual).job
            # A change that changes nothing is the parent's own fit.
            if job.key != replace(parents[family], parent=None).key:
                job = replace(job, parent=parents[family])
            else:
                job = parents[family]
        return Plan(replace(run, model=model), prepared, job, seen)

    def one(request: Request) -> Plan:
        run, stock = request if isinstance(request, tuple) else (request, None)
        if isinstance(run, str):
            if id(stock) not in named:
                named[id(stock)] = runs.known(stock or shipped("clyde"))
            run = runs.find(run, named[id(stock)])
        if stock is None and run.stock is None:
            raise UserError(f"{run.name} has no data of its own: give it a stock folder (--stock).")
        return prepare(run, stock or shipped(str(run.stock)), settings)

    return one


def plan_prepared(
    name: str,
    model: Model,
    prepared: Prepared,
    *,
    description: str = "",
    seed: int | None = None,
    engine: str | None = None,
    draft: bool | None = None,
    draws: int | None = None,
) -> Plan:
    """The plan of `fit_prepared`, so that `complete` can make many such fits at once."""
    run = Run(name, description, model, stock=None)
    return Plan(run, prepared, _job(run, prepared, _settings(seed, engine, draft, draws)), None)


def _possible(requests: Sequence[Request], **options: Any) -> list[Plan]:
    """The `plan` of those requests that the project's own Stan programs can run."""
    one, plans = _planner(**options), []
    for request in requests:
        with suppress(OldProgram):
            plans.append(one(request))
    return plans


def usual_keys(every: Iterable[Run]) -> set[str]:
    """The keys of these runs and their parents, in full and in draft, on each engine here."""
    plans = _possible(list(every), draft=False)

    def under(job: Job, settings: Settings) -> Job:
        own = {name: getattr(job.settings, name) for name in ("acceptance", "dispersed")}
        parent = job.parent and under(job.parent, settings)
        return replace(job, settings=replace(settings, **own), parent=parent)

    ways = {
        _settings(None, e, draft, None) for e in ("auto", "embedded") for draft in (False, True)
    }
    return {key for each in plans for way in ways for key in under(each.job, way).lineage}


def _prepared(model: Model, stock: Stock) -> Prepared:
    if not type(model).__module__.startswith("clyde.models."):  # another may read more than this
        return model.prepare(stock)
    key = f"{model} {sorted(model._changed)} {stock.name} {stock.digest}"
    return _per_build.once(key, lambda: model.prepare(stock))


def _settings(
    seed: int | None, engine: str | None, draft: bool | None, draws: int | None
) -> Settings:
    if draft is None:
        draft = os.environ.get("CLYDE_DRAFT", "") not in ("", "0")
    if seed is not None and seed < 0:
        raise UserError(f"The seed must be 0 or more, not {seed}.")
    if draws is not None and draws < 10:
        raise UserError(f"draws must be 10 or more, not {draws}.")
    usual = Settings(*engines.choose(engine or os.environ.get("CLYDE_ENGINE") or "embedded"))
    return replace(
        usual,
        seed=usual.seed if seed is None else seed,
        draft=draft,
        draws=min(draws or usual.draws, _DRAFT_DRAWS) if draft else draws or usual.draws,
        persist=not draft and draws is None,
    )


def _job(run: Run, prepared: Prepared, settings: Settings) -> Job:
    path = paths.stan(run.model.program)
    source = read_program(path)
    words = set(re.findall(r"\w+", source))  # a project keeps its own copy, which may be older
    for name, purpose in prepared.needs.items():
        if name not in words:
            raise OldProgram(
                f"{path} is from an earlier release, too old for {purpose}. Run `clyde init` "
                "into a new folder, and copy its stan/ here."
            )
    start = {n: v for n, v in prepared.start.items() if np.size(v) or n in words}
    return Job(
        name=run.name,
        source=source,
        data=prepared.data,
        start=start,
        dims=prepared.dims,
        coords={dim: np.asarray(labels).tolist() for dim, labels in prepared.coords.items()},
        reported=prepared.reported,
        judged=()
        if run.reported_only and prepared.reported
        else (*prepared.start, *prepared.priors),
        settings=replace(
            settings,
            acceptance=run.model.target_acceptance,
            dispersed=run.dispersed,
            gradients=run.gradients or settings.gradients,
        ),
    )
