"""Imports point one way, from the commands back towards the data."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import clyde

PACKAGE = Path(clyde.__file__).parent
ORDER = (
    *("_moved", "_shared", "errors", "paths", "stock", "readers", "models", "runs", "sampling"),
    *("fits", "fitting", "analysis", "results", "report", "selftest", "review", "reproduction"),
    *(
        "sources",
        "projecting",
        "benchmark",
        "publishing",
        "companions",
        "__init__",
        "cli",
        "__main__",
    ),
)
FITTING = {"fitting", "sampling"}
NEVER = {
    "sampling": {"stock", "readers", "models", "runs"},  # knows nothing of fish
    "analysis": FITTING | {"readers", "paths"},
    "results": FITTING,
    "report": FITTING,
    "publishing": {"models", "runs", "analysis", "selftest", "reproduction", "review"},
    "companions": {"publishing"},
}


def imported(source, package):
    """The parts of clyde that a module imports, wherever in it. The top level is `__init__`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        for top, part, *_ in (f"{name}.".split(".") for name in names):
            if top == "clyde":
                yield part if part in ORDER else "__init__"


def test_every_kind_of_import_is_seen():
    source = "import clyde, os\ndef f():\n from clyde import fit, runs\n from ..cli import main"
    assert list(imported(source, "clyde.report")) == ["__init__", "__init__", "runs", "cli"]


def test_every_part_has_its_place():
    parts = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert {part.removesuffix(".py") for part in parts} <= set(ORDER)


@pytest.mark.parametrize("part", ORDER)
def test_a_part_imports_only_what_comes_before_it(part):
    allowed = set(ORDER[: ORDER.index(part) + 1]) - NEVER.get(part, set())
    if part == "companions":  # they may use the public interface, as a chapter does
        allowed.add("__init__")
    wrong = [
        f"{path.relative_to(PACKAGE)} imports {other}"
        for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
        for other in imported(
            path.read_text("utf-8"), ".".join(path.relative_to(PACKAGE.parent).parent.parts)
        )
        if other not in allowed
    ]
    assert wrong == []
