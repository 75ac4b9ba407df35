"""One Lowestoft or SAM file: a table by year and age, a set of surveys, or an index of files."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from clyde.errors import UserError
from clyde.readers.findings import Findings, spans
from clyde.readers.folder.assembly import MAX_YEARS
from clyde.readers.folder.description import MAX_AGE
from clyde.readers.folder.layouts import MAX_TABLE_BYTES
from clyde.readers.tables.cells import read_text

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_COMMENT = re.compile(r"#(?!N/A|DIV/0!|VALUE!|REF!|NUM!).*")  # but not a spreadsheet's error
_GROUPED = re.compile(r"(?<![\d.])(\d{1,3})[\u00a0\u202f](?=\d{3}\b)")  # 1 234.5
_FIRST_YEAR = 1000  # tells a line of years from a line of codes


@dataclass(frozen=True)
class AgeTable:
    file: str
    title: str
    values: pd.DataFrame  # years by ages
    plus_marked: bool
    by_age: bool = True  # False if the file gives one value for all ages
    scale: float = 1.0  # by which the file's values have been multiplied

    @property
    def ages(self) -> list[int]:
        return [int(age) for age in self.values.columns]

    @property
    def largest(self) -> float:
        return float(self.values.max().max())


@dataclass(frozen=True)
class SurveyIndex:
    file: str
    name: str  # empty in a file of one survey, which has only a title
    timing: float
    values: pd.DataFrame  # years by ages, per unit of effort; age -1 for a biomass index
    plus_marked: bool = False
    effort: pd.Series | None = None  # by year, where the file gives it


@dataclass(frozen=True)
class FileIndex:
    file: str
    names: list[str]  # of the other files, in the format's order


class NotLowestoft(UserError):
    """The file does not begin like any of the layouts."""


def read_lowestoft(path: Path, found: Findings) -> AgeTable | list[SurveyIndex] | FileIndex:
    """Read a file in whichever layout its header shows. Negative values and NA become NaN."""
    try:
        lines = _Lines(path.name, read_text(path, MAX_TABLE_BYTES))
    except UserError as error:
        raise NotLowestoft(str(error)) from None
    result: AgeTable | list[SurveyIndex]
    match [_kind(lines.peek(ahead)) for ahead in range(3)]:
        case ["code", _, "year"] if len(lines.peek(1)) < 2:
            result = _surveys(lines)
        case ["code", "year", _]:
            result = _five_line_table(lines)
        case ["year", "code", _]:
            result = _short_headed(lines)
        case ["code", "text", "text"] if not any(map(lines.peek, range(1, len(lines.rest)))):
            names = (" ".join(words) for _, words in reversed(lines.rest[:-1]))
            return FileIndex(lines.file, [re.split(r"[\\/]", name)[-1] for name in names])
        case _:
            raise NotLowestoft(
                f"{path.name}: has no Lowestoft header. A title should be followed by two codes, "
                "the first and last year, and the first and last age, each pair on its own line."
            )
    if lines.overlong:
        message = "more numbers than the header's ages; those at the end are not read."
        found.note(lines.file, message, spans(lines.overlong))
    if lines.rest:
        message = "beyond the last year that the header names, so not read."
        found.note(lines.file, message, spans(number for number, _ in lines.rest))
    return result


def _words(line: str) -> list[str]:
    """A no-break space groups thousands, if ordinary gaps separate the line's values."""
    return (_GROUPED.sub(r"\1", line) if re.search(r"\S[ \t]+\S", line) else line).split()


def _kind(numbers: list[float]) -> str:
    return "text" if not numbers else "year" if numbers[0] >= _FIRST_YEAR else "code"


