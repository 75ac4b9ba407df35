"""The chapters as notebooks: all from the records of a draft build, and three in JupyterLab.

After `clyde build --draft` with the same cache, only the chapters without external data run again.
"""

import re

import nbformat
import pytest
from support import chapters, tables

from clyde import paths, runs
from clyde.cli import main
from clyde.fitting import plan
from clyde.publishing import build
from clyde.report.page import display, notes, text

pytestmark = pytest.mark.slow

SOURCES = {path.stem: path.read_text("utf-8") for path in sorted(chapters.BOOK.glob("*.md"))}
NOTEBOOKS = [name for name, source in SOURCES.items() if "{code-cell}" in source]
WITH_EXTERNAL = [name for name in NOTEBOOKS if "clyde.companions" in SOURCES[name]]

LEAKED_PYTHON = r"\\xa0|\bnp\.\w+\(|\barray\(|<xarray|\bdtype\b|\bnan\b| at 0x|\x1b"
RAW_MARKUP = r"\{[a-z:]+\}`|^[:~]{3}|\]\(\S+\.md|%s|&#\d+;"


def draft(out, *only):
    """Build a draft, and return the folder that holds each chapter's record."""
    options = ["--only", *only] if only else []
    options += ["--draft", "--no-pdf", "--engine", "embedded"]
    assert main(["build", "--out", str(out), *options]) == 0
    kind = {"embedded-draft": True, "external": paths.external(), "part": only}
    return paths.cache() / "chapters" / "-".join(word for word, on in kind.items() if on)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    out = tmp_path_factory.mktemp("draft")
    return out, draft(out)


@pytest.fixture(scope="module")
def without_external(tmp_path_factory, companion_data):
    out = tmp_path_factory.mktemp("draft")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CLYDE_EXTERNAL_DATA", "no such folder")
        return out, draft(out, *WITH_EXTERNAL)


def faults(name, out, records):
    """What a reader would see amiss, on running the chapter or opening its download."""
    yield from (line for line in notes.collect(records, "warnings") if line.startswith(f"{name}:"))
    for cell in nbformat.read(records / name / notes.RECORD, 4).cells:
        values = cell.metadata.get("inline", {})
        # The page leaves some prose out, but JupyterLab evaluates it all.
        if sum(".inline(" in key for key in values) < len(
            set(chapters.INLINE.findall(cell.source))
        ):
            yield f"not every inline expression was evaluated in: {cell.source[:60]}"
        for output in [*cell.get("outputs", []), *(x for each in values.values() for x in each)]:
            shown = output.get("data", {}).get("text/markdown", "")
            if output.output_type != "display_data" or re.search(LEAKED_PYTHON, shown):
                yield str(output)[:300]
    for cell in nbformat.read(out / "html/_sources" / f"{name}.ipynb", 4).cells:
        prose = [
            output.get("data", {}).get("text/markdown", "") for output in cell.get("outputs", [])
        ]
        for words in [cell.source] if cell.cell_type == "markdown" else prose:
            words = re.sub(r"(?s)^```\w*\n.*?^```$|&#\d+;", "", words, flags=re.MULTILINE)
            yield from re.findall(f"(?m).*(?:{RAW_MARKUP}).*", words)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_chapter_runs_cleanly(name, whole):
    assert list(faults(name, *whole)) == []


@pytest.mark.parametrize("name", WITH_EXTERNAL)
def test_a_chapter_runs_cleanly_without_external_data(name, without_external):
    assert list(faults(name, *without_external)) == []


def test_every_table_of_the_draft_has_a_file_of_its_values(whole):
    pages = sorted(whole[0].glob("html/*.html"))
    assert len(list(whole[0].glob("html/results/tables/*.csv"))) > 30
    assert [fault for page in pages for fault in tables.faults(page)] == []


def test_no_fit_goes_unused_and_the_first_chapters_need_none_of_the_later_ones(whole, stock):
    used = {log.parent.name: set(log.read_text().split()) for log in whole[1].glob("*/fits.txt")}
    first, later = (plan(part, engine="embedded", draft=True) for part in runs._shown(stock))
    toc = build.project_book().toc
    early = [toc["root"], *(each["file"] for each in toc["parts"][0]["chapters"])]
    used_early = set().union(*(used.get(name, ()) for name in early))
    assert used_early == {key for each in first for key in each.job.lineage}
    assert [each.run.name for each in later if each.key not in set().union(*used.values())] == []


