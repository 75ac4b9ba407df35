"""Numbers as people write them: either decimal mark, thousands separators, percentages."""

import math
import re

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-", "--", ".", "\u2013", "\u2014", "\u2212"})

_GAPS = " \u00a0\u2009\u202f'\u2019"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands}{_GAPS}])\d{{3}}(?:(?P=gap)\d{{3}})*"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(
        rf"(?P<number>[+-]?(?:{digits})(?:[eE][+-]?\d+)?)\s*(?P<percent>%)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


def parse(text: str, decimal: str) -> float | None:
    """The finite number that `text` spells with this decimal mark, or None."""
    plain = text.strip().replace("\u2212", "-").replace("\u00a0%", "%").replace("\u202f%", "%")
    match = _PATTERNS[decimal].fullmatch(plain)
    if not match:
        return None
    digits = match["number"].replace(match["gap"], "") if match["gap"] else match["number"]
    value = float(digits.replace(",", ".")) / (100 if match["percent"] else 1)
    return value if math.isfinite(value) else None
