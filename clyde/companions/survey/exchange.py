"""The container of DATRAS exchange data: blocks of records in a text, gzip or zip file."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from clyde.errors import UserError
from clyde.readers import Findings
from clyde.readers.tables import numerals
from clyde.readers.tables.cells import decode

MAX_BYTES = 1_000_000_000  # unpacked; the largest survey's whole history is less

# The usual name of each column that is read, then its names in other downloads.
_SPELLINGS = """
    RecordType RecordHeader; Survey; Year; Quarter; Country; Ship Platform; Gear;
    StNo StationName; HaulNo HaulNumber; HaulDur HaulDuration; HaulVal HaulValidity; DataType;
    ShootLat ShootLatitude; ShootLong ShootLongitude; StatRec StatisticalRectangle;
    Distance; WingSpread; DoorSpread; SpecCode SpeciesCode; ValidAphiaID Valid_Aphia;
    AphiaID Aphia; StdSpecRecCode StandardSpeciesCode; TotalNo TotalNumber;
    BycSpecRecCode BySpecRecCode BycatchSpeciesCode;
    SpecVal SpeciesValidity; SubFactor SubsamplingFactor; LngtCode LengthCode;
    LngtClass LngtClas LengthClass; HLNoAtLngt NoAtALK CANoAtLngt NoAtLngt NumberAtLength;
    AreaType; AreaCode; Sex IndividualSex; Maturity IndividualMaturity; PlusGr AgePlusGroup;
    Age AgeRings IndividualAge; IndWgt IndividualWeight
"""


def _folded(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


_NAMES = {
    _folded(name): group.split()[0] for group in _SPELLINGS.split(";") for name in group.split()
}
_WITHOUT_CELLS = ("edom", "reasonhauldisruption")
_HEADER = re.compile(r"record[ _]?(type|header)", re.IGNORECASE)
_MINUS_NINE = re.compile(r"[-−]\s*0*9([.,]0*)?")


@dataclass(frozen=True)
class Block:
    """Records of one kind as text, indexed by their line in the file."""

    file: str
    kind: str
    cells: pd.DataFrame
    headings: dict[str, str]  # as the file spells them
    findings: Findings

    def require(self, *columns: str) -> None:
        if absent := [column for column in columns if column not in self.cells]:
            raise UserError(
                f"{self.file}: the {self.kind} records have no column {' or '.join(absent)}. "
                "Download the data again in the exchange format."
            )

    def convert(self, column: str, rule: Callable[[str], Any]) -> pd.Series:
        """Apply `rule` to each distinct cell. It sees "" for a missing value or absent column."""
        if column not in self.cells:
            return pd.Series(rule(""), index=self.cells.index)
        cells = self.cells[column].cat.remove_unused_categories().cat
        texts = (text.strip() for text in cells.categories)
        values = pd.Series([rule("" if _is_missing(text) else text) for text in texts])
        return values.take(cells.codes.to_numpy()).set_axis(self.cells.index)

    def text(self, column: str) -> pd.Series:
        return self.convert(column, str.upper)

    def number(self, column: str, *, signed: bool = False, whole: bool = False) -> pd.Series:
        def parse(text: str) -> float:
            value = numerals.parse(text, "," if "," in text else ".") if text else np.nan
            return np.inf if value is None else value

        values = self.convert(column, parse).astype(float)
        self.refuse(np.isinf(values), column, "is not a number")
        values = values.mask(np.isinf(values))
        self.refuse((values < 0) & (not signed), column, "is negative; only -9 means missing")
        self.refuse((values % 1 > 0) & whole, column, "is not a whole number")
        return values

    def refuse(self, rows: Any, column: str, cause: str) -> None:
        """Record a problem at the first of `rows`, and say how many more share it."""
        lines = self.cells.index[np.asarray(rows)]
        if len(lines):
            cell = self.cells.at[lines[0], column] if column in self.cells else ""
            more = f" ({len(lines) - 1} more rows are like it)" if len(lines) > 1 else ""
            message = f"'{str(cell)[:40]}' {cause}{more}."
            self.findings.problem(self.file, message, lines[0], self.headings.get(column, column))


def _is_missing(text: str) -> bool:
    # A point is a length code here, not a missing value.
    return text != "." and (numerals.is_missing(text) or bool(_MINUS_NINE.fullmatch(text)))


def _texts(path: Path) -> Iterator[tuple[str, str]]:
    """The name and text of the file, or of each text file in a zip."""
    if not path.is_file():
        raise UserError(f"{path}: {'not a file' if path.exists() else 'no such file'}.")
    limit = f"{MAX_BYTES / 1e6:g} MB unpacked"
    try:
        with path.open("rb") as stream:
            mark = stream.read(4)
            stream.seek(0)
            if mark != b"PK\x03\x04":
                source = gzip.GzipFile(fileobj=stream) if mark[:2] == b"\x1f\x8b" else stream
                if len(raw := source.read(MAX_BYTES + 1)) > MAX_BYTES:
                    raise UserError(f"{path.name}: larger than the limit of {limit}.")
                yield path.name, decode(path.name, raw)
                return
            with zipfile.ZipFile(stream) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                    raise UserError(f"{path.name}: over {limit}.")
                for member in archive.namelist():
                    if member.lower().endswith((".csv", ".txt")) and "__MACOSX" not in member:
                        name = f"{path.name}/{member}"
                        yield name, decode(name, archive.read(member))
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise UserError(f"{path.name}: cannot be read ({error}). Download it again.") from None


def blocks(path: Path, findings: Findings) -> list[Block]:
    """The file's blocks; none if it has no exchange header, as a download's disclaimer has not."""
    found, headed = [], []
    for file, text in _texts(path):
        lines = text.split("\n")
        headers = [
            number
            for number, line in enumerate(lines)
            if ("ecord" in line or "ECORD" in line)
            and _HEADER.search(line)
            and "quarter" in line.lower()
        ]
        for number, line in enumerate(lines[: headers[0] if headers else 0], start=1):
            if re.match(r'"?(HH|HL|CA)"?[,;\t|]', line):
                raise UserError(
                    f"{file}, row {number}: a record above the first RecordType header."
                )
        for start, end in zip(headers, [*headers[1:], len(lines)], strict=False):
            found += _parse(file, lines[start:end], start + 1, findings)
        headed += headers
    if headed and not found:
        raise UserError(f"{path.name}: no DATRAS records under its headings. Download it again.")
    return found


def _width(headings: list[str]) -> int:
    return max(place for place, heading in enumerate(headings) if heading) + 1


def _with_cells(headings: list[str], lines: list[str], separator: str) -> list[str]:
    """Without the two headings that DATRAS's download has no cells for, if every row lacks them."""
    kept = [heading for heading in headings if _folded(heading) not in _WITHOUT_CELLS]
    if kept == headings:
        return headings
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    longest = max((len(row) for row in rows if row and not row[0].startswith("#")), default=0)
    return kept if longest < _width(headings) else headings


