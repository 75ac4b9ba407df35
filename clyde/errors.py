"""The one exception that means "the user can fix this"."""

import difflib
from collections.abc import Iterable


class UserError(Exception):
    """Bad input. The message names the place, the cause and, where possible, the remedy."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """A message for a name that is not among those known, suggesting the nearest."""
    names = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    if nearest:
        return f"unknown {kind} '{name}'. Did you mean '{names[nearest[0]]}'?"
    return f"unknown {kind} '{name}'. Choose from: {', '.join(names.values())}."
