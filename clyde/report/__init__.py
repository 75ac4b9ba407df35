"""What a chapter calls: numbers in words, tables and figures. Nothing is fitted here."""

from clyde import _moved
from clyde.report._notice import what_if
from clyde.report.page import display, text
from clyde.report.page.display import check, html, program, save, say, show
from clyde.report.page.text import Values, conclusion, interval, number, percent, probability

__all__ = [
    "Values",
    "check",
    "conclusion",
    "html",
    "interval",
    "number",
    "percent",
    "probability",
    "program",
    "save",
    "say",
    "show",
    "text",
    "what_if",
]

display.format_inline_values()


_moved.forward(__name__)
