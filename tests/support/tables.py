"""Compare the tables of a built site with their CSV files.

Run as a program on a folder of pages, this lists the faults.
"""

import codecs
import csv
import re
import sys
from pathlib import Path

from bs4 import BeautifulSoup

_PRINTED = re.compile(r"(?<![\w.])([<>≤≥]?)([+−-]?\d(?:,?\d)*(?:\.\d+)?)(×10[⁻⁰¹²³⁴-⁹]+)?")
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]\d+)?")
# Figures with at most a mark, a unit or a joining word: no sentence, and no name.
_FIGURES = re.compile(r"(?=.*\d)(?:[\d\s.,;%*†()<>≤≥±+−'✓△✗○∞-]|\b(?:t|to|of|SE)\b)+")
_IDENTIFIERS = {"Version", "Data", "Fit", "SHA-256 begins"}
_RAW = re.compile(r"^-?inf$|^nan$|^(19|20)\d\d\.0$|\]\(|\{numref\}|\\mathrm|&#\d+;")


def faults(page):
    """What is amiss with each numbered table's file, as "label: fault"."""
    article = BeautifulSoup(page.read_text("utf-8"), "html.parser").article
    for table in article.select("table:has(.caption-number)") if article else ():
        link = table.caption.find("a", href=re.compile(r"^results/tables/"))
        if link and (path := page.parent / link["href"]).is_file():
            found = _compared(table, path.read_bytes())
        else:
            found = ["has no CSV"]
        yield from (f"{table['id']}: {fault}" for fault in list(dict.fromkeys(found))[:3])


def _compared(table, content):
    if not (content.isascii() or content.startswith(codecs.BOM_UTF8)):
        yield "has no byte-order mark"
    headings, *rows = csv.reader(content.decode("utf-8-sig").splitlines(keepends=True))
    yield from (f"holds {cell!r}" for row in (headings, *rows) for cell in row if _RAW.search(cell))
    for heading, *cells in list(zip(headings, *rows, strict=True))[1:]:
        words = [cell for cell in cells if cell and not _NUMBER.fullmatch(cell)]
        if heading in _IDENTIFIERS or heading.endswith(", note") and "∞" in "".join(words):
            continue
        if figures := list(filter(_FIGURES.fullmatch, words)):
            yield f"{heading!r} holds numbers as text, such as {figures[0]!r}"
        elif words and any(map(_NUMBER.fullmatch, cells)):
            yield f"{heading!r} mixes numbers with {words[0]!r}"

    shown = [[_words(cell) for cell in row("td")] for row in table.tbody("tr")]
    in_step = [row[0] for row in shown] == [row[0] for row in rows]
    for place, row in enumerate(shown):
        held = rows[place] if in_step else [cell for each in (headings, *rows) for cell in each]
        values = [float(cell) for cell in held if _NUMBER.fullmatch(cell)]
        for cell in (cell for cell in row[1:] if not any(cell in each for each in held)):
            for printed in _PRINTED.findall(cell):
                scaled = values + [100 * x for x in values if "%" in cell]
                if not any(_rounds_to(x, *printed) for x in scaled) and not any(
                    printed[1] in each for each in held if not _NUMBER.fullmatch(each)
                ):
                    yield f"the file has no value for {cell!r}"


def _words(cell):
    for maths in cell.select(".math"):
        maths.clear()
    return " ".join(cell.get_text().split())


def _rounds_to(value, sign, digits, power):
    """To within the last figure printed, since some columns are rounded down."""
    digits = digits.replace(",", "").replace("−", "-")
    if sign or power:
        return value >= float(digits) if sign in (">", "≥") else value <= float(digits)
    whole, _, decimals = digits.partition(".")
    zeros = min(len(whole) - len(whole.rstrip("0")), max(len(whole.lstrip("+-")) - 2, 0))
    return abs(value - float(digits)) <= 10.0 ** (-len(decimals) if decimals else zeros)


if __name__ == "__main__":
    for built in sorted(Path(sys.argv[1]).glob("*.html")):
        for each in faults(built):
            print(built.stem, each)
