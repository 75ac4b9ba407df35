"""Numbers and conclusions as they are written in a sentence."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from clyde import _moved
from clyde.report.page import notes

MISSING = "–"
FLAG = "[No longer supported by the fit.]"
DRAFT_FLAG = "[The chains of a draft are too short to confirm this.]"

_PROPORTION = "proportion"
_NO_BREAK = "\N{NO-BREAK SPACE}"
_MATHS = re.compile(r"((?<!\\)\$(?=\S)[^$\n]+(?<=[^\s\\])\$)")


class Markup(str):
    """Text to be read as MyST Markdown where a plain string would be shown as it is."""

    def _repr_markdown_(self) -> str:
        return str(self)


class _Cell(str):
    """Words that remember their values, by the column of a CSV file that each belongs in."""

    parts: dict[str, Any]


def cell(words: str, value: Any = None, **more: Any) -> str:
    """A table's cell that reads as `words`, and is `value` in the table's CSV file.

    Each of `more`, such as `lower`, `unit` or `verdict`, has a column of its own there.
    A value may be what `number`, `interval`, `percent` or `probability` gave.
    """
    made = _Cell(words)
    made.parts = {}
    for name, each in {"": value, **more}.items():
        for part, held in (each.parts if isinstance(each, _Cell) else {"": each}).items():
            heading = ", ".join(filter(None, [name.replace("_", " "), part]))
            made.parts[heading] = held.item() if getattr(held, "ndim", None) == 0 else held
    return made


def number(x: Any, significant: int | None = None, *, decimals: int | None = None) -> str:
    """2,430, 52, 5.2 or 0.56: three significant figures from 100 up and two below."""
    return cell(_rounded(float(x), significant, decimals), float(x))


def _rounded(x: float, significant: int | None, decimals: int | None) -> str:
    if math.isnan(x):
        return MISSING
    if math.isinf(x):
        return "∞" if x > 0 else "−∞"
    if decimals is None:
        digits = significant or (3 if abs(x) >= 100 else 2)
        x = float(f"{x:.{digits}g}")
        decimals = max(digits - 1 - math.floor(math.log10(abs(x))), 0) if x else 0
    if decimals > 7:
        mantissa, power = f"{x:.1e}".split("e")
        raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        return f"{mantissa}×10{raised}".replace("-", "−")
    return f"{x:z,.{decimals}f}".replace("-", "−")


def interval(
    draws: Any, unit: str = "", significant: int | None = None, *, decimals: int | None = None
) -> str:
    """The median and 95% interval, as "52 t (28 to 104)". Missing draws are left out."""
    values = np.asarray(draws, dtype=float).ravel()
    values = values[~np.isnan(values)]
    if not values.size:
        return MISSING
    # Interpolating towards an infinite draw would give NaN.
    method: Any = "linear" if np.isfinite(values).all() else "nearest"
    limits = np.quantile(values, [0.5, 0.025, 0.975], method=method)
    gap = "" if unit in ("", "%") else _NO_BREAK
    median, lower, upper = (_rounded(x, significant, decimals) for x in limits)
    words = f"{median}{gap}{unit} ({lower} to {upper})"
    if unit == "%":
        limits, unit = limits / 100, _PROPORTION
    return cell(words, limits[0], lower=limits[1], upper=limits[2], unit=unit)


def percent(proportion: Any, decimals: int | None = None) -> str:
    """A proportion as a percentage: whole, or to one decimal place below 10%."""
    x = 100 * float(proportion)
    if math.isnan(x):
        return MISSING
    if decimals is None:
        decimals = 1 if 0 < abs(x) < 9.95 else 0
    return cell(f"{number(x, decimals=decimals)}%", float(proportion), unit=_PROPORTION)


def probability(p: Any) -> str:
    """A probability, or the share of true draws. A finite sample never shows certainty."""
    share = float(np.mean(np.asarray(p, dtype=float)))
    words = "<1%" if share < 0.01 else ">99%" if share > 0.99 else percent(share, 0)
    return cell(words, share, unit=_PROPORTION)


def listing(items: Iterable[Any], conjunction: str = "and") -> str:
    """Items as "a, b and c", or "none"."""
    words = [str(item) for item in items] or ["none"]
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def span(values: Iterable[Any], write: Callable[[float], Any] = number) -> str:
    """The least and the greatest, as "28 to 180", or one value if they read the same."""
    found = np.array([float(value) for value in values])
    if np.isnan(found).all():
        return MISSING
    least, most = np.nanmin(found), np.nanmax(found)
    words = " to ".join(dict.fromkeys([str(write(least)), str(write(most))]))
    return cell(words, least=least, greatest=most)


def _is_year(value: Any) -> bool:
    """One blank makes pandas hold a column of years as floats, which must not be rounded."""
    return isinstance(value, int | float) and 1800 <= value <= 2200 and value == int(value)


def years(values: Iterable[Any]) -> str:
    """Years with runs joined, as "1985–1990, 1994 and 2001–2003"."""
    ordered = np.unique([int(year) for year in values])
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return listing(f"{run[0]}–{run[-1]}" if len(run) > 1 else run[0] for run in runs if len(run))


def conclusion(holds: Any, sentence: str) -> str:
    """The sentence; if the fit no longer bears it out, flagged here and named by the build."""
    if holds:
        return sentence
    notes.add("overturned", sentence)
    return f"{sentence} {FLAG}"


class Values:
    """Named results for prose that needs external data. Without the data each reads as a dash."""

    def __init__(self, available: object) -> None:
        self._available = bool(available)

    def __getattr__(self, name: str) -> str:
        if name.startswith("_") or self._available:
            raise AttributeError(name)
        return MISSING


def subscripted(words: str) -> str:
    """With reference points such as FMSY and Blim set as maths."""
    return re.sub(r"\b([FB])(MSY|crash|lim)\b", r"$\1_\\mathrm{\2}$", words)


def plain(words: Any) -> str:
    """Escape text, such as a user's name for a fleet, so that MyST shows it as it is."""
    one_line = re.sub(r"[\x00-\x20\x7f\x85\u2028\u2029]+", " ", str(words))
    # Character references are inert even in tables and directive options; backslashes are not.
    return re.sub(r"[\\`*_{}\[\]<>|$&#~!:\"]|-(?=-)", lambda c: f"&#{ord(c[0])};", one_line)


def inline(value: Any) -> Markup:
    """A value as MyST for a sentence or table cell. In a string only `$maths$` is special."""
    if isinstance(value, Markup):
        return value
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, float):
        return Markup(int(value) if _is_year(value) else number(value))
    if isinstance(value, int):
        return Markup(str(value).replace("-", "−"))
    if not isinstance(value, str):
        raise TypeError(f"expected text or one number, not {type(value).__name__}")
    parts = _MATHS.split(value)
    parts[::2] = [plain(part.replace(r"\$", "$")) for part in parts[::2]]
    return Markup("".join(parts))


_moved.forward(__name__)
