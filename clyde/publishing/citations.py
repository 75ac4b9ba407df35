"""Citations and the reference list, in the author-year style of fisheries journals."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pybtex.plugin
import sphinxcontrib.bibtex.plugin
from pybtex.richtext import HRef, Tag, Text
from pybtex.style.formatting import BaseStyle
from pybtex.style.sorting import BaseSortingStyle
from sphinxcontrib.bibtex.style.referencing import BracketStyle, PersonStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

_SOURCES = ("booktitle", "institution", "publisher", "howpublished", "address", "note")
_ROUND = partial(BracketStyle, left="(", right=")", sep="; ", sep2="; ", last_sep="; ")
_TEXTUAL = partial(BracketStyle, left="(", right=")", sep2=" and ", last_sep=" and ")


@dataclass
class _Citation(AuthorYearReferenceStyle):
    bracket_parenthetical: BracketStyle = field(default_factory=_ROUND)
    bracket_textual: BracketStyle = field(default_factory=_TEXTUAL)
    person: PersonStyle = field(default_factory=lambda: PersonStyle(other=" et al."))


class _ByAuthor(BaseSortingStyle):
    def sorting_key(self, entry: Any) -> tuple[list[str], str]:
        return [name.lower() for name in _authors(entry)], entry.fields.get("year", "")


class _Reference(BaseStyle):
    default_sorting_style = _ByAuthor

    def format_entry(self, label: str, entry: Any, bib_data: Any = None) -> Any:
        fields = {key.lower(): _unicode(value) for key, value in entry.fields.items()}
        *others, last = _authors(entry)
        joint = " et al." if last == "others" else f" and {last}"
        authors = ", ".join(others) + joint if others else last
        parts: list[Any] = [f"{authors} ({fields['year']}). ", _sentence(fields["title"])]
        if "journal" in fields:
            place = ": ".join(fields[key] for key in ("volume", "pages") if key in fields)
            parts += [Tag("em", fields["journal"]), f", {place}. " if place else ". "]
        if "school" in fields:
            parts.append(f"PhD thesis, {fields['school']}. ")
        parts += [_sentence(fields[key]) for key in _SOURCES if key in fields]
        if "doi" in fields:
            parts.append(HRef(f"https://doi.org/{fields['doi']}", f"doi:{fields['doi']}"))
        return pybtex.style.FormattedEntry(entry.key, Text(*parts), label)


def _authors(entry: Any) -> list[str]:
    return [_unicode(str(person)) for person in entry.persons["author"]]


def _unicode(latex: str) -> str:
    return str(Text.from_latex(latex)).replace("--", "–")


def _sentence(words: str) -> str:
    return f"{words} " if words.endswith((".", "?")) else f"{words}. "


def register() -> None:
    """Make both known as `journal`, the name that _config.yml gives."""
    pybtex.plugin.register_plugin("pybtex.style.formatting", "journal", _Reference)
    sphinxcontrib.bibtex.plugin.register_plugin(
        "sphinxcontrib.bibtex.style.referencing", "journal", _Citation
    )
