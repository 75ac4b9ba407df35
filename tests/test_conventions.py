"""Every chapter follows docs/chapters.md, as far as its source can show."""

import re

import pytest
from support import chapters

PAGES = sorted(chapters.BOOK.glob("*.md"))
NOTEBOOKS = [path for path in PAGES if "{code-cell}" in path.read_text("utf-8")]
FITS = re.compile(r"\b(fit|fit_many|project|Reproduction)\(")
# The companions have stocks of their own, and the provenance page only lists the build's fits.
WITH_FITS = [
    path
    for path in NOTEBOOKS
    if FITS.search(source := path.read_text("utf-8"))
    and "clyde.companions" not in source
    and path.stem != "provenance"
]


@pytest.fixture(scope="module")
def entries():
    return chapters.bibliography()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_cells_and_prose_suit_jupyterlab(path):
    assert not (found := list(chapters.faults(path))), "\n".join(found)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_saving_changes_nothing(path):
    same = chapters.as_saved(path) == path.read_text("utf-8")
    assert same, f"run: python tests/support/chapters.py book/{path.name}"


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_links_and_citations_are_right(path, entries):
    assert not (found := list(chapters.broken_links(path, entries))), "\n".join(found)


@pytest.mark.parametrize("path", WITH_FITS, ids=lambda path: path.stem)
def test_the_first_cell_says_if_the_page_is_a_what_if(path):
    first = next(cell for cell in chapters.read(path).cells if cell.cell_type == "code")
    assert re.search(r"(?m)^what_if\(stock\b", first.source)


def test_the_book_quotes_at_most_400_values():
    counts = {path.stem: len(chapters.INLINE.findall(path.read_text("utf-8"))) for path in PAGES}
    assert sum(counts.values()) <= 400, counts


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        ("See {numref}`fig-a`.", "the role numref"),
        (":::{container} html-only\nx\n:::", "the directive container"),
        ("{eval}`" + "x" * 41 + "`", "not a name or a short call"),
        ('+++ {"when": "real"}\n\n{eval}`number(x)`', "under `when`"),
        ("```{code-cell}\ncheck(True, 'has fallen')\n```\n\nIt has risen.", "is not beside"),
        ("```{code-cell}\n" + "x = 1\n" * 31 + "```", "31 lines"),
        ("```{code-cell}\nx = conclusion(True, 'Yes.')\n```", "conclusion()"),
        ("{eval}`f(x)`\n\n```{code-cell}\nfor x in y: z = [f for f in y]\n```", "`x` is set again"),
        ("```{code-cell}\ny = 1\ndel x, y\n```", "`del x`"),
        ("```{code-cell}\ny = 1\ny = y + 1\nx = x.T\n```", "`x` is set from its own"),
        ("```{code-cell}\nfor y in z:\n    x += y\n```", "`x` is set from its own"),
        ("[the data](../data/none.csv)", "is not a file"),
        ("[Mohn (1998)](references.md#mohn1999)", "should read Mohn 1999"),
        ("[Kell (2016)](references.md#kell2016)", "should read Kell et al. 2016"),
        ("[Nobody (1999)](references.md#nobody)", "has no nobody"),
        ("[a chapter](none.md)", "none.md does not exist"),
    ],
)
def test_each_fault_is_caught(source, fault, tmp_path, entries):
    (tmp_path / "references.md").touch()
    (path := tmp_path / "chapter.md").write_text(source)
    (found,) = [*chapters.faults(path), *chapters.broken_links(path, entries)]
    assert fault in found
