"""Read a PDF back, and find what it lacks of the pages that it was set from."""

import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pypdf
from bs4 import BeautifulSoup, Tag

_SCREEN_ONLY = (
    "script, style, details.hide, .html-only, .headerlink, .toctree-wrapper, .backrefs,"
    " .citation > .label"
)
_PASSAGES = ["p", "h1", "h2", "h3", "h4", "caption", "figcaption", "dt", "pre", "td", "th", "li"]
_MARGIN = 72  # points: the running head and the page number lie outside this
_BREAK = "\N{SYMBOL FOR NULL}"


class Line(NamedTuple):
    x: float  # points from the left
    y: float  # and from the foot
    words: str


def _lines(page: pypdf.PageObject) -> list[Line]:
    found = []

    def note(words, outer, inner, *_):
        *_, x, y = pypdf.mult(inner, outer)
        if words.strip() and _MARGIN < y < page.mediabox.height - _MARGIN:
            found.append(Line(x, y, words))

    page.extract_text(visitor_text=note)
    return found


def read(pdf) -> list[list[Line]]:
    return [_lines(page) for page in pypdf.PdfReader(pdf).pages]


def text_of(*sheets: list[Line]) -> str:
    return squeeze("".join(line.words for sheet in sheets for line in sheet))


def nearly_empty(sheets: list[list[Line]]) -> list[int]:
    """The numbers of the pages, after the contents, whose text ends in the top fifth."""
    ends = [min((line.y for line in sheet), default=842) for sheet in sheets]
    return [number for number, y in enumerate(ends, 1) if number > 2 and y > 630]


def squeeze(words: str) -> str:
    """Without the spaces and hyphens that line breaking changes."""
    # Decomposed, or an accent that opens a formula would join the letter before it.
    return re.sub(r"[\s\-\u00ad\u2010]", "", unicodedata.normalize("NFKD", words)).casefold()


def missing(pages: list[Path], sheets: list[list[Line]]) -> list[str]:
    """The passages (between formulas) and table rows of these HTML pages that were not printed."""
    text, articles = text_of(*sheets), [_article(path) for path in pages]
    cited = {link["href"].partition("#")[2] for each in articles for link in each("a", href=True)}
    for entry in (tag for each in articles for tag in each(class_="citation")):
        if entry.get("id") not in cited:  # by anything that is printed
            entry.extract()
    rows = [[squeeze(cell.text) for cell in row("td")] for each in articles for row in each("tr")]
    lost = ["|".join(row) for row in rows if _BREAK not in "".join(row) and not _has(text, row)]
    for passage in (tag for each in articles for tag in each(_PASSAGES)):
        passage.insert_before(_BREAK)
        passage.insert_after(_BREAK)
    wanted = Counter(words for each in articles for words in squeeze(each.text).split(_BREAK))
    return lost + [words for words, times in wanted.items() if words and text.count(words) < times]


def _has(text: str, row: list[str]) -> bool:
    """A number alone could be anywhere, so it must follow its row's name or its neighbour."""
    run = row[:1]
    for cell in row[1:]:
        # A wide table is divided into several, each of which starts with the first column.
        run = [*run, cell] if "".join([*run, cell]) in text else [row[0], cell]
        if "".join(run) not in text:
            return False
    return True


def _article(path: Path) -> Tag:
    article = BeautifulSoup(path.read_text("utf-8"), "html.parser").article
    for unprinted in article.select(_SCREEN_ONLY):
        unprinted.extract()
    for number in article.select(".section-number, .caption-number"):  # punctuated differently
        number.string = number.text.strip(". ") + _BREAK
    for formula in article.select(".math"):
        formula.string = _BREAK
    return article
