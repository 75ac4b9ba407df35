"""The manual is true: its commands, names, settings and links exist, and its examples run."""

import argparse
import pkgutil
import re
import shutil
import tomllib
import zipfile
from collections import Counter
from pathlib import Path
from types import ModuleType

import pytest
from support import chapters, manual
from support.data import lowestoft
from support.manual import PAGES, ROOT
from support.survey import EXCHANGE

import clyde
from clyde.cli import main, named_runs, parser
from clyde.cli.options import parse_value
from clyde.companions.length_based import LengthBased
from clyde.companions.length_based.simulation import simulate
from clyde.models.base import Model
from clyde.readers import Findings
from clyde.readers.folder import description, layouts

SHOWING_COMMANDS = [*PAGES, "book/reviewers.md"]
CODE = [span for page in PAGES for span in manual.spans(page)]
RUNS = named_runs()
MODELS = {m.program: type(m)() for m in (*(run.model for run in RUNS.values()), LengthBased())}
SETTINGS_TABLES = {
    "age_structured": ("docs/models.md", "Setting"),
    "surplus_production": ("docs/models.md", "`[model.surplus_production]`"),
    "flemish_cap": ("docs/companions.md", "`[model.flemish_cap]`"),
    "west_of_scotland": ("docs/companions.md", "`[model.west_of_scotland]`"),
    "length_based": ("docs/companions.md", "Setting"),
}
# How a build talks to its own processes
INTERNAL_VARIABLES = {
    f"CLYDE_{name}"
    for name in ("FIT_LOG", "PAGE", "PEELS", "PROGRESS_FILE", "RESULTS", "RUNS", "SHARED", "STOCK")
}


def repeated(items):
    return [item for item, count in Counter(items).items() if count > 1]


def first_column(page, heading):
    return [name for row in manual.rows_under(page, heading) for name in manual.code_in(row[0])]


def parsers(top):
    yield top
    for action in top._actions:
        if isinstance(action, argparse._SubParsersAction):
            for each in action.choices.values():
                yield from parsers(each)


@pytest.mark.parametrize("page", SHOWING_COMMANDS)
def test_every_command_parses_and_names_real_runs(page):
    whole, partial = parser(), parser()
    for each in parsers(partial):
        for action in each._actions:
            action.required = False
    for each in (*parsers(whole), *parsers(partial)):
        each.allow_abbrev = False
    parsed = [whole.parse_args(words) for words in manual.lines(page, "clyde")]
    for words in manual.mentions(page, "clyde"):
        if not {"COMMAND", "METHOD", "--help", "--version"} & set(words):
            parsed.append(partial.parse_args(words))
    named = {name for args in parsed for name in vars(args).get("runs") or [vars(args).get("run")]}
    unknown = named - {*RUNS, "ensemble", "states", "readings", "edited", "RUN", None}
    assert [name for name in unknown if not name.endswith(".nc")] == []


def test_every_command_has_one_row():
    commands = re.findall(r"^    (\S+)", parser().format_help(), re.MULTILINE)
    rows = manual.rows_under("docs/commands.md", "To")
    listed = [name for row in rows for name in set(re.findall(r"`clyde ([\w-]+)", row[1]))]
    assert sorted(listed) == sorted(commands)


def test_the_flags_given_are_those_that_exist():
    actions = [action for each in parsers(parser()) for action in each._actions]
    shown = [" ".join(words) for page in PAGES for words in manual.lines(page, "clyde")]
    shown += [span for span in CODE if span.startswith(("--", "clyde "))]
    given = set(re.findall(r"--[\w-]+", " ".join(shown)))
    assert given - {flag for action in actions for flag in action.option_strings} == set()
    flags = [set(action.option_strings) for action in actions if action.option_strings]
    assert [spellings for spellings in flags if not spellings & given] == []


def test_the_make_targets_given_are_those_that_exist():
    targets = re.search(r"(?m)^\.PHONY: (.*)", (ROOT / "Makefile").read_text("utf-8"))[1].split()
    listed = first_column("docs/install.md", "Target")
    assert sorted(listed) == sorted(f"make {target}" for target in targets)
    for page in SHOWING_COMMANDS:
        for words in (*manual.lines(page, "make"), *manual.mentions(page, "make")):
            assert {word for word in words if "=" not in word} <= set(targets), page


def test_the_environment_variables_given_are_those_that_are_read():
    sources = [*ROOT.glob("clyde/**/*.py"), ROOT / ".ci/run"]
    pattern = r"\b(?:CLYDE_[A-Z_]+|CMDSTAN)\b"
    read = {name for path in sources for name in re.findall(pattern, path.read_text("utf-8"))}
    listed = first_column("docs/commands.md", "Variable")
    assert sorted(listed) == sorted(read - INTERNAL_VARIABLES)
    assert set(re.findall(pattern, " ".join(CODE))) == set(listed)


