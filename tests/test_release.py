"""What was made with a release, or written against it, works with this package."""

import ast
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
import xarray as xr
from support import chapters, releases

import clyde
from clyde.cli import main
from clyde.companions.length_based.simulation import simulate

pytestmark = pytest.mark.slow

MADE_BY_INIT = ("book", "stan", "data", "_config.yml", "_toc.yml")
READ_STOCKS = """
import pickle, sys, clyde
stocks = {folder: vars(clyde.load_stock(folder)) for folder in sys.argv[1:]}
pickle.dump((clyde.__file__, stocks), sys.stdout.buffer)
"""


@pytest.fixture(scope="module", params=releases.COMMITS)
def release(request, tmp_path_factory):
    return releases.unpack(request.param, tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="module")
def project(release, tmp_path_factory):
    """The working folder is a project as the released `clyde init` made it, with its own cache."""
    folder = tmp_path_factory.mktemp("project")
    for name in MADE_BY_INIT:
        (shutil.copytree if (release / name).is_dir() else shutil.copy)(
            release / name, folder / name
        )
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.delenv("CLYDE_PROJECT", raising=False)
        patch.delenv("CLYDE_CACHE", raising=False)
        yield folder


def test_every_name_that_the_chapters_take_from_a_module_exists(release):
    """Finds in seconds most of what the build below would find in minutes."""
    checked, missing = 0, set()
    for path in sorted((release / "book").glob("*.md")):
        cells = chapters.read(path).cells
        code = [cell.source for cell in cells if cell.cell_type == "code"]
        code += [f"({each})" for cell in cells for each in chapters.INLINE.findall(cell.source)]
        nodes, names = list(ast.walk(ast.parse("\n".join(code)))), {}
        for node in nodes:
            if isinstance(node, ast.Import | ast.ImportFrom):
                exec(ast.unparse(node), names)
        for node in nodes:
            if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                module = names.get(node.value.id)
                if isinstance(module, ModuleType) and module.__name__.startswith("clyde"):
                    checked += 1
                    if not hasattr(module, node.attr):
                        missing.add(f"{path.name}: {module.__name__}.{node.attr}")
    assert checked > 300 and not missing, sorted(missing)


def test_the_project_lists_its_runs_and_marks_those_that_need_a_newer_program(project, capsys):
    assert main(["runs"]) == 0
    listed = capsys.readouterr().out
    assert re.search(r"(?m)^base +(-|cached) ", listed)
    assert re.search(r"(?m)^same_net_loss +too new ", listed)


def test_the_project_builds_some_chapters(project, tmp_path):
    some = ["data", "model", "fit"]
    assert main(["build", "--draft", "--out", str(tmp_path), "--only", *some]) == 0
    for name in some:
        assert "<figure" in (tmp_path / "html" / f"{name}.html").read_text("utf-8")
    assert (tmp_path / "pdf/clyde-cod.pdf").read_bytes().startswith(b"%PDF")


def test_the_project_builds_a_draft(project):
    assert main(["build", "--draft"]) == 0
    built = project / "_build"
    for source in (project / "book").glob("*.md"):
        assert "</article>" in (built / "html" / f"{source.stem}.html").read_text("utf-8")
    assert (built / "pdf/clyde-cod.pdf").read_bytes().startswith(b"%PDF")
    for name in ("runs.csv", "scorecard.csv", "results.xlsx", "base/summary.csv"):
        assert (built / "results" / name).is_file()


def test_the_manuals_python_examples_run(release, project, monkeypatch):
    monkeypatch.setenv("CLYDE_DRAFT", "1")
    inputs, _ = simulate()  # stands for the reader's own two tables
    inputs.lengths.to_csv("lengths.csv", index=False)
    inputs.years.to_csv("years.csv")
    pages = [release / "README.md", *sorted((release / "docs").glob("*.md"))]
    examples = {
        page.name: re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text("utf-8"))
        for page in pages
    }
    assert sum(map(len, examples.values())) >= 3
    for page, blocks in ((page, blocks) for page, blocks in examples.items() if blocks):
        exec(compile("\n".join(blocks), page, "exec"), names := {})
        assert names["fit" if "fit" in names else "forecast"].draws.sizes["sample"] > 0


def test_the_stock_folders_read_as_the_release_read_them(release):
    folders = [str(path.parent) for path in release.rglob("stock.toml")]
    done = subprocess.run(
        [sys.executable, "-c", READ_STOCKS, *folders],
        env={**os.environ, "PYTHONPATH": str(release)},
        cwd=release,
        capture_output=True,
        check=True,
    )
    reader, stocks = pickle.loads(done.stdout)
    assert Path(reader).is_relative_to(release) and len(stocks) >= 3
    for folder, was in stocks.items():
        stock = clyde.load_stock(folder)
        for name, values in was.pop("data").data_vars.items():
            xr.testing.assert_equal(stock.data[name], values)
            assert values.attrs.items() <= stock.data[name].attrs.items()
        assert {name: getattr(stock, name) for name in was} == was


def test_the_saved_fit_opens_whole(release):
    path = release / "tests/fixtures/fit_format_1.nc"
    fit = clyde.Fit.open(path)
    groups = {
        "posterior": fit.posterior,
        "sample_stats": fit.sample_stats,
        "observed_data": fit.observed,
        "constant_data": fit.constants,
    }
    with xr.open_datatree(path, engine="h5netcdf") as saved:
        assert set(saved.children) == set(groups)
        for group, opened in groups.items():
            for name, values in saved[group].data_vars.items():
                np.testing.assert_array_equal(opened[name], values)
    assert fit.settings and fit.priors and fit.provenance["key"] and fit.title
    assert np.isfinite(clyde.reference_points(fit).f_msy).any()
