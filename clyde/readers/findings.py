"""What a reader has to tell its user, gathered so that all of it is told at once."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import SupportsInt

from clyde.errors import UserError

_MOST_SHOWN = 200


@dataclass
class Findings:
    """Problems stop the work. Notes say what was assumed, derived or left unused.

    Doubts are the notes that point to a likely mistake; they are in both lists.
    """

    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    # The notes again, since a table can earn one for each of a million rows.
    _noted: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

    def problem(self, file: str, message: str, row: object = None, column: object = None) -> None:
        self.problems.append(_placed(file, message, row, column))

    def note(self, file: str, message: str, row: object = None, column: object = None) -> None:
        if (note := _placed(file, message, row, column)) not in self._noted:
            self._noted.add(note)
            self.notes.append(note)

    def doubt(self, file: str, message: str, row: object = None, column: object = None) -> None:
        earlier = len(self.notes)
        self.note(file, message, row, column)
        self.doubts += self.notes[earlier:]

    def raise_problems(self) -> None:
        """Raise one UserError that lists every problem, if there are any."""
        count = len(self.problems)
        if count == 1:
            raise UserError(self.problems[0])
        if count:
            lines = [f"{count} problems:", *self.problems[:_MOST_SHOWN]]
            if count > _MOST_SHOWN:
                lines.append(f"... and {count - _MOST_SHOWN} more.")
            raise UserError("\n  ".join(lines))


def _placed(file: str, message: str, row: object, column: object) -> str:
    place = [file]
    if row is not None:
        rows = str(row).split(", ")
        place.append("row " + ", ".join(rows[:6]) + (" and others" if rows[6:] else ""))
    if column is not None:
        place.append(f"column '{column}'")
    # Quoted cells may hold line breaks and terminal codes.
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", f"{', '.join(place)}: {message}")


def spans(numbers: Iterable[SupportsInt]) -> str:
    """Whole numbers as ranges: '1985-1989, 1997'."""
    runs: list[list[int]] = []
    for number in sorted({int(n) for n in numbers}):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in runs)