class _Lines:
    """The lines after the title, without blanks and comments, taken one at a time."""

    def __init__(self, file: str, text: str) -> None:
        title, *lines = text.split("\n")
        self.file, self.title = file, title.strip().strip('"')
        # A comma may be a decimal mark, unless it also separates the header's years.
        commas = any(re.match(r'[\s"]*\d{4}[\s"]*,[\s"]*\d{4}', line) for line in lines[:4])
        gaps = '[";,]' if commas else '[";]'
        split = (_words(re.sub(gaps, " ", _COMMENT.sub("", line))) for line in lines)
        # Reversed, so that taking the next line is cheap.
        self.rest = [(number, words) for number, words in enumerate(split, start=2) if words][::-1]
        self.number = 1
        self.overlong: list[int] = []

    def fault(self, message: str) -> UserError:
        return UserError(f"{self.file}, row {self.number}: {message}")

    def peek(self, ahead: int) -> list[float]:
        """The numbers that start a line still to come."""
        numbers: list[float] = []
        for word in self.rest[-1 - ahead][1] if ahead < len(self.rest) else ():
            if (value := _value(word.rstrip("+"))) is None:
                break
            numbers.append(value)
        return numbers

    def words(self, wanted: str) -> list[str]:
        if not self.rest:
            raise self.fault(f"the file ends before {wanted}. Check the header's years.")
        self.number, words = self.rest.pop()
        return words

    def pair(self, what: str, least: int, most: int) -> tuple[range, bool]:
        """An inclusive range, and whether its end is marked as a plus group."""
        numbers = self.peek(0)[:2]
        words = self.words(f"the first and last {what}")
        whole = len(numbers) == 2 and all(number.is_integer() for number in numbers)
        ageless = what == "age" and numbers == [-1, -1]
        if not (ageless or (whole and least <= numbers[0] <= numbers[1] <= most)):
            line = " ".join(words)[:40]
            raise self.fault(f"'{line}' is not a first and last {what} from {least} to {most}.")
        return range(int(numbers[0]), int(numbers[1]) + 1), "+" in "".join(words[1:3])

    def years(self) -> range:
        years = self.pair("year", _FIRST_YEAR, 9999)[0]
        if len(years) > MAX_YEARS:
            raise self.fault(f"more than the limit of {MAX_YEARS} years. Correct them.")
        return years

    def timing(self, skip: int) -> float:
        numbers = self.peek(0)[skip : skip + 2]
        self.words("the survey's timing")
        if len(numbers) < 2 or not 0 <= numbers[0] <= numbers[1] <= 1:
            raise self.fault("expected the survey's start and end, as fractions of the year.")
        return round(sum(numbers) / 2, 6)

    def row(self, count: int, wanted: str, year: int | None = None) -> list[float]:
        words = self.words(wanted)
        while self.rest and len(words) + len(self.rest[-1][1]) <= count:  # a wrapped row
            words = words + self.words(wanted)
        values = []
        for column, word in enumerate(words[:count], start=1):
            if (value := _value(word)) is None:
                raise self.fault(
                    f"'{word[:40]}' in column {column} of {wanted} is not a number. "
                    "Write a number with a decimal point, or NA."
                )
            values.append(value if value >= 0 else math.nan)
        if len(values) < count:
            raise self.fault(f"{wanted} has {len(values)} values, not {count}. Check the ages.")
        if len(words) > count and _value(words[count]) not in (None, year):
            self.overlong.append(self.number)
        return values

    def rows(self, years: range, count: int) -> "np.ndarray[tuple[int, ...], np.dtype[np.float64]]":
        starts = (self.peek(ahead) for ahead in range(len(years)))
        # The format has no column of years, but people add one.
        labelled = len(years) > 1 and all(
            len(numbers) > count and numbers[0] == year
            for year, numbers in zip(years, starts, strict=True)
        )
        rows = [self.row(labelled + count, f"the row for {year}", year) for year in years]
        return np.array(rows)[:, int(labelled) :]


def _value(word: str) -> float | None:
    word = word.rstrip(",").replace("\u2212", "-")
    if word.upper() in ("NA", "N/A", "#N/A", "NAN"):
        return math.nan
    value = float(word.lower().replace("d", "e")) if _NUMBER.fullmatch(word) else math.inf
    return value if math.isfinite(value) else None


def _five_line_table(lines: _Lines) -> AgeTable:
    lines.words("the header")  # two codes, too often wrong to use
    years, (ages, plus) = lines.years(), lines.pair("age", 0, MAX_AGE)
    code = lines.words("the format code")[0]
    match _value(code):
        case 1:
            cells = lines.rows(years, len(ages))
        case 2:
            cells = np.array(lines.row(len(ages), "the row for all years"))
        case 3:
            cells = np.array(lines.row(1, "the single value"))
        case 5:
            cells = lines.rows(years, 1)
        case _:
            raise lines.fault(f"the format code is '{code[:40]}'. It must be 1, 2, 3 or 5.")
    values = pd.DataFrame(np.broadcast_to(cells, (len(years), len(ages))).copy(), years, ages)
    return AgeTable(lines.file, lines.title, values, plus, by_age=_value(code) in (1, 2))


def _short_headed(lines: _Lines) -> AgeTable | list[SurveyIndex]:
    """Title, years and ages. A survey adds a line of timing, and has no effort column."""
    years, (ages, plus) = lines.years(), lines.pair("age", 0, MAX_AGE)
    if len(lines.peek(0)) == 2 and max(lines.peek(0)) <= 1 and len(lines.rest) > len(years):
        timing = lines.timing(skip=0)
        values = pd.DataFrame(lines.rows(years, len(ages)), years, ages)
        return [SurveyIndex(lines.file, "", timing, values, plus)]
    values = pd.DataFrame(lines.rows(years, len(ages)), years, ages)
    return AgeTable(lines.file, lines.title, values, plus)


def _surveys(lines: _Lines) -> list[SurveyIndex]:
    lines.words("the header")  # 100 plus the number of surveys, too often wrong to use
    surveys = []
    while any(map(lines.peek, range(len(lines.rest)))):  # remarks may follow the last
        name = " ".join(lines.words("a survey's name"))
        if all(_value(word) is not None for word in name.split()):
            raise lines.fault("expected a survey's name. Check the last year of the survey above.")
        years, timing = lines.years(), lines.timing(skip=2)
        ages, plus = lines.pair("age", 0, MAX_AGE)
        cells = lines.rows(years, 1 + len(ages))
        effort = np.where(cells[:, :1] > 0, cells[:, :1], np.nan)
        if len(years) > 1 and (effort[:, 0] == years).all():  # the year in place of the effort
            effort = np.ones_like(effort)
        values = pd.DataFrame(cells[:, 1:] / effort, years, ages)
        yearly = pd.Series(effort[:, 0], years)
        surveys.append(SurveyIndex(lines.file, name, timing, values, plus, yearly))
    return surveys
