"""What a rebuild repeats, reuses and replaces. A stand-in takes the place of Jupyter Book."""

import shutil
from dataclasses import replace
from types import SimpleNamespace

import pytest

from clyde import Fit, fitting, paths, runs
from clyde.cli import build as command
from clyde.cli import main
from clyde.errors import UserError
from clyde.publishing import build, reuse, site, stages
from clyde.report.page import notes
from clyde.results import files
from clyde.sampling import engines, pool
from clyde.studies import review

TOC = "format: jb-book\nroot: book/index\nparts: [chapters: [file: book/a, file: book/b]]\n"


class Project:
    """In its chapters, each line after the first names a file to leave, then the text for it."""

    def __init__(self, root):
        self.root, self.ran, self.env = root, [], None
        for name in ("book/index.md", "stan/a.stan", "data/a.csv", "far/a.csv", "package/a.py"):
            self.write(name, "1")
        self.write("_toc.yml", TOC)
        self.write("_config.yml", "title: A")
        self.chapter("a"), self.chapter("b")

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)

    def chapter(self, name, *lines):
        self.write(f"book/{name}.md", "\n".join(["{code-cell}", *lines]))

    def site(self, work, config, toc, env, jobs):
        self.env = env
        for name in (entry["file"] for entry in site.entries(toc)):
            page = work / "pages" / name
            if not page.exists():
                self.ran.append(name)
                lines = (work / f"book/{name}.md").read_text().splitlines()[1:]
                if "fail" in lines:
                    raise UserError("The report did not build")
                for file, text in (line.split(" ", 1) for line in [*lines, f"{notes.RECORD} {{}}"]):
                    self.write(page / file, text)
        self.write(work / "html/index.html", config.get("html", {}).get("announcement", "page"))

    def build(self, fits=(), **options):
        self.ran.clear()
        options = build.Options(self.root / "out", pdf=False, **options)
        return build.build(build.project_book(), options, lambda: fits)


