"""Imports point one way, from the commands back towards the data."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import clyde
from clyde import _moved

PACKAGE = Path(clyde.__file__).parent
CORE = (
    *("_moved", "_per_build", "errors", "paths", "stock", "readers", "models", "runs", "_what_if"),
    *("sampling", "_likelihood", "fits", "fitting", "analysis", "results", "report", "studies"),
    *("publishing", "__init__", "cli", "__main__"),
)
LEAVES = ("other_stocks", "companions")
ORDER = CORE + LEAVES
FITTING = {"fitting", "sampling"}
NEVER = {
    "sampling": {"stock", "readers", "models", "runs"},  # knows nothing of fish
    "analysis": FITTING | {"readers", "paths"},
    "results": FITTING,
    "report": FITTING,
    "publishing": {"models", "runs", "analysis", "studies"},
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
    wrong = [
        f"{path.relative_to(PACKAGE)} imports {other}"
        for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
        for other in imported(
            path.read_text("utf-8"), ".".join(path.relative_to(PACKAGE.parent).parent.parts)
        )
        if other not in allowed
    ]
    assert wrong == []


def test_only_the_list_of_commands_names_a_leaf():
    naming = [
        path.relative_to(PACKAGE).as_posix()
        for path in sorted(PACKAGE.rglob("*.py"))
        if path.relative_to(PACKAGE).parts[0] not in LEAVES
        and re.search(r"\b(companions|other_stocks)\.\w", path.read_text("utf-8"))
    ]
    assert naming == ["_moved.py", "cli/__init__.py"]


def test_the_companions_take_only_ices_files_from_the_other_leaf():
    source = "".join(path.read_text("utf-8") for path in PACKAGE.glob("companions/**/*.py"))
    assert set(re.findall(r"clyde\.other_stocks\S*", source)) <= {"clyde.other_stocks.ices"}


def test_a_fit_and_a_chapter_load_no_leaf():
    code = "import sys, clyde.fitting, clyde.report; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "clyde.readers" in loaded
    assert [name for name in loaded if name.startswith(tuple(f"clyde.{x}" for x in LEAVES))] == []


def test_no_modules_import_each_other_in_a_circle():
    files = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    uses = {
        name: {
            module
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom)
            for module in (node.module, *(f"{node.module}.{each.name}" for each in node.names))
            if module in files
        }
        for name, path in files.items()
    }
    assert len(list(TopologicalSorter(uses).static_order())) == len(files)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *_moved._MODULES.items(),
        ("readers.lowestoft.parse", "other_stocks.lowestoft.parse"),
    ],
)
def test_an_old_path_gives_the_same_module(old, new):
    module = import_module(f"clyde.{old}")
    assert module is import_module(f"clyde.{new}") and module.__name__ == f"clyde.{new}"


@pytest.mark.parametrize(("old", "home"), _moved._NAMES.items())
def test_an_old_name_gives_the_same_object(old, home):
    module, _, name = f"clyde.{old}".rpartition(".")
    assert getattr(import_module(module), name) is vars(import_module(f"clyde.{home}"))[name]


def test_a_new_file_at_an_old_path_is_not_hidden(tmp_path):
    files = {"review.py": "NEW = 1", "selftest/__pycache__/stale": "", "studies/selftest.py": ""}
    files |= {name: (PACKAGE / name).read_text("utf-8") for name in ("__init__.py", "_moved.py")}
    for name, text in files.items():
        (tmp_path / "clyde" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "clyde" / name).write_text(text, "utf-8")
    code = "import clyde.selftest; print(clyde.review.NEW, clyde.selftest.__name__)"
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert said.split() == ["1", "clyde.studies.selftest"]
