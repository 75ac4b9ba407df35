"""The PDF's make-up, on pages written as Sphinx writes them, and on the book as last built."""

import io
import itertools
import json
import random
import re
import subprocess

import pypdf
import pytest
import typst
from support import printed

from clyde import paths
from clyde.publishing import build, edition, packing, pdf
from clyde.report.page import notes

CONFIG = {"title": "Title", "sphinx": {"config": {}}}
CHAPTERS = [f"c{number}" for number in range(6)]
TOC = {"root": "index", "parts": [{"caption": "Part", "chapters": [{"file": c} for c in CHAPTERS]}]}
SVG = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="450pt" height="{}pt">'
    '<rect width="100%" height="100%" fill="silver"/></svg>'
)


def table(name, rows, columns):
    head = "".join(f"<th><p>Head{x}</p></th>" for x in range(columns))
    cells = (
        "".join(f'<td class="text-right"><p>{name}r{y}c{x};</p></td>' for x in range(columns))
        for y in range(rows)
    )
    caption = f'<caption><span class="caption-number">Table 1 </span>[table{name}]</caption>'
    return f"<table>{caption}<tr>{head}</tr><tr>{'</tr><tr>'.join(cells)}</tr></table>"


def page(name, body):
    return f'<article><section id="top"><h1>Chapter {name}</h1>{body}</section></article>'


def write_book(html, seed):
    """Chapters of random make-up. Each block is marked with its kind, section and place."""
    rng = random.Random(seed)

    def words(marker, most):
        filler = rng.choices(["cod", "haddock", "whiting", "recruitment"], k=rng.randint(5, most))
        return f"{marker} {' '.join(filler)}."

    def block(name):
        kind = rng.choice(["p", "p", "p", "list", "figure", "figure", "table"])
        if kind == "figure":
            (html / f"{name}.svg").write_text(SVG.format(rng.choice([150, 250, 400, 590, 900])))
            caption = f"<figcaption>[figure{name}]</figcaption>"
            return f'<figure><img src="{name}.svg" alt="Grey">{caption}</figure>'
        if kind == "table":
            return table(name, rng.choice([3, 20]), 2)
        if kind == "list":
            entries = (f"<li><p>{words(f'[entry{name}]', 50)}</p></li>" for _ in range(5))
            return f"<ul>{''.join(entries)}</ul>"
        return f"<p>{words(f'[p{name}]', 120)}</p>"

    for chapter in CHAPTERS:
        body = ""
        for section in (f"{chapter}s{number}" for number in range(rng.randint(1, 3))):
            content = "".join(block(f"{section}b{place}") for place in range(rng.randint(1, 7)))
            body += f'<section id="{section}"><h2>[section{section}]</h2>{content}</section>'
        (html / f"{chapter}.html").write_text(page(chapter, body))


@pytest.fixture(scope="module")
def html(tmp_path_factory):
    html = tmp_path_factory.mktemp("book")
    write_book(html, seed=1)
    opening = f"""<p>See <a href="c4.html#c4s0">a section</a>.<a href="#note"><sup>1</sup></a></p>
    <p><span class="verdict verdict-bad">✗\xa0fail</span>
    <span class="math">\\(x^2\\)</span> ends.</p>
    <ol start="3"><li><p>Outer</p><ul><li><p>Inner</p></li></ul></li></ol>
    <div class="admonition"><p class="admonition-title">Note</p>
    <p>Boxed.</p>{table("n", 1, 1)}</div>
    <dl><dt>Term</dt><dd><p>Meaning.</p></dd></dl><pre>a = 1</pre>
    <aside class="footnote" id="note"><span class="label">[1]</span><p>A footnote.</p></aside>
    {table("long", 70, 2)}{table("wide", 2, 25)}
    <p>{"A paragraph longer than a page. " * 200}</p>"""
    (html / "index.html").write_text(page("index", opening), "utf-8")
    return html


@pytest.fixture(scope="module")
def document(html):
    return io.BytesIO(pdf.render(html, CONFIG, TOC, draft=False))


@pytest.fixture(scope="module")
def sheets(document):
    return printed.read(document)


@pytest.fixture(scope="module")
def marks(sheets):
    """The kind, section and place of each random block, in the order in which they are printed."""
    return re.findall(r"\[([a-z]+?)(c\ds\d)(b\d)?\]", printed.text_of(*sheets))


def test_all_text_is_printed(html, sheets):
    assert printed.missing(sorted(html.glob("*.html")), sheets) == []


@pytest.mark.parametrize("marker", ["[entry", "[figure", "longr40c1", "Inner", "A footnote"])
def test_a_lost_line_is_noticed(html, sheets, marker):
    line = next(line for sheet in sheets for line in sheet if marker in line.words)
    damaged = [[other for other in sheet if other is not line] for sheet in sheets]
    lost = printed.missing(sorted(html.glob("*.html")), damaged)
    assert printed.squeeze(marker) in "".join(lost)


def test_a_lost_row_is_noticed_though_its_numbers_are_printed_elsewhere(tmp_path):
    (path := tmp_path / "a.html").write_text("<article><tr><td>2019</td><td>5</td></tr></article>")
    assert printed.missing([path], [[printed.Line(0, 0, "5 t in 2019.")]]) == ["2019|5"]


def test_figures_and_tables_stay_in_their_section_after_the_text_before_them(marks):
    assert [section for _, section, _ in marks] == sorted(section for _, section, _ in marks)
    assert marks != sorted(marks, key=lambda mark: mark[1:])  # some did have to wait
    for at, (kind, *place) in enumerate(marks):
        if kind in ("figure", "table"):
            assert all(later > place for _, *later in marks[at + 1 :])


