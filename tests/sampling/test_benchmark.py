import os
import sys
from dataclasses import replace

import pytest
from support import toy

import clyde
from clyde import fitting, runs
from clyde.errors import UserError
from clyde.sampling import cache
from clyde.studies import benchmark


def test_one_run_gives_every_row_and_keeps_the_cold_build(project, monkeypatch):
    for name in ("book/msy.md", "data/notes.txt", "_config.yml", "_toc.yml"):
        (project / name).parent.mkdir(exist_ok=True)
        (project / name).write_text("As written.")
    monkeypatch.setattr(fitting, "load_stock", lambda *_: toy.stock())
    monkeypatch.setattr(runs, "BASE", replace(toy.RUN, stock="toy"))
    monkeypatch.setattr(runs, "named", lambda _: {1: runs.BASE, 2: runs.BASE.with_changes(sd=1)})
    monkeypatch.setenv("CLYDE_EXTERNAL_DATA", str(project / "data"))
    folder, seconds = project / "timed", iter((600, 10, 25))

    def build(root, folder, engine):
        with monkeypatch.context() as inside:
            inside.setenv("CLYDE_CACHE", str(folder / "cache"))
            for fit in clyde.fit_many([runs.BASE, runs.BASE.with_changes("dear", sd=1)]):
                chains = cache.read(key := fit.provenance["key"])
                record = {"seconds": 30 if fit.name == "dear" else 20}
                cache.write(key, replace(chains, record=record), fit.name)
        (folder / "book").mkdir(exist_ok=True)
        (folder / "book/page").write_text(page := (root / "book/msy.md").read_text())
        built.append(page)
        return benchmark._Cost(next(seconds), 1, 2_100_000_000, until_site=250)

    built = []
    monkeypatch.setattr(benchmark, "_build", build)
    said = "\n".join(benchmark.book_costs(folder, "embedded", baseline_seconds=100))
    for row in (
        f"External data: {project / 'data'}",
        "Cold build: 6.00 baseline fits",
        "Until there is a site: 2.50 baseline fits",
        "the dearest: dear 30, toy 20",
        "The dearest single fit: 1.50 times base",
        "The dearest named fit: 1.2 times the median one",
        "Cache on disk: 0 MB",
        "Peak memory: 2.10 GB",
        "nothing changed: 0.10 baseline fits",
        "one chapter (msy): 0.25 baseline fits",
    ):
        assert row in said
    assert built[0] == built[1] != built[2]
    assert (folder / "book/page").read_text() == (project / "book/msy.md").read_text() == built[0]
    assert sorted(os.listdir(folder)) == ["book", "cache"]


def test_a_build_is_run_in_its_own_cache_and_its_failure_stops_the_benchmark(tmp_path, monkeypatch):
    script = (
        "import os; assert os.environ['CLYDE_CACHE'].endswith('good/cache'.replace('/', os.sep))"
    )
    start = benchmark.subprocess.Popen
    monkeypatch.setattr(
        benchmark.subprocess,
        "Popen",
        lambda command, env, stdout: start([sys.executable, "-c", script], env=env),
    )
    assert benchmark._build(tmp_path, tmp_path / "good", "embedded").memory > 0
    with pytest.raises(UserError, match="the build failed"):
        benchmark._build(tmp_path, tmp_path / "bad", "embedded")


def test_the_baseline_and_our_fits_are_compared(project, monkeypatch):
    rows = [("baseline", 200.0, 100.0), ("base", 20.0, 500.0)]
    monkeypatch.setattr(benchmark.engines, "choose", lambda engine: None)
    monkeypatch.setattr(fitting, "load_stock", toy.stock)
    monkeypatch.setattr(benchmark, "_lengthened", lambda stock, times: times)
    monkeypatch.setattr(benchmark, "_gradient_seconds", lambda times: times * 1e-4)
    monkeypatch.setattr(benchmark, "_fits", lambda stock, seed, engine: rows)
    monkeypatch.setattr(benchmark, "_against_nutpie", lambda stock, engine: [])
    *_, last = benchmark.report(1, "embedded", None)
    assert last == "base: 20.0 CPU s, 25.0 a second, 50.0 times"
    with pytest.raises(UserError, match="is not empty"):
        next(benchmark.report(1, "embedded", project))
