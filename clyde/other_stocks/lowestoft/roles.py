"""Which file in a folder of Lowestoft or SAM files holds what."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from clyde.errors import UserError, unknown
from clyde.other_stocks.lowestoft import names, parse
from clyde.other_stocks.lowestoft.names import CODES, ESTIMATES, INDEX_ORDER, ROLES
from clyde.other_stocks.lowestoft.parse import AgeTable, FileIndex, SurveyIndex, read_lowestoft
from clyde.other_stocks.lowestoft.surveys import distinct
from clyde.readers.findings import Findings

STRAY = "not read: it is not a Lowestoft file."
_ASK = "Say which with --file ROLE=PATH, or use --skip-file NAME."
_SUFFIXES = {"", "dat", "txt", "tun", "prn", "idx", "ind", "ndx", "low", "vpa", *CODES}

Content = AgeTable | list[SurveyIndex] | FileIndex | UserError


def read_folder(
    source: Path, chosen: Mapping[str, Path], found: Findings, skipped: Collection[str] = ()
) -> tuple[dict[str, AgeTable], list[SurveyIndex]]:
    """The tables by role, and the surveys. `chosen` names files whose role cannot be told."""
    if not source.is_dir():
        raise UserError(f"{source} is not a folder. Name the folder that holds the files.")
    inside = {role: source / path for role, path in chosen.items() if not path.exists()}
    chosen = {**chosen, **{role: path for role, path in inside.items() if path.exists()}}
    tables, preferred = _read_chosen(chosen, found)
    contents = _read_rest(source, chosen.values(), skipped, found)
    slots: dict[str, str] = {}
    for index in (each for each in contents.values() if isinstance(each, FileIndex)):
        slots |= dict(zip(map(str.lower, index.names), INDEX_ORDER, strict=False))
        slots |= {name.lower(): "" for name in index.names[len(INDEX_ORDER) :]}

    files = [*contents, *(path.name for path in chosen.values())]
    claims: dict[str, list[AgeTable]] = {}
    unclear = []
    for table in (each for each in contents.values() if isinstance(each, AgeTable)):
        roles = _roles(table, files, slots.get(table.file.lower()))
        if table.values.isna().all(axis=None):
            found.note(table.file, "not used: it holds no values.")
        elif roles == {ESTIMATES}:
            found.note(table.file, "not used: it holds another assessment's F or numbers.")
        elif len(roles) == 1:
            claims.setdefault(roles.pop(), []).append(table)
        elif roles:
            found.problem(table.file, f"could hold {' or '.join(sorted(roles))}. {_ASK}")
        else:
            unclear.append(table.file)
    for role, rivals in claims.items():
        tables[role] = _best(role, rivals, tables.get(role), slots, found)

    fraction = tables.get("landed_fraction")
    if fraction and (fraction.values > 1.001).any(axis=None) and "landings_at_age" not in tables:
        message = "has values above 1, so is read as numbers landed, not as a fraction."
        found.note(fraction.file, message)
        tables["landings_at_age"] = tables.pop("landed_fraction")

    surveys = [survey for each in contents.values() if isinstance(each, list) for survey in each]
    surveys = distinct(preferred + surveys, {survey.file for survey in preferred} or slots, found)
    for file in unclear:
        if lacking := _lacking(tables):
            found.problem(file, f"its role is not clear, and no file gives {lacking}. {_ASK}")
        else:
            found.note(file, "not used: its role is not clear. Give it with --file ROLE=PATH.")
    for file, error in contents.items():
        if isinstance(error, UserError):
            _unread(file, error, files, tables, bool(surveys), found)
    for file, role in slots.items():
        listed = role in ROLES and not any(names.measure(r) == names.measure(role) for r in tables)
        if listed and not any(path.name.lower() == file for path in source.iterdir()):
            found.note(file, f"the index lists it for {role}, but it is not in the folder.")
    found.raise_problems()
    return tables, surveys


def _read_chosen(
    chosen: Mapping[str, Path], found: Findings
) -> tuple[dict[str, AgeTable], list[SurveyIndex]]:
    tables, surveys = {}, []
    for role, path in chosen.items():
        if role not in (known := [*ROLES, "surveys"]):
            raise UserError(unknown("role", role, known))
        content = read_lowestoft(path, found)
        if role == "surveys" and isinstance(content, list):
            surveys = content
        elif role != "surveys" and isinstance(content, AgeTable):
            tables[role] = content
        else:
            held = "surveys" if isinstance(content, list) else "something else"
            raise UserError(f"{path.name}: holds {held}, not {role}.")
    return tables, surveys


def _read_rest(
    source: Path, taken: Collection[Path], skipped: Collection[str], found: Findings
) -> dict[str, Content]:
    """Each file's content or its fault. An index can vouch for a name with an unusual ending."""
    paths = {p.name: p for p in sorted(source.iterdir()) if p.is_file() and p.name[0] != "."}
    for file in (Path(each).name for each in skipped):
        if file not in paths:
            raise UserError(unknown("file", file, paths))
        found.note(file, "is left out, as asked.")
    left = {Path(each).name for each in skipped}
    left |= {name for name, path in paths.items() if any(map(path.samefile, taken))}
    contents: dict[str, Content] = {}
    listed: set[str] = set()
    usual = {name: path.suffix[1:].lower() in _SUFFIXES for name, path in paths.items()}
    for file in sorted(paths.keys() - left, key=lambda name: (not usual[name], name)):
        errors = re.search(r"\b(variances?|var|cv|sd|se)\b", names.words(paths[file].stem))
        if errors and not names.customary(file, paths):  # "se" may be the south-east
            found.note(file, "not used: the model estimates its own variances.")
        elif not usual[file] and file.lower() not in listed:
            found.note(file, STRAY)
        else:
            try:
                contents[file] = read_lowestoft(paths[file], found)
            except UserError as error:
                contents[file] = error
        if isinstance(content := contents.get(file), FileIndex):
            listed |= set(map(str.lower, content.names))
    return contents