@pytest.fixture
def project(tmp_path, monkeypatch):
    project = Project(tmp_path)
    monkeypatch.setenv("CLYDE_PROJECT", str(tmp_path))
    monkeypatch.setenv("CLYDE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("CLYDE_EXTERNAL_DATA", str(tmp_path / "far"))
    monkeypatch.setattr(reuse, "PACKAGE", tmp_path / "package")
    monkeypatch.setattr(engines, "choose", lambda name: (name, "1"))
    monkeypatch.setattr(site, "build", project.site)
    assert project.build().changed and project.ran == ["a", "b"]
    return project


def test_the_package_that_is_watched_is_this_one():
    assert (reuse.PACKAGE / "fitting.py").is_file()


def test_nothing_is_repeated_when_nothing_has_changed(project):
    project.write("package/__pycache__/a.pyc", "2")
    project.write("book/.ipynb_checkpoints/a.md", "2")
    assert not project.build(jobs=7, scheduler="elsewhere").changed and project.ran == []


@pytest.mark.parametrize(
    ("name", "text", "ran"),
    [
        ("book/a.md", "{code-cell} ", ["a"]),
        ("book/index.md", "2", []),
        ("book/helper.py", "2", ["a", "b"]),
        ("package/a.py", "2", ["a", "b"]),
        ("stan/a.stan", "2", ["a", "b"]),
        ("data/a.csv", "2", ["a", "b"]),
        ("data/new/b.csv", "1", ["a", "b"]),
        ("far/a.csv", "22", ["a", "b"]),
        ("_config.yml", "title: B", ["a", "b"]),
        ("out/html/index.html", "spoilt", []),
    ],
)
def test_a_changed_file_brings_a_new_report(project, name, text, ran):
    project.write(name, text)
    assert project.build().changed and project.ran == ran
    assert not project.build().changed


@pytest.mark.parametrize("option", [{"draft": True}, {"engine": "cmdstan"}, {"fresh": True}])
def test_other_options_run_the_chapters_and_displace_nothing(project, option):
    assert project.build(**option).changed and project.ran == ["a", "b"]
    project.build()
    assert project.ran == []


def test_losing_the_external_data_runs_the_chapters(project, monkeypatch):
    monkeypatch.setenv("CLYDE_EXTERNAL_DATA", "no such folder")
    assert project.build().changed and project.ran == ["a", "b"]


def test_a_new_engine_version_runs_the_chapters(project, monkeypatch):
    monkeypatch.setattr(engines, "choose", lambda name: (name, "2"))
    assert project.build().changed and project.ran == ["a", "b"]


def test_a_damaged_record_is_not_replayed(project):
    (record,) = paths.cache().glob(f"chapters/*/b/{notes.RECORD}")
    record.write_text("{")
    assert project.build().changed and project.ran == ["b"]


def test_a_failed_build_keeps_the_chapters_that_ran(project):
    project.chapter("a", "note.txt new"), project.chapter("b", "fail")
    for ran in (["a", "b"], ["b"]):
        with pytest.raises(UserError, match="did not build"):
            project.build()
        assert project.ran == ran


def test_output_is_not_kept_if_the_data_changed_meanwhile(project):
    project.chapter("a", f"{project.root}/data/a.csv 2")
    project.build()
    project.write("data/a.csv", "1")
    project.build()
    assert project.ran == ["a"]


def test_a_python_warning_fails_a_full_build_every_time(project):
    project.chapter("a", "warnings.txt RuntimeWarning: overflow")
    for ran in (["a"], []):
        with pytest.raises(UserError, match="a: RuntimeWarning: overflow"):
            project.build()
        assert project.ran == ran


def test_strict_fails_on_an_overturned_conclusion_but_still_publishes(project, capsys):
    words = ["build", "--no-pdf", "--only", "a", "--out", str(project.root / "part")]
    assert main([*words, "--strict"]) == 0
    project.chapter("a", "overturned.txt It fell")
    for flags, status in ((["--strict"], 1), ([], 0), (["--strict"], 1)):
        assert main([*words, *flags]) == status
        assert "a: It fell" in capsys.readouterr().out
        assert (project.root / "part/html/index.html").exists()


def test_chapters_are_told_where_to_fit_and_their_fits_are_listed(project):
    project.chapter("a", "fits.txt 0123")
    project.build(jobs=3, scheduler="elsewhere")
    assert (project.env["CLYDE_JOBS"], project.env["CLYDE_SCHEDULER"]) == ("3", "elsewhere")
    assert [path.read_text() for path in paths.cache().glob("chapters/**/fits.txt")] == ["0123"]


def test_a_rebuild_replaces_its_own_files_and_no_others(project):
    results = project.root / "out/results"
    for run in ("old", "new"):
        project.chapter("a", f"results/{run}/summary.csv 1")
        project.build()
        (results / f"mine-{run}.txt").touch()
    assert sorted(path.name for path in results.iterdir()) == [
        "mine-new.txt",
        "mine-old.txt",
        "new",
    ]
    assert not (project.root / "out/earlier").exists()


def test_result_files_are_made_only_from_new_fits_and_others_are_kept(project, monkeypatch):
    saved = Fit.open(paths.bundled() / "tests/fixtures/fit_format_1.nc")
    written = []

    def write(fit, folder):
        written.append(fit.name)
        (folder / "summary.csv").write_text(fit.provenance["key"])

    def fit(name, key):
        return replace(saved, name=name, provenance={**saved.provenance, "key": key})

    monkeypatch.setattr(files, "write", write)
    monkeypatch.setattr(files, "write_workbook", lambda to: (to / "results.xlsx").touch())
    shutil.rmtree(project.root / "out")
    project.write("data/a.csv", "2")
    project.build([fit("x", "k1"), fit("y", "k2")])
    project.write("data/a.csv", "3")
    project.build([fit("x", "k1"), fit("y", "k3")])
    project.chapter("a", "note.txt edited")
    project.build(None)  # the fits are not even asked for
    assert sorted(written) == ["x", "y", "y"]
    summaries = sorted(project.root.glob("out/results/*/summary.csv"))
    assert [path.read_text() for path in summaries] == ["k1", "k3"]
    (kept,) = project.root.glob("out/earlier/*/results/y/summary.csv")
    assert kept.read_text() == "k2"


def test_a_new_package_changes_nothing_but_an_upgrade_runs_the_chapters(project, monkeypatch):
    monkeypatch.syspath_prepend(project.root / "installed")
    project.write("installed/lab-1.dist-info/METADATA", "")
    assert not project.build().changed
    project.build(fresh=True)
    (project.root / "installed/lab-1.dist-info").rename(project.root / "installed/lab-2.dist-info")
    assert project.build().changed and project.ran == ["a", "b"]


def test_the_engine_is_the_embedded_one_unless_another_is_named(project, monkeypatch):
    monkeypatch.delenv("CLYDE_ENGINE", raising=False)
    for asked, used in ((None, "embedded"), ("auto", "auto")):
        project.build(engine=asked, fresh=True)
        assert project.env["CLYDE_ENGINE"] == used


def test_saving_a_paired_notebook_runs_no_chapter(project):
    project.write("book/a.ipynb", "{}")
    project.build()
    assert project.ran == []


def test_chapters_add_rows_to_one_table_whether_or_not_it_is_marked_as_unicode(tmp_path):
    for name, text in (("a", "x\n1\n"), ("b", "\ufeffx\né\n"), ("c", "x\n3\n")):
        (tmp_path / name).write_bytes(text.encode())
        stages._copy_or_extend(tmp_path / name, tmp_path / "all")
    assert (tmp_path / "all").read_bytes().decode() == "\ufeffx\n1\né\n3\n"


@pytest.mark.parametrize(
    ("listed", "file", "message"),
    [
        ("book/local/c", "book/local/c.md", "book/local/c, but a chapter cannot be in a subfolder"),
        ("book/c", "book/c.ipynb", "book/c.md, which does not exist. Make it with: jupytext"),
        ("book/b", "book/c.md", "does not list c. Add `- file: book/c`"),
    ],
)
def test_a_chapter_that_cannot_be_built_is_named_with_the_remedy(project, listed, file, message):
    project.write("_toc.yml", TOC.replace("book/b", listed))
    project.write(file, "# C")
    with pytest.raises(UserError, match=message):
        build.project_book(["c"])


@pytest.fixture
def staged(project):
    """Builds in two stages into `new`, and gives what there was to read at each call for fits."""
    parts = "{caption: A, chapters: [file: book/a]}, {caption: B, chapters: [file: book/b]}"
    project.write("_toc.yml", f"format: jb-book\nroot: book/index\nparts: [{parts}]")
    project.write("_config.yml", "sphinx: {config: {report_early_parts: 1}}")
    page, options = project.root / "new/html/index.html", build.Options(project.root / "new")

    def run():
        def look():
            seen.append(("".join(project.ran), page.exists() and page.read_text()[:10]))
            return []

        project.ran.clear()
        seen = []
        build.build(build.project_book(), replace(options, pdf=False), look, fit_first=look)
        look()
        return seen

    return run


def test_the_first_chapters_are_published_early_and_are_not_run_again(project, staged, capsys):
    project.chapter("a", "results/extra/status.csv 1")
    project.chapter("b", "results/more/about.csv 1")
    assert staged() == [("", False), ("a", "Incomplete"), ("ab", "page")]
    assert (project.root / "new/results/extra/status.csv").read_text() == "1"
    assert not (project.root / "new/earlier").exists()


def test_a_whole_site_is_never_replaced_by_an_early_one(project, staged):
    staged()
    project.write("data/a.csv", "2")
    assert staged() == [("", "page"), ("ab", "page")]


def test_a_build_that_fails_late_leaves_the_early_site_and_resumes(project, staged):
    project.chapter("b", "fail")
    with pytest.raises(UserError, match="did not build"):
        staged()
    project.chapter("b")
    assert staged() == [("", "Incomplete"), ("b", "page")]


@pytest.mark.parametrize("line", ["fail", "warnings.txt RuntimeWarning: overflow"])
def test_a_faulty_first_chapter_is_not_published(project, staged, line):
    project.chapter("a", line)
    with pytest.raises(UserError):
        staged()
    assert project.ran == ["a"] and not (project.root / "new/html").exists()


def test_only_the_runs_that_are_shown_are_fitted_and_the_first_come_first(stock, monkeypatch):
    def plan(requests, **_):
        return [SimpleNamespace(run=x, job=x.name, result=lambda x=x: x.name) for x in requests]

    batches, refit = [], replace(runs.BASE, name="refit")
    monkeypatch.setattr(fitting, "plan", plan)
    monkeypatch.setattr(pool, "_missing", lambda jobs: {})
    monkeypatch.setattr(pool, "complete", lambda jobs, *_: batches.append(set(jobs)))
    monkeypatch.setattr(review, "_refits", lambda stock, **_: [refit])
    args = SimpleNamespace(engine=None, draft=False, jobs=1, scheduler=None)
    written = command._fit_all(args, only_shown=True)
    first, later = ({run.name for run in part} for part in runs._shown(stock))
    assert batches == [first, first | later | {"refit"}]
    assert written[0] == "base" and sorted(written) == sorted(first | later)
