"""Footnote marks, which must never be read as digits of the number they follow."""

import re
import unicodedata

_RAISED = [
    letter
    for letter in map(chr, (*range(0xAA, 0x2E5), *range(0x1D2C, 0x1DC0), *range(0x2070, 0x2080)))
    if unicodedata.decomposition(letter).startswith("<super>")
]
_RAISE = str.maketrans({unicodedata.normalize("NFKC", letter): letter for letter in _RAISED})
# A raised plus belongs to a plus group, and a raised minus to a power.
_MARK = "[" + "".join(letter for letter in _RAISED if letter not in "⁺⁻") + "*†‡§]"
_BEGINS = re.compile(_MARK)
_MARKS = rf"{_MARK}(?:[, ]?{_MARK}){{0,9}}"
_ENDS = re.compile(rf"^{_MARKS}|{_MARKS}$")


def raised(text: str) -> str:
    """Text in Unicode's superscript letters, as far as it has them."""
    return text.translate(_RAISE)


def unmarked(text: str) -> str:
    """Text without the marks at its ends. A mark on its own stays."""
    return _ENDS.sub("", text.strip()).strip() or text.strip()


def begins_footnote(text: str) -> bool:
    return bool(_BEGINS.match(text))