def test_nothing_comes_between_the_entries_of_a_list(marks):
    runs = [len(list(run)) for mark, run in itertools.groupby(marks) if mark[0] == "entry"]
    assert set(runs) == {5}


def test_no_page_is_nearly_empty_or_ends_with_a_heading(sheets):
    assert printed.nearly_empty(sheets) == []
    assert not any(re.match(r"\[section|Chapter", sheet[-1].words) for sheet in sheets[2:])


def test_long_and_wide_tables_continue_under_their_headings(sheets):
    overleaf = next(text for text in map(printed.text_of, sheets) if "longr69c0" in text)
    assert overleaf.startswith("table1.continued.head0head1longr")
    assert printed.text_of(*sheets).count("wider1c0;") > 1
    assert max(line.x for sheet in sheets for line in sheet) < 525  # the right margin


def test_links_and_contents_lead_to_the_right_page(document, sheets):
    reader, texts = pypdf.PdfReader(document), list(map(printed.text_of, sheets))
    target = reader.pages[2]["/Annots"][0].get_object()["/Dest"].get_object()
    assert "[sectionc4s0]" in texts[reader.get_page_number(target[0].get_object())]
    listed = re.findall(r"(chapter(?:index|c\d))\.+(\d+)", texts[1])
    assert len(listed) == 1 + len(CHAPTERS)
    assert all(title in texts[int(number) - 1] for title, number in listed)


def test_packing_keeps_every_object():
    plain = typst.compile(b"= Title\n#table(columns: 9, ..range(600).map(str))")
    packed = packing.pack(plain)
    before, after = (pypdf.PdfReader(io.BytesIO(each), strict=True) for each in (plain, packed))

    def objects(reader):
        found = (reader.get_object(number) for number in range(1, before.trailer["/Size"]))
        return [repr(each).replace(str(id(reader)), "") for each in found]

    assert objects(after) == objects(before)
    assert after.pages[0].extract_text() == before.pages[0].extract_text()
    assert len(packed) < len(plain) / 3


def test_the_commit_is_named_with_any_changes_to_it(tmp_path, monkeypatch):
    def git(*arguments):
        command = ["git", "-c", "user.name=A", "-c", "user.email=a@example.org", *arguments]
        return subprocess.check_output(command, cwd=tmp_path, text=True).strip()

    monkeypatch.setenv("CLYDE_PROJECT", str(tmp_path))
    for name in ("_config.yml", "docs/report.pdf", "book/a.md"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("old")
    assert edition.commit() == ""
    git("init", "--quiet")
    git("commit", "--quiet", "--allow-empty", "--message=Another project")
    assert edition.commit() == ""
    git("add", ".")
    git("commit", "--quiet", "--message=This one")
    (tmp_path / "docs/report.pdf").write_text("new")
    assert edition.commit() == f"Built from commit {git('rev-parse', '--short', 'HEAD')}."
    (tmp_path / "book/b.md").touch()
    assert edition.commit().endswith(", with uncommitted changes.")
    (tmp_path / "book/b.md").unlink()
    (tmp_path / "_config.yml").write_text("new")
    assert edition.commit().endswith(", with uncommitted changes.")
    monkeypatch.setenv("PATH", "")
    assert edition.commit() == ""


@pytest.mark.parametrize(
    ("left_out", "words"),
    [([False, False], "used the external"), ([False, True], "Only some"), ([True], "not used")],
)
def test_the_title_page_says_whether_external_data_were_used(tmp_path, left_out, words):
    cells = [{"metadata": {"when": "real", "left_out": each}} for each in left_out]
    (tmp_path / "pages/index").mkdir(parents=True)
    (tmp_path / "pages/index" / notes.RECORD).write_text(json.dumps({"cells": cells}))
    (tmp_path / "html").mkdir()
    (tmp_path / "html/index.html").write_text(page("index", "<p>Words.</p>"))
    made = pdf.render(tmp_path / "html", CONFIG, {"root": "index"}, draft=False)
    assert printed.squeeze(words) in printed.text_of(printed.read(io.BytesIO(made))[0])


@pytest.mark.slow
def test_the_built_book_is_whole_well_filled_and_small():
    out = paths.bundled() / "_build"
    files = [out / "pdf/clyde-cod.pdf", out / "pdf/companions.pdf"]
    if not files[0].is_file():
        pytest.skip("needs the book in _build: run `make book ARGS=--draft`")
    toc, (report, companions) = build.project_book().toc, map(printed.read, files)
    names = [toc["root"], *(each["file"] for part in toc["parts"] for each in part["chapters"])]
    pages = [out / f"html/{name}.html" for name in names]
    assert printed.missing(pages, report + companions) == []
    assert printed.nearly_empty(report) == printed.nearly_empty(companions) == []
    assert sum(path.stat().st_size for path in files) <= 6_000_000
    # A draft's warnings take room, and differ between processors.
    if build.DRAFT not in pypdf.PdfReader(files[0]).pages[0].extract_text():
        assert len(report) <= 60


def test_the_published_report_is_at_most_sixty_pages():
    assert len(pypdf.PdfReader(paths.bundled() / "docs/clyde-cod.pdf").pages) <= 60


@pytest.mark.slow
def test_the_summary_is_at_most_two_pages():
    if not (file := paths.bundled() / "_build/pdf/clyde-cod.pdf").is_file():
        pytest.skip("needs the book in _build: run `make book ARGS=--draft`")
    report = pypdf.PdfReader(file)

    def starts(outline):
        for entry in outline:
            if isinstance(entry, list):
                yield from starts(entry)
            else:
                yield entry.title.split()[-1], report.get_destination_page_number(entry)

    first = dict(reversed(list(starts(report.outline))))
    assert first["Introduction"] - first["Summary"] <= 2