@pytest.fixture(scope="module")
def jupyterlab(tmp_path_factory):
    """A new user's project, with no fits and no external data, open in JupyterLab."""
    pytest.importorskip("jupyterlab_myst", reason="needs requirements-lab.txt")
    from support import lab

    root = tmp_path_factory.mktemp("lab")
    assert main(["init", str(root / "project")]) == 0
    with pytest.MonkeyPatch.context() as patch:
        for name in ("EXTERNAL_DATA", "CACHE", "PROJECT", "PROGRESS"):
            patch.delenv(f"CLYDE_{name}", raising=False)
        patch.setenv("CLYDE_DRAFT", "1")
        with lab.server(root / "project", root / "home") as address:
            yield root / "project", address


@pytest.mark.parametrize("name", ["msy", "west-of-scotland"])
def test_a_chapter_reads_well_in_jupyterlab_and_is_saved_unchanged(name, browser, jupyterlab):
    from support import lab

    project, address = jupyterlab
    file = project / "book" / f"{name}.md"
    before, written = file.read_bytes(), file.stat().st_mtime_ns
    lab.open_notebook(browser, address.format(f"book/{name}.md"))
    browser.execute_script(
        "new MutationObserver(() => window.bar ||= !!document.querySelector('.jp-Cell progress'))"
        ".observe(document.body, {childList: true, subtree: true})"
    )
    shown = lab.run_and_save(browser)

    assert file.stat().st_mtime_ns > written and file.read_bytes() == before
    assert browser.execute_script("return window.bar")
    assert browser.find_elements("css selector", ".jp-OutputArea img")
    assert re.search(r"\d \([\d.,]+ to [\d.,]+\)|\d%", shown)
    assert [node.text for node in browser.find_elements("css selector", lab.ERRORS)] == []
    unwanted = rf"{LEAKED_PYTHON}|{RAW_MARKUP}|\$|\\mathrm|Unknown |Warning:|Fitting:"
    assert re.findall(f"(?m).*(?:{unwanted}).*", shown) == []
    code = {node.text for node in browser.find_elements("css selector", ".jp-MarkdownCell p code")}
    assert not code & set(chapters.INLINE.findall(SOURCES[name]))  # as an unfilled value shows


def test_an_edited_run_carries_through_its_chapter(browser, jupyterlab):
    """The peels and checks must be those of the run that the reader fitted."""
    from support import lab

    project, address = jupyterlab
    file = project / "book/retrospective.md"
    edited = "runs.BASE.with_changes(natural_mortality_multiplier=1.3)"
    assert file.read_text("utf-8").count("runs.BASE") == 1
    file.write_text(file.read_text("utf-8").replace("runs.BASE", edited), "utf-8")
    lab.open_notebook(browser, address.format("book/retrospective.md"))
    shown = lab.run_and_save(browser)
    assert [node.text for node in browser.find_elements("css selector", lab.ERRORS)] == []
    assert re.search(r"is\s−?\d\.\d\d\sfor\sspawning\sstock\sbiomass", shown)
    assert "This page is a what-if" in shown


@pytest.mark.parametrize("name", ["index", "management"])
def test_every_cell_can_be_run_twice(name, monkeypatch):
    monkeypatch.setenv("CLYDE_DRAFT", "1")
    monkeypatch.chdir(chapters.BOOK)
    shown, names = [], {}
    monkeypatch.setattr(display, "_display", lambda x, **_: shown.append(x.get("text/markdown")))

    def run(cell):
        shown.clear()
        exec(cell.source, names)
        return list(shown)

    for cell in chapters.read(chapters.BOOK / f"{name}.md").cells:
        if cell.cell_type == "code":
            assert run(cell) == run(cell), cell.source
        else:
            for expression in chapters.INLINE.findall(cell.source):
                assert text.inline(eval(" ".join(expression.split()), names))