@pytest.mark.parametrize("program", MODELS)
def test_the_settings_given_are_those_that_exist(program):
    listed = first_column(*SETTINGS_TABLES[program])
    shared = set() if program == "age_structured" else set(Model().settings())
    assert repeated(listed) == []
    assert set(listed) - shared == set(MODELS[program].settings()) - shared


@pytest.mark.parametrize("program", MODELS)
def test_a_default_that_does_not_depend_on_the_stock_is_given_rightly(program):
    defaults = MODELS[program].settings()
    for first, cell, *_ in manual.rows_under(*SETTINGS_TABLES[program]):
        names, given = manual.code_in(first), parse_value(cell.replace("`", ""))
        each = given if len(names) > 1 and isinstance(given, list) else [given] * len(names)
        for name, value in zip(names, each, strict=False):
            if isinstance(default := defaults[name], float):
                assert value == pytest.approx(default, rel=0.002), name
            elif default not in (None, ()):
                assert value == (list(default) if isinstance(default, tuple) else default), name


def test_the_stock_folders_settings_and_tables_are_those_that_are_read():
    page = "docs/stock-folder.md"
    given = {name.strip("[]").removesuffix(".PROGRAM") for name in first_column(page, "Setting")}
    rules = description._TOP, description._AGES, description._SURVEY, description.UNITS
    assert given == {"heavy_fish"}.union(*rules)
    columns = {
        name for row in manual.rows_under(page, "Table") for name in manual.code_in(" ".join(row))
    }
    read = {word for name, (keys, held) in layouts.LAYOUTS.items() for word in (name, *keys, *held)}
    assert columns - {"NA"} == read


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_stock_toml_are_accepted(page, tmp_path):
    for block in manual.blocks(page, "toml"):
        example = tomllib.loads(block)
        for program, table in example.pop("model", {}).items():
            MODELS[program].with_changes(**table)
        if example:
            (tmp_path / "stock.toml").write_text(block, "utf-8")
            description.read_description(tmp_path, found := Findings())
            assert found.problems == []


@pytest.mark.parametrize("page", PAGES)
def test_the_python_names_exist(page):
    for span in manual.spans(page):
        name = re.match(r"clyde\.(\w+)[\w.]*", span)
        if name and not isinstance(pkgutil.resolve_name(name[0]), ModuleType):
            clyde.__getattr__(name[1])  # `import clyde` alone must be enough
    for head, *rows in manual.tables(page):
        if home := re.fullmatch(r"(?:In|From) `(clyde[\w.]*)`", head[0]):
            for span in (span for row in rows for span in manual.code_in(row[0])):
                assert pkgutil.resolve_name(f"{home[1]}.{span.partition('(')[0]}")


def test_the_public_interface_is_listed():
    listed = [name.partition("(")[0] for name in first_column("docs/python.md", "Name")]
    assert sorted(listed) == [f"clyde.{name}" for name in clyde.__all__]


@pytest.mark.parametrize("page", PAGES)
def test_the_links_and_paths_lead_somewhere(page):
    for path, anchor in manual.links(page):
        assert path.exists()
        assert not anchor or anchor in manual.anchors(path.relative_to(ROOT))
    tracked = r"(\.ci|\.github|book|clyde|data|docs|stan|tests)/[a-z0-9_./-]*"
    paths = {ROOT / span for span in manual.spans(page) if re.fullmatch(tracked, span)}
    assert {path for path in paths if not path.exists()} == set()


def test_every_page_is_linked_from_another():
    linked = {path for page in PAGES for path, _ in manual.links(page) if path != ROOT / page}
    assert [page for page in PAGES if page.startswith("docs") and ROOT / page not in linked] == []


@pytest.mark.parametrize("page", PAGES)
def test_no_heading_or_row_stands_twice(page):
    assert repeated(manual.anchors(page)) == []
    assert repeated(tuple(row) for _, *rows in manual.tables(page) for row in rows) == []


def test_the_map_of_the_tree_has_every_part_of_the_package():
    mapped = {ROOT / name for name in first_column("CONTRIBUTING.md", "Path")}
    parts = [*ROOT.glob("clyde/[a-z]*.py"), *(p.parent for p in ROOT.glob("clyde/*/__init__.py"))]
    assert set(parts) - mapped == set()


