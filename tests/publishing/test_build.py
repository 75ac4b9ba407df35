"""One real build of a small book, read back as HTML and as PDF."""

import base64
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pypdf
import pytest
from bs4 import BeautifulSoup

from clyde import paths
from clyde.errors import UserError
from clyde.publishing import build, extension, pdf

HEADER = """---
jupytext: {text_representation: {extension: .md, format_name: myst}}
kernelspec: {name: python3, display_name: Python 3, language: python}
---
"""
AWKWARD = "<b>x</b> *y* #panic() @z [a](b) {eval}`1/0`"
CHAPTER = rf"""{HEADER}
# Status

```{{code-cell}}
import os, sys, warnings
import pandas as pd
from clyde.report import Values, check, conclusion, html, save, show
from clyde.report.figures import style

folded_away = 2431.7
warnings.warn("look at this")
name = {AWKWARD!r}
figure, ax = style.figure()
ax.set_title("鱈")  # not in the font
show(figure, "A figure.", "fig-a", alt="Empty: it's a test")
show(pd.DataFrame({{"Name": [name]}}), "A table.", "tab-a")
verdicts = pd.DataFrame({{"Close": ["pass", "differs (borderline)", "pass it on"]}})
show(verdicts, "Verdicts on [Figure](#fig-a).", "tab-verdicts")
html("<button>Only on screen</button>")
check(folded_away > 0, "It stands")
check(folded_away < 0, "It rose")
found = Values(None)
print("one", flush=True), print("two")
save(pd.DataFrame({{"jobs": [os.environ["CLYDE_JOBS"]]}}), "extra/jobs.csv")
open(os.environ["CLYDE_PROJECT"] + "/runs.txt", "a").write("ran ")
open(os.environ["CLYDE_RESULTS"] + "/kernel.txt", "w").write(sys.executable);
```

Biomass is {{eval}}`folded_away` in {{numref}}`fig-a`; see {{eq}}`eq-b` {{cite:p}}`mohn1999`.
Draft is {{eval}}`os.environ["CLYDE_DRAFT"]`. {{eval}}`conclusion(folded_away < 0, "It fell.")`

+++ {{"when": "folded_away < 0"}}

Left out {{eval}}`undefined` {{eval}}`found.ssb`.

+++ {{"when": "folded_away > 0"}}

Kept in.

(sec-a)=
## Boxed

:::{{note}}
About {{eval}}`folded_away`.
:::

$$ y = 2 $$ (eq-a)

+++ {{"only": "html"}}

On screen: [Figure](#fig-a), [Table](#tab-a), [equation](extra.md#eq-b), [the *extra*](extra.md),
[Kell et al. (2016)](references.md#kell2016) and [a term](a.md#term-x).
Get [the PDF](clyde-cod.pdf) or [a table](results/tables/tab-a.csv).

+++ {{"only": "pdf"}}

In print.

+++

:::{{container}} downloads html-only
Files.
:::

```{{code-cell}}
:tags: [remove-cell]
unseen = 41
```

Set unseen: {{eval}}`unseen + 1`.

```{{code-cell}}
:tags: [remove-cell]
save(pd.DataFrame({{"unseen": [unseen]}}), "last.csv")
```
"""
NET = """<svg xmlns="http://www.w3.org/2000/svg" width="99" height="20">
<text y="15" font-family="DejaVu Sans">Codend</text></svg>"""
PICTURES = """# Page b

<p align="center"><img alt="A net" width=200 src='art/a%20net.svg'></p>

<figure><img src="data:image/gif;base64,R0lGOD" alt="A dot"></figure>
"""
TOC = """format: jb-book
root: book/index
parts:
  - {caption: Main, numbered: true, chapters: [file: book/status, file: book/a]}
  - {caption: Appendices, numbered: true, chapters: [file: book/extra]}
  - {caption: Review, numbered: true, chapters: [file: book/b]}
  - chapters: [file: book/references]
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = tmp_path_factory.mktemp("a project")
    (root / "book").mkdir()
    for name in ("_config.yml", "book/references.md", "book/references.bib"):
        shutil.copy(paths.bundled() / name, root / name)
    (root / "_toc.yml").write_text(TOC)
    for name in ("index", "a", "b"):  # Sphinx reads in parallel from six pages up
        (root / f"book/{name}.md").write_text(f"# Page {name}\n")
    (root / "book/a.md").write_text("# Terms\n\n(term-x)=\nX\n: A letter.\n")
    (root / "book/status.md").write_text(CHAPTER)
    nbformat.write(nbformat.v4.new_notebook(), root / "book/status.ipynb")  # as if paired
    (root / "book/art").mkdir()
    (root / "book/art/a net.svg").write_text(NET)
    (root / "book/b.md").write_text(PICTURES)
    (root / "book/extra.md").write_text("# Extra\n\n$$ F_\\mathrm{MSY} = 1 $$ (eq-b)\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CLYDE_PROJECT", str(root))
        patch.setenv("CLYDE_CACHE", str(root / "cache"))
        yield root


@pytest.fixture(scope="module")
def built(project):
    options = build.Options(project / "out", draft=True, jobs=2)
    return build.build(build.project_book(), options, list)


@pytest.fixture(scope="module")
def page(built):
    return BeautifulSoup(built.files[0].with_name("status.html").read_text("utf-8"), "html.parser")


@pytest.fixture(scope="module")
def printed(built):
    return [" ".join(p.extract_text().split()) for p in pypdf.PdfReader(built.files[1]).pages]


def test_chapter_numbers_run_on_after_the_appendices(built):
    later = BeautifulSoup(built.files[0].with_name("b.html").read_text("utf-8"), "html.parser")
    assert later.article.h1.get_text().startswith("3. Page b")


def test_prose_is_computed_and_conditional(page, printed):
    for words in (" ".join(page.article.get_text().split()), " ".join(printed)):
        assert "Biomass is 2,430 in Figure 1.1; see (A.1) (Mohn, 1999). Draft is 1." in words
        assert "Kept in" in words and "Left out" not in words
    assert page.figure.img["alt"] == "Empty: it's a test"


def test_links_gain_numbers_and_citations_are_listed(built, page, printed):
    links = [(" ".join(a.get_text().split()), a["href"]) for a in page.select("div.html-only p a")]
    assert links[:4] == [
        ("Figure 1.1", "#fig-a"),
        ("Table 1.1", "#tab-a"),
        ("equation (A.1)", "extra.html#equation-eq-b"),
        ("the extra", "extra.html"),
    ]
    assert links[5] == ("a term", "a.html#term-x")
    assert links[6:] == [("the PDF", "clyde-cod.pdf"), ("a table", "results/tables/tab-a.csv")]
    assert links[4][0] == "Kell et al. (2016)"
    name, anchor = links[4][1].split("#")
    listed = BeautifulSoup(built.files[0].with_name(name).read_text("utf-8"), "html.parser")
    assert "Kell" in listed.find(id=anchor).get_text()
    assert "Verdicts on Figure 1.1." in " ".join(printed)


def test_prose_can_be_for_one_format(page, printed):
    assert page.select_one(".pdf-only").get_text().strip() == "In print."
    assert "In print." in " ".join(printed) and "On screen" not in " ".join(printed)


def test_verdicts_are_marked_on_the_page_but_not_in_the_download(built, page):
    marked = [(cell.get_text(), cell["class"][-1]) for cell in page.select(".verdict")]
    assert marked == [("✓\xa0pass", "verdict-good"), ("✗\xa0differs (borderline)", "verdict-bad")]
    assert (built.files[2] / "tables/tab-verdicts.csv").read_text().startswith("Close\npass\n")


def test_code_and_controls_are_for_the_screen_only(page, printed):
    assert "folded_away" in page.select_one("details:not([open])").get_text()
    assert page.article.button.get_text() == "Only on screen"
    assert not re.search("folded_away|Only on screen| at 0x", " ".join(printed))


def test_a_cell_that_is_removed_from_the_page_still_runs(built, page):
    assert "Set unseen: 42." in page.article.get_text() and "41" not in page.article.get_text()
    assert (built.files[2] / "last.csv").read_text() == "unseen\n41\n"


def test_text_stays_text(page, printed):
    assert page.select_one("#tab-a td").get_text() == AWKWARD
    assert AWKWARD in " ".join(printed)


def test_the_build_names_overturned_conclusions_and_warnings(built, page):
    assert built.overturned == ["status: It rose", "status: It fell."]
    checked, concluded = page.select(".overturned")
    assert "It rose" in checked.find_parent("p").get_text() and "It stands”" not in page.get_text()
    assert concluded.previous_sibling.endswith("It fell. ")
    (warning,) = built.warnings  # and none about the font
    assert warning.startswith("status: UserWarning: look at this")


def test_a_character_that_the_font_lacks_is_left_to_the_browser(built, page):
    assert ">鱈</text>" in (built.files[0].parent / page.figure.img["src"]).read_text("utf-8")


def test_the_download_is_an_executed_notebook_in_plain_markdown(built, page):
    assert page.select_one('a[href$="_sources/status.ipynb"].dropdown-item')
    notebook = nbformat.read(built.files[0].parent / "_sources/status.ipynb", 4)
    nbformat.validate(notebook)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    for words in (
        build.DRAFT,
        "Biomass is 2,430 in",
        "On screen: Figure 1.1, Table 1.1, equation (A.1), the *extra*,\nKell et al. (2016) and",
        "> **Note**\n> \n> About 2,430.",
        r"$$ y = 2 \tag{1.1} $$",
        "## References\n\nKell, L",
    ):
        assert words in prose
    assert not re.search(r"\}`|:::|\)=|\.md|Left out|In print", prose)
    code = next(cell for cell in notebook.cells if cell.cell_type == "code")
    image, caption, table, *_ = (output.get("data") for output in code.outputs)
    assert base64.b64decode(image["image/png"]).startswith(b"\x89PNG")
    assert caption["text/markdown"] == "**Figure 1.1.** A figure."
    assert table["text/markdown"].startswith("**Table 1.1.** A table.\n\n| Name |")


def test_a_replayed_chapter_gives_the_same_page_files_and_complaints(project, built, page):
    options = build.Options(project / "again", draft=True, jobs=1)
    again = build.build(build.project_book(), options, list)
    assert (project / "runs.txt").read_text() == "ran "
    assert (again.overturned, again.warnings) == (built.overturned, built.warnings)
    for name in ("html/status.html", "html/_sources/status.ipynb", "results/tables/tab-a.csv"):
        assert (project / "again" / name).read_bytes() == (project / "out" / name).read_bytes()
    assert (again.files[2] / "extra/jobs.csv").read_text() == "jobs\n2\n"


def test_every_page_of_a_draft_is_marked(built, printed):
    assert all(build.DRAFT in words for words in printed)
    assert all(build.DRAFT in p.read_text("utf-8") for p in built.files[0].parent.glob("*.html"))


def test_the_pages_need_nothing_from_outside(built, page):
    html = built.files[0].parent
    loaded = [tag.get("src") or tag["href"] for tag in page.select("[src], link[href]")]
    downloads = [link["href"] for link in page.select(".downloads a")]
    assert {"_sources/status.ipynb", "results/tables/tab-a.csv", "clyde-cod.pdf"} <= set(downloads)
    assert [name for name in loaded + downloads if not (html / name.split("?")[0]).is_file()] == []
    assert "_static/mathjax/tex-chtml-full.js" in (html / "extra.html").read_text("utf-8")
    assert (html / "_static/mathjax/tex-chtml-full.js").is_file()


def test_an_html_picture_travels_with_its_page_and_is_printed_if_it_can_be(built, printed):
    page = BeautifulSoup(built.files[0].with_name("b.html").read_text("utf-8"), "html.parser")
    assert (built.files[0].parent / unquote(page.article.img["src"])).read_text() == NET
    assert "Codend" in " ".join(printed) and "[Picture: A dot]" in " ".join(printed)


def test_what_we_replace_in_other_libraries_is_still_there_and_is_called_as_we_expect():
    for owner, name, ours in extension._PATCHES:
        theirs = inspect.signature(getattr(owner, name)).parameters.values()
        needed = [x for x in theirs if x.default is x.empty and x.kind == x.POSITIONAL_OR_KEYWORD]
        inspect.signature(ours).bind_partial(*needed)
        assert needed and getattr(owner, name) is not ours


def test_chapters_run_in_this_interpreter(built):
    assert (built.files[2] / "kernel.txt").read_text() == sys.executable


def test_a_broken_reference_fails_the_build_and_keeps_the_last_report(project, built):
    config = build.project_book().config
    toc = {"format": "jb-book", "root": "index"}
    shutil.copytree(project / "book", project / "broken", ignore=shutil.ignore_patterns("*.md"))
    page = "# A\n\n{numref}`fig-none`\n\n[Table](#tab-none) [Nobody (1999)](references.md#nobody)\n"
    book = build.Book("clyde-cod", project / "broken", config, toc, page + '\n<img src="lost.png">')
    with pytest.raises(UserError, match=r"book.index.md:3: .*undefined label: .?fig-none") as error:
        build.build(book, build.Options(project / "out"), list)
    assert re.search("index.md:5: .*the link to #tab-none leads nowhere", str(error.value))
    assert "references.md#nobody names no entry" in str(error.value)
    assert re.search('index.md.*the picture "lost.png" does not exist', str(error.value))
    assert all(path.exists() for path in built.files)
    assert sorted(os.listdir(project / "out")) == [".clyde-written", "html", "pdf", "results"]


@pytest.mark.parametrize("folder", ["html", "pdf", "results"])
def test_a_users_folder_is_not_replaced(project, tmp_path, folder):
    (tmp_path / folder).mkdir()
    with pytest.raises(UserError, match="already holds other files"):
        build.build(build.project_book(), build.Options(tmp_path), list)


@pytest.mark.slow
def test_plain_jupyter_book_builds_the_same_page(project, tmp_path):
    copy = shutil.copytree(project / "book", tmp_path / "book").parent
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(project / name, copy)
    scripts = Path(sys.executable).parent
    env = {"PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}", "CLYDE_PROJECT": str(copy)}
    env |= {"CLYDE_DRAFT": "1", "CLYDE_JOBS": "1"}  # which the chapter prints
    command = [scripts / "jupyter-book", "build", "--quiet", "--warningiserror", "."]
    subprocess.run(command, cwd=copy, env=os.environ | env, check=True)
    page = BeautifulSoup((copy / "_build/html/book/status.html").read_text("utf-8"), "html.parser")
    words = " ".join(page.article.get_text().split())
    assert "Biomass is 2,430 in Figure 1.1" in words
    assert "Table 1.1, equation (A.1), the extra, Kell et al. (2016) and a term." in words
    assert (copy / "_build/html/book" / page.figure.img["src"]).is_file()
    assert "2,430" in (copy / "_build/html/_sources/book/status.ipynb").read_text("utf-8")


@pytest.mark.slow
def test_a_build_of_some_chapters_keeps_the_words_of_links_to_others(
    project, tmp_path, monkeypatch
):
    copy = shutil.copytree(
        project, tmp_path / "copy", ignore=shutil.ignore_patterns("out", "again")
    )
    (copy / "book/b.md").write_text(
        "# B\n\n[Figure](status.md#fig-a) in [a chapter](unwritten.md)."
    )
    monkeypatch.setenv("CLYDE_PROJECT", str(copy))
    built = build.build(build.project_book(["b"]), build.Options(copy / "out", pdf=False), list)
    page = BeautifulSoup(built.files[0].with_name("b.html").read_text("utf-8"), "html.parser")
    assert page.article.p.get_text() == "Figure in a chapter." and not page.article.p.a


def test_some_chapters_can_be_chosen(project):
    toc = build.project_book(["book/extra.md"]).toc
    assert [e["file"] for part in toc["parts"] for e in part["chapters"]] == ["extra", "references"]
    with pytest.raises(UserError, match="Did you mean 'status'"):
        build.project_book(["statsu"])


def test_a_formula_that_the_pdf_cannot_set_is_named(project, tmp_path):
    formula = r'<article><span class="math">\(\nonsense{x}\)</span></article>'
    (tmp_path / "index.html").write_text(formula)
    with pytest.raises(UserError, match="nonsense"):
        pdf.render(tmp_path, build.project_book().config, {"root": "index"}, draft=False)
