"""What a project's own copy of a Stan program holds, and whether it has been edited."""

import hashlib
import re
from pathlib import Path

from clyde import paths

EDITED = "Stan program edited, so expected values and priors may not match it"

# The `digest` of each program that the package describes, in this release and the earlier ones.
# tests/models/test_programs.py gives the new one after a change to stan/.
_DESCRIBED = {
    "age_structured": {"d817ffa453ae", "9c69686b9a25", "af36fc26dd96", "3a65c690804a"},
    "flemish_cap": {"40f548167c3e"},
    "length_based": {"b62fadf2d321"},
    "surplus_production": {"1e73b9d02eb9", "05483658c4e0"},
    "von_bertalanffy": {"79e5788add46"},
    "west_of_scotland": {"1c8bc879683d"},
}


def names(program: str) -> set[str]:
    """Every word of a program's code. A missing program is reported when it is read to be run."""
    path = paths.stan(program)
    path = path if path.is_file() else Path(paths.bundled(), "stan", path.name)
    return set(re.findall(r"\w+", _code(path.read_text("utf-8"))))


def digest(source: str) -> str:
    """A hash that comments and layout do not change."""
    return hashlib.sha256("".join(_code(source).split()).encode()).hexdigest()[:12]


def edited(program: str, source: str) -> bool:
    """Expected values and priors are worked out in Python, which cannot follow an edit."""
    return program in _DESCRIBED and digest(source) not in _DESCRIBED[program]


def _code(source: str) -> str:
    return re.sub(r"//[^\n]*|/\*.*?\*/", " ", source, flags=re.DOTALL)