# These need survey data that cannot be shipped, or do at length what other tests do.
NOT_RUN = re.compile(r"benchmark|build|cache prune|fetch|growth|harvest-rates|other-stocks|runs")
# These are dear or need a cluster, so stop once every check before sampling has passed.
NOT_SAMPLED = re.compile(r"assess|project states|west-of-scotland|.* --scheduler")
ICES_FILES = {
    "cn.dat": lowestoft("90 50 20 9", 2, "2001 2009", "1 4"),
    "cw.dat": lowestoft("0.3 1 2 3", 2, "2001 2009", "1 4"),
    "mo.dat": lowestoft("0 0.5 1 1", 2, "2001 2009", "1 4"),
    "survey.dat": "Surveys\n101\nSpring\n2001 2009\n1 1 0 0.5\n1 4\n" + "1 8 5 2 1\n" * 9,
}


class ReadyToSampleError(Exception):
    pass


def stop(*_):
    raise ReadyToSampleError


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """A working folder with what the examples expect of the reader, where every fit is a draft."""
    monkeypatch.setenv("CLYDE_CACHE", str(clyde.paths.cache()))
    monkeypatch.setenv("CLYDE_DRAFT", "1")
    monkeypatch.delenv("CLYDE_SCHEDULER", raising=False)
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "data", "data")
    shutil.copytree("data/flemish_cap", "DIR")
    shutil.copytree("data/clyde", "edited")
    catch = Path("edited/catch.csv")
    catch.write_text(catch.read_text().replace(",51.03\n", ",25.5\n"))
    Path("ices-files").mkdir()
    for name, text in ICES_FILES.items():
        Path("ices-files", name).write_text(text)
    with zipfile.ZipFile("download.zip", "w") as archive:
        archive.writestr("exchange.csv", EXCHANGE)
    lengths, _ = simulate()
    lengths.lengths.to_csv("lengths.csv", index=False)
    lengths.years.to_csv("years.csv")

    Path("hake").mkdir()
    (small,) = (t for t in manual.tables("docs/stock-folder.md") if t[0][0] == "`stock.toml`")
    for column in zip(*small, strict=True):
        name, *lines = (cell.strip("`") for cell in column)
        Path("hake", name).write_text("\n".join(lines), "utf-8")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in SHOWING_COMMANDS if manual.lines(p, "clyde") or manual.blocks(p, "python")]
)
def test_the_examples_run_and_write_what_the_manual_says(page, readers_folder, monkeypatch):
    given = set(readers_folder.rglob("*"))
    run_elsewhere = [] if page in PAGES else manual.lines("docs/commands.md", "clyde")
    for words in manual.lines(page, "clyde"):
        line = " ".join(words)
        if words in run_elsewhere or ("external/" in line and not clyde.paths.external()):
            continue
        words = [word.replace("external/", f"{clyde.paths.external()}/") for word in words]
        if "--scheduler" in words:  # a test has no cluster
            at = words.index("--scheduler")
            del words[at : at + 2]
        if "--replicates" in words:
            words += ["--replicates", "2"]
        if NOT_SAMPLED.match(line):
            with monkeypatch.context() as patch, pytest.raises(ReadyToSampleError):
                patch.setattr("clyde.fitting.complete", stop)
                main(words)
        elif not NOT_RUN.match(line):
            assert main(words) == 0, line

    written = set(readers_folder.rglob("*")) - given
    results = [p for p in written if p.is_file() and not (p.parent / "stock.toml").exists()]
    assert {path.name for path in results} - {Path(span).name for span in CODE} == set()
    for path in results:
        if columns := listed_columns(page, path.name):
            assert path.read_text("utf-8").startswith(columns), path.name

    names = {} if page in PAGES else {"stock": clyde.load_stock()}  # as a chapter's first cell sets
    for example in manual.blocks(page, "python"):
        exec(compile(example, page, "exec"), names)


@pytest.mark.slow
def test_the_example_chapter_runs_and_keeps_the_conventions(readers_folder):
    path, names = readers_folder / "example.md", {}
    path.write_text(manual.blocks("docs/chapters.md", "markdown")[0], "utf-8")
    assert list(chapters.faults(path)) == []
    quoted = []
    for cell in chapters.read(path).cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
        quoted += [eval(expression, names) for expression in chapters.INLINE.findall(cell.source)]
    assert re.match(r"\d+\st \(", str(quoted[0]))


def listed_columns(page, file):
    """The headings that open a file's row in one of the page's tables, if any do."""
    for row in (row for table in manual.tables(page) for row in table):
        if file in manual.code_in(row[0]) and (found := re.match(r"`(\w+(,\w+)+)`", row[1])):
            return found[1]
