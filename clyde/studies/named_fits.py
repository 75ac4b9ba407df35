"""What a request can name (a run, a group of them, a stock folder, a saved fit) and its fits."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from clyde import fitting, runs
from clyde.errors import UserError, unknown
from clyde.fits import Fit
from clyde.models.base import Run
from clyde.runs import _GROUPS
from clyde.stock import Stock

ENSEMBLE = "ensemble"

Source = Fit | tuple[Run, Stock | None]


class Batch:
    """Saved fits and runs, all checked and prepared, so that a mistake shows before sampling."""

    def __init__(self, sources: Sequence[Source], **sampling: Any) -> None:
        self._sources = sources
        self.plans = fitting.plan([s for s in sources if not isinstance(s, Fit)], **sampling)

    def fits(self, jobs: int | None = None, scheduler: str | None = None) -> list[Fit]:
        fitted = iter(fitting.complete(self.plans, jobs, scheduler) if self.plans else ())
        return [each if isinstance(each, Fit) else next(fitted) for each in self._sources]


def named(name: str, known: Mapping[str, Run]) -> list[Run]:
    """The run of this name, or the members of a group such as `readings`."""
    if name not in _GROUPS and name not in known:
        raise UserError(unknown("run", name, [*known, *_GROUPS]))
    return list(_GROUPS[name]) if name in _GROUPS else [known[name]]


def find(word: str, known: Mapping[str, Run]) -> Sequence[Run | Fit | Stock]:
    """What a word stands for. A run's name comes before a file or folder of that name."""
    path = Path(word)
    if word in known or word in _GROUPS:
        return named(word, known)
    if path.is_file():
        return [Fit.open(path)]
    if (path / "fit.nc").is_file() and not (path / "stock.toml").exists():
        return [Fit.open(path / "fit.nc")]
    if path.is_dir():
        return [fitting.load_stock(path)]
    if path.name != word or path.suffix == ".nc":
        raise UserError(f"{word}: there is no such file or folder.")
    return named(word, known)


def compared(
    words: Sequence[str], known: Mapping[str, Run], stock: Stock | None, changes: Mapping[str, Any]
) -> list[Source]:
    """The fits that `clyde compare` was asked for, each under a name of its own.

    A stock folder is fitted with the first run or group named, or else the first saved fit's run.
    Each named run, or without one each folder, is also fitted with the `changes`.
    """
    found = [(word, each) for word in dict.fromkeys(words) for each in find(word, known)]
    chosen = {each.name: each for _, each in found if isinstance(each, Run)}
    if stock and not chosen:
        raise UserError("--stock gives its data to named runs. Name a run, or list the folder too.")
    saved = [known[each.name] for _, each in found if isinstance(each, Fit) and each.name in known]
    first = next((word for word, each in found if isinstance(each, Run)), None)
    models = named(first, known) if first else saved[:1]
    sources: dict[str, Source] = {}
    for word, each in found:
        if isinstance(each, Run):
            sources[each.name] = each, stock
        elif isinstance(each, Fit):
            name, about = f"saved {word}", f"A saved fit of {each.name}"
            provenance = each.provenance | {"title": ""}
            sources[name] = replace(each, name=name, description=about, provenance=provenance)
        else:
            for run in (on(model, word) for model in models or [runs.for_stock(each)]):
                sources[run.name] = run, each
    if changes:
        changeable = [sources[name] for name in chosen or sources]
        pairs = [each for each in changeable if not isinstance(each, Fit)]
        if not pairs:
            raise UserError("--set cannot change a saved fit. Name a run or a stock folder too.")
        return [*sources.values(), *((run.with_changes(**changes), data) for run, data in pairs)]
    return list(sources.values())


def on(run: Run, folder: str) -> Run:
    """The run under a name that says it was fitted to this stock folder."""
    where = Path(folder).as_posix()
    about = f"{run.description}, fitted to the data in {where}"
    return replace(run, name=f"{run.name} on {where}", description=about, title="")


def paired(fits: Sequence[Fit], words: Sequence[str]) -> list[list[Fit]]:
    """The fits that are compared with each other. Each member of a group goes with its own refits.

    That holds if one group is named and all else is refitted from it. Otherwise there is one list.
    """
    members = [run.name for run in _GROUPS.get(words[0], ())]
    lists = [[fit for fit in fits if re.match(rf"{name}\b", fit.name)] for name in members]
    whole = sum(map(len, lists)) == len(fits) > len(members)
    return lists if whole else [list(fits)]


def across(
    run: Run, setting: str, values: Sequence[Any], known: Mapping[str, Run], stock: Stock | None
) -> list[Run]:
    """The run at each value of a setting. Where a named run is just that, its fit is reused."""
    wanted = [run.with_changes(**{setting: value}) for value in values]
    if stock is None and run.stock is None:
        return wanted
    data = stock or fitting.load_stock(str(run.stock))
    kin = [
        (each.model.resolved(data), each)
        for each in (run, *known.values())
        if type(each.model) is type(run.model) and each.stock == run.stock and not each.dispersed
    ]
    chosen = {}
    for each in wanted:
        model = each.model.resolved(data)
        chosen[getattr(model, setting)] = next((r for same, r in kin if same == model), each)
    if len(chosen) < 2:
        raise UserError(f"a profile needs two or more different values of {setting}.")
    return list(chosen.values())