def _parse(file: str, lines: list[str], first: int, findings: Findings) -> list[Block]:
    separator = max(",;\t|", key=lines[0].count)
    headings = [cell.strip() for cell in next(csv.reader(lines[:1], delimiter=separator))]
    headings = _with_cells(headings, lines[1:], separator)
    width = _width(headings)
    places: dict[str, int] = {}
    for place, heading in enumerate(headings):
        name = _NAMES.get(_folded(heading))
        if name and places.setdefault(name, place) != place:
            raise UserError(f"{file}, row {first}: two columns hold {name}. Keep one.")
    if "RecordType" not in places:
        raise UserError(f"{file}, row {first}: separate the columns by commas, semicolons or tabs.")

    rows = {}
    for number, line in enumerate(lines[1:], start=first + 1):
        if not line.strip(f'{separator} "\t') or line.startswith("#"):
            continue
        if line.count(separator) != width - 1 or '"' in line:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if len(cells) < width or any(cell.strip() for cell in cells[width:]):
                raise UserError(
                    f"{file}, row {number}: {len(cells)} cells under {width} headings. "
                    "The row is damaged, or the download was cut short."
                )
        rows[number] = line
    if not rows:
        return []
    try:
        # As text throughout: a rectangle such as 39E4 must not be read as a number.
        table = pd.read_csv(
            io.BytesIO("\n".join(rows.values()).encode()),
            sep=separator,
            header=None,
            usecols=list(places.values()),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
        ).set_axis(list(rows))
    except ValueError:
        raise UserError(f"{file}: a quotation mark below row {first} is never closed.") from None
    table = table.rename(columns={place: name for name, place in places.items()}).astype("category")
    spelt = {name: headings[place] for name, place in places.items()}
    kinds = Block(file, "", table, spelt, findings).text("RecordType")
    block = Block(file, kinds.iloc[0], table, spelt, findings)
    block.refuse(~kinds.isin(["HH", "HL", "CA"]), "RecordType", "is not HH, HL or CA")
    findings.raise_problems()
    block.refuse(kinds != block.kind, "RecordType", f"is under the header of {block.kind} records")
    findings.raise_problems()
    return [block]