def _roles(table: AgeTable, files: Collection[str], slot: str | None) -> set[str]:
    """A customary name settles it. Weaker evidence must agree, or several roles are left."""
    if role := names.customary(table.file, files):
        return {role}
    evidence = [names.hinted(table.file, table.by_age), names.described(table.title, table.by_age)]
    roles, *others = [each for each in (*evidence, {slot} if slot else set()) if each] or [set()]
    for other in others:
        alike = {role for role in roles if names.measure(role) in map(names.measure, other)}
        roles = roles & other or alike or roles | other
    return roles


def _best(
    role: str,
    rivals: list[AgeTable],
    chosen: AgeTable | None,
    listed: Collection[str],
    found: Findings,
) -> AgeTable:
    indexed = [table for table in rivals if table.file.lower() in listed]
    best = chosen or (indexed or rivals)[0]
    for table in (each for each in rivals if each is not best):
        if table.values.equals(best.values):
            found.note(table.file, f"not used: it repeats {best.file}.")
        elif chosen or (indexed and table.file.lower() not in listed):
            who = "was chosen" if chosen else "is listed in the index"
            found.note(table.file, f"not used: {best.file} {who} for {role}.")
        else:
            message = f"seems to hold {role}, as does {best.file}. Choose: --file {role}=PATH."
            found.problem(table.file, message)
    return best


def _lacking(tables: Collection[str]) -> str:
    """What the import would have to assume, and a file of unclear role might supply."""
    wanted = ["stock_weight", "natural_mortality", "maturity"]
    if "catch_at_age" not in tables:
        wanted += ["landings_at_age", "discards_at_age"]
    return " or ".join(role for role in wanted if role not in tables)


def _unread(
    file: str,
    error: UserError,
    files: Collection[str],
    tables: Collection[str],
    has_surveys: bool,
    found: Findings,
) -> None:
    """A file that cannot be read is a stray only if nothing suggests that it is needed."""
    role, name = names.customary(file, files), names.words(Path(file).stem)
    roles = {role} if role else names.hinted(file)
    survey = re.fullmatch if has_surveys else re.search
    needed = roles - {*tables, ESTIMATES} or survey("surveys?|fleets?|tun(ing)?", name)
    if role == ESTIMATES or (isinstance(error, parse.NotLowestoft) and not needed):
        found.note(file, STRAY)
    elif not (roles or needed or _lacking(tables) or re.search("surve|fleet|tun|ind", name)):
        found.note(file, f"not read: it fills no role, and is not a whole table ({error})")
    else:
        found.problems.append(f"{error} If the file is not needed, use --skip-file NAME.")
