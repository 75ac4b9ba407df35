"""The checks of the Clyde's main runs, and the paper's conclusions tested on every run."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from clyde import _per_build, fitting, runs
from clyde.analysis import agreement, checks, conclusions, simulation
from clyde.fits import Fit, lean, reduced
from clyde.models.base import Run
from clyde.report.tables import diagnostics
from clyde.stock import Stock
from clyde.studies import selftest

REPLICATES = 10
LOSSLESS = 5  # sets of data simulated with no other loss


@dataclass(frozen=True)
class Examination:
    """A run's `checks.table`, and the evidence behind it."""

    table: pd.DataFrame
    statistics: dict[str, pd.DataFrame]
    fit: Fit
    peels: list[Fit]
    without: list[Fit]  # each lacks one survey
    replicates: pd.DataFrame
    recovery: pd.DataFrame


def examine(run: Run, stock: Stock) -> Examination:
    """Every check of a run. Only `base` has refits from far-apart starts and fewer surveys."""
    fit, *peels = fitting.fit_many([(each, stock) for each in (run, *runs.peels(run, stock))])
    peels = [lean(peel) for peel in peels]
    further = [runs.DISPERSED, *runs.leave_one_out(run, stock)] if run == runs.BASE else []
    others = [_headline_only(each) for each in fitting.fit_many([(x, stock) for x in further])]
    found, replicates = _per_build.once(
        f"checks {stock.digest} {[(x.title, x.provenance['key']) for x in (fit, *peels, *others)]}",
        lambda: (
            checks.statistics(fit, peels, next(iter(others), None), others[1:]),
            selftest.replicates(run, stock, REPLICATES),
        ),
    )
    recovery = simulation.recovery(replicates)
    table = checks.judge(found, [fit, *peels, *others], recovery)
    return Examination(table, found, fit, peels, others[1:], replicates, recovery)


def self_tests(stock: Stock, **options: Any) -> list[tuple[Run, Stock]]:
    """The refits that `examine` asks for. The options are those of `fitting.fit`."""
    return [
        request
        for run in (runs.BASE, runs.INTEGRATED)
        for request in selftest.requests(run, stock, fitting.fit(run, stock, **options), REPLICATES)
    ]


def lossless(stock: Stock, **options: Any) -> list[tuple[Run, Stock]]:
    """Refits of the other-loss run, to data simulated from the run with recorded catches alone."""
    truth = fitting.fit(runs.STATES[0], stock, **options)
    return selftest.requests(runs.STATES[-1], stock, truth, LOSSLESS)


def _refits(stock: Stock, **options: Any) -> list[tuple[Run, Stock]]:
    """Every fit to simulated data that the book's chapters ask for."""
    named, tested = runs.named(stock), [(runs.BASE, stock.until(runs.PAPER_LAST_YEAR))]
    if runs.SAME_NET.name in named:
        no_loss = fitting.fit(runs.SAME_NET, stock, **options)
        wanted = selftest.requests(runs.SAME_NET_LOSS, stock, no_loss, LOSSLESS)
    elif runs.STATES[-1].name in named:  # these two are the books of earlier releases
        wanted, tested = lossless(stock, **options), [*tested, (runs.INTEGRATED, stock)]
    else:
        return self_tests(stock, **options)
    for run, data in tested:
        wanted += selftest.requests(run, data, fitting.fit(run, data, **options), REPLICATES)
    return wanted


def side_by_side(stock: Stock) -> pd.DataFrame:
    """The checks of `base` and `integrated`, as a table for readers."""
    both = (runs.BASE, runs.INTEGRATED)
    return diagnostics.side_by_side({run.title: examine(run, stock).table for run in both})


def one_at_a_time(many: Iterable[Run | str], stock: Stock) -> Iterator[Fit]:
    """Sampled side by side, then handed over one at a time to spare memory."""
    waiting = fitting.fit_many([(run, stock) for run in many])
    while waiting:
        yield waiting.pop(0)


def _headline_only(fit: Fit) -> Fit:
    return reduced(fit, lambda whole: whole[agreement.headline(replace(fit, posterior=whole))])


def _families(stock: Stock) -> dict[str, str]:
    """The heading under which each named run is listed, in the order of listing."""
    groups: dict[str, Iterable[Run]] = {
        "Main": [runs.BASE, runs.INTEGRATED],
        "Explanations": [*runs.STATES, *runs.EFFICIENCIES],
        "Ensemble": runs.ENSEMBLE,
        "Sensitivity": runs.SENSITIVITY,
        "Creels": [*runs.CREEL, *runs.CREEL_LANDINGS],
        "Cap": [*runs.F_BOUNDS, runs.UNBOUNDED_F],
        "Bridge": runs.BRIDGE,
        "Integrated priors": runs.INTEGRATED_PRIORS,
        "Production": [runs.SPM, runs.SPM_WIDE_B0],
        "Base peels": runs.peels(runs.BASE, stock),
        "Integrated peels": runs.peels(runs.INTEGRATED, stock),
        **{f"{run.title} peels": runs.peels(run, stock) for run in runs.STATES},
        "Production peels": runs.peels(runs.SPM, stock),
    }
    named = runs.named(stock)
    placed = {
        run.name: title for title, group in groups.items() for run in group if run.name in named
    }
    return placed | {name: "Other" for name in named if name not in placed}


def convergence(stock: Stock) -> pd.DataFrame:
    """A row for each distinct fit of a named run, with its `family` and `title`."""
    family = _families(stock)
    fits = checks.distinct(fitting.fit_many([(name, stock) for name in family]))
    return pd.DataFrame(
        {"family": family[fit.name], "title": fit.title, "converged": fit.convergence.converged}
        | asdict(fit.convergence)
        for fit in fits
    )


def chances(stock: Stock) -> pd.DataFrame:
    """`conclusions.chances` for every named run, by `run` and `conclusion`.

    Runs that are one and the same fit have the same `key`.
    """
    family = _families(stock)
    rows = {
        fit.name: conclusions.chances(fit).assign(
            family=family[fit.name], title=fit.title, key=fit.provenance["key"]
        )
        for fit in one_at_a_time(family, stock)
    }
    return pd.concat(rows, names=["run", "conclusion"])
