"""Every chapter follows docs/chapters.md, as far as its source can show."""

import pytest
from support import chapters

PAGES = sorted(chapters.BOOK.glob("*.md"))
NOTEBOOKS = [path for path in PAGES if "{code-cell}" in path.read_text("utf-8")]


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
