"""What a file holds, as far as its name and its title tell."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

# Each role, with the names that SAM and FLR give its file.
ROLES: dict[str, tuple[str, ...]] = {
    "catch_at_age": ("cn", "canum"),
    "landings_at_age": ("ln", "lanum"),
    "discards_at_age": ("dn", "dinum", "disnum"),
    "landed_fraction": ("lf",),
    "catch_weight": ("cw", "weca"),
    "landings_weight": ("lw", "wela", "weland"),
    "discards_weight": ("dw", "wedi", "wedis"),
    "stock_weight": ("sw", "west"),
    "maturity": ("mo", "matprop"),
    "natural_mortality": ("nm", "natmor"),
    "f_before_spawning": ("pf", "fprop"),
    "m_before_spawning": ("pm", "mprop"),
    "total_catch": ("caton",),
    "total_landings": ("la", "laton"),
    "total_discards": ("diston",),
}
ESTIMATES = "estimates"  # another assessment's F and numbers, which are no data
CODES = {code: role for role, codes in ROLES.items() for code in codes}
CODES |= {"fo": ESTIMATES, "fn": ESTIMATES}
# The order in which an index file lists the others
INDEX_ORDER = [CODES[code] for code in ("la", "cn", "cw", "sw", "nm", "mo", "pf", "pm", "fo", "fn")]

# The first that fits is taken, so the particular come before the general.
_PHRASES = {
    "f_before_spawning": r"\b(f|fishing mortality) bef|harvest spwn|\bprop f\b",
    "m_before_spawning": r"\b(m|natural mortality) bef|\bm spwn|\bprop m\b",
    "landed_fraction": r"land\w* frac|(frac|prop)\w* land",
    "natural_mortality": r"\bnat(ural)? mort",
    "maturity": r"\bmatur|\bogive|\bmat prop|\bprop mat",
    ESTIMATES: r"fishing mortality|\bf (on|at|in) (the )?(oldest|last)|\bstock (n|numbers)\b",
}
_PARTS = {"stock": "stock", "catch": "catch(es)?", "landings": "landings?", "discards": "discards?"}
_MEASURES = {
    "total_{}": "tonnes|tons",
    "{}_weight": "weights?|wts?",
    "{}_at_age": "numbers?|nos?|n|age",
}


def words(text: str) -> str:
    return " ".join(re.findall(r"[a-z]+|[0-9]+", text.lower()))


def measure(role: str) -> str:
    """The kind of quantity. Titles are often loose about which part of the catch they mean."""
    if role.startswith("total"):
        return "totals"
    return {"age": "numbers", "weight": "weights"}.get(role.rpartition("_")[2], role)


def customary(file: str, others: Collection[str]) -> str | None:
    """The role of a name such as cn.dat, or of cod7cn2018.txt beside cod7mo2018.txt."""
    name, stem = file.lower(), Path(file).stem.lower()
    if stem in CODES or stem in ("f", "n"):
        return CODES.get(stem, ESTIMATES)
    siblings = {other.lower() for other in others} - {name}
    for code in sorted(CODES, key=len, reverse=True):
        for at in re.finditer(code, name):
            if any(name[: at.start()] + other + name[at.end() :] in siblings for other in CODES):
                return CODES[code]
    return None


def hinted(file: str, by_age: bool = True) -> set[str]:
    """The roles that the words of a name suggest: mo_raw.dat, landings numbers.txt."""
    name = words(file)
    return described(name, by_age) or {CODES[word] for word in name.split() if word in CODES}


def described(text: str, by_age: bool = True) -> set[str]:
    """The roles that a title could mean. A table with no ages holds no numbers or mean weights."""
    text = words(re.sub(r"\(units.*", "", text[:300]))
    for role, phrase in _PHRASES.items():
        if re.search(phrase, text):
            return {role}
    if re.search(r"\b(frac|prop|rate|ratio|surviv|mort|length|varia|cv\b)", text):
        return set()
    if not by_age:
        parts = [part for part in _PARTS if part != "stock" and any(_places(_PARTS[part], text))]
        return {f"total_{part}" for part in parts or (["catch"] if "tonnes" in text else [])}
    for role, pattern in _MEASURES.items():
        # "North Sea stock, catch weights" means the part that stands nearest the measure.
        gaps = [
            (abs(here - there), role.format(part))
            for here in _places(pattern, text)
            for part in _PARTS
            for there in _places(_PARTS[part], text)
            if role.format(part) in ROLES
        ]
        if gaps:
            return {each for gap, each in gaps if gap == min(gaps)[0]}
    return set()


def _places(pattern: str, text: str) -> Iterator[int]:
    return (at for at, word in enumerate(text.split()) if re.fullmatch(pattern, word))
