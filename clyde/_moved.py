"""What earlier releases had under other names stays importable under those."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any


def _each(old: str, new: str, names: str) -> dict[str, str]:
    return {f"{old}{name}": f"{new}{name}" for name in names.split()}


# Modules and packages. Both sides leave out the leading "clyde.".
_MODULES = {
    # From c5ed469
    **_each("report.", "publishing.", "build citations downloads extension kernel"),
    **_each("report.", "publishing.", "pdf project site"),
    **_each("readers.", "readers.tables.", "cells numerals table"),
    **_each("readers.", "readers.folder.", "description inventory writer"),
    "report.typeset": "publishing.typeset",
    "report.claims": "studies.reproduction",
    "report.results": "results.files",
    "report.spreadsheets": "results.spreadsheets",
    "readers.folder_tables": "readers.folder.layouts",
    "readers.lowestoft_files": "other_stocks.lowestoft.roles",
    "readers.lowestoft_import": "other_stocks.lowestoft.convert",
    # From 06aea3a
    **_each("", "studies.", "benchmark reproduction review selftest"),
    **_each("report.", "report.page.", "names notes text"),
    **_each("report.", "report.tables.", "comparison conclusions diagnostics differences inputs"),
    **_each("report.", "report.tables.", "options outlook profile provenance scorecard verdicts"),
    **_each("readers.", "other_stocks.", "ices lowestoft"),
    **_each("cli.", "other_stocks.commands.", "assess importing"),
    **_each("cli.companions_", "companions.commands.", "cod length survey"),
    "sources": "studies.named_fits",
    "projecting": "studies.scenarios",
    "report.style": "report.figures.style",
    "report.assessment": "other_stocks.assessment",
    "publishing.compact": "other_stocks.compact",
    "companions.shared": "companions.presentation",
}

# Single names, and the module that has each now. The module that lost one calls `forward`.
_NAMES = {
    "readers.import_lowestoft": "other_stocks.lowestoft.convert",
    "readers.folder.Array": "readers.folder.assembly",
    "companions.survey.tables.is_mature": "companions.survey._first_release",
    "other_stocks.assessment.book": "other_stocks.compact",
    "sampling.engines.Embedded": "sampling._first_release",
    "sampling.tuning.tune": "sampling._first_release",
    "report.page.text.check": "report.page.display",
    **{
        f"report.page.{name}": "report.page.display"
        for name in ("MISSING_GLYPH", "format_inline_values", "html", "save", "say", "show")
    },
    **{
        f"report.tables.{name}": "report.page.table_markup"
        for name in ("Format", "flatten", "markdown", "verdict")
    },
}


def _new_name(module: str) -> str | None:
    """By the longest prefix, so that a moved package takes its modules with it."""
    parts = module.split(".")
    for end in range(len(parts), 1, -1) if parts[0] == "clyde" else ():
        if new := _MODULES.get(".".join(parts[1:end])):
            return ".".join(["clyde", new, *parts[end:]])
    return None


class OldNames:
    """An import hook that answers an old name with the module itself.

    It must come first in `sys.meta_path`, or a moved package's modules would be loaded twice.
    """

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if not _new_name(name):
            return None
        # A file that is really there comes first. A folder with only stale bytecode has no origin.
        folder = Path(__file__).parent.joinpath(*name.split(".")[1:-1])
        real = PathFinder.find_spec(name, [str(folder)])
        return real if real and real.origin else ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(_new_name(module.__name__)))


def attribute(module: str, name: str) -> Any:
    """A name or submodule that has left `module`."""
    old = f"{module}.{name}".removeprefix("clyde.")
    if old in _NAMES:
        return getattr(import_module(f"clyde.{_NAMES[old]}"), name)
    if old in _MODULES:
        return import_module(f"clyde.{old}")
    raise AttributeError(f"module '{module}' has no attribute '{name}'")


def forward(module: str) -> None:
    """Have a module answer for what has left it, without importing that until it is asked for."""
    vars(sys.modules[module])["__getattr__"] = lambda name: attribute(module, name)
