"""What a rebuild repeats, reuses and replaces. A stand-in takes the place of Jupyter Book."""

import shutil
from dataclasses import replace

import pytest

from clyde import Fit, paths
from clyde.cli import main
from clyde.errors import UserError
from clyde.publishing import build, reuse, site
from clyde.report.page import notes
from clyde.results import files
from clyde.sampling import engines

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
        for name in "ab":
            page = work / "pages" / name
            if not page.exists():
                self.ran.append(name)
                lines = (work / f"book/{name}.md").read_text().splitlines()[1:]
                if "fail" in lines:
                    raise UserError("The report did not build")
                for file, text in (line.split(" ", 1) for line in [*lines, f"{notes.RECORD} {{}}"]):
                    self.write(page / file, text)
        self.write(work / "html/index.html", "page")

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
    command = ["build", "--no-pdf", "--only", "a", "--out", str(project.root / "part")]
    assert main([*command, "--strict"]) == 0
    project.chapter("a", "overturned.txt It fell")
    for flags, status in ((["--strict"], 1), ([], 0), (["--strict"], 1)):
        assert main([*command, *flags]) == status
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
