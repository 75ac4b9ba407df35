"""Stock folders and Lowestoft files for the readers' tests. All their numbers are invented."""

import shutil
from pathlib import Path

import pytest

from clyde.errors import UserError
from clyde.readers import Findings, read_stock

FORMAT_1 = Path(__file__).parents[1] / "readers" / "format_1"


def small_stock(tmp_path):
    return Path(shutil.copytree(FORMAT_1, tmp_path / "stock"))


def edit(path, old, new):
    """Replace text in a file, or append it when `old` is empty."""
    text = path.read_text(encoding="utf-8") if path.exists() else ""
    assert old in text
    path.write_text(text.replace(old, new, 1) if old else text + new, encoding="utf-8")


def problems(folder):
    with pytest.raises(UserError) as error:
        read_stock(folder)
    return str(error.value)


def notes(folder):
    found = Findings()
    read_stock(folder, found)
    return "\n".join(found.notes)


def lowestoft(rows, code=1, years="2001 2002", ages="1 3", title="A stock"):
    return f"{title}\n1 2\n{years}\n{ages}\n{code}\n{rows}\n"


def sam_folder(tmp_path, **changes):
    """A folder of SAM files for 2001-2002 and ages 1-3. A change of None removes a file."""
    files = {
        "cn": lowestoft("100 50 10\n200 40 20"),
        "lf": lowestoft("0.5 1 1", code=2),
        "cw": lowestoft("0.3 1 2", code=2),
        "lw": lowestoft("0.4 1 2", code=2),
        "dw": lowestoft("0.2 0 0", code=2),
        "sw": lowestoft("0.25 0.9 1.8\n0.26 0 1.9"),
        "mo": lowestoft("0 0.5 1", code=2),
        "nm": lowestoft("0.2", code=3),
        "survey": "Surveys\n101\nSpring: a note\n2001 2003\n1 1 0 0.5\n0 4\n"
        "10 9 40 20 6 4\n5 9 30 10 0 0\n2 9 8 -1 2 0\n",
    } | changes
    folder = tmp_path / "sam"
    folder.mkdir()
    for name, text in files.items():
        if text is not None:
            (folder / f"{name}.dat").write_text(text)
    return folder
