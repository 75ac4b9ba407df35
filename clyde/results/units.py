"""The unit of each result, which for a fishing mortality is the scale that it is on."""

from clyde.fits import Fit

_TONNES = ("ssb", "peb", "biomass", "catch", "landings", "discards", "b_msy", "peb_msy", "msy")
_HARVEST_RATE = "harvest rate (yield over exploited biomass), per year"


def of(fit: Fit, quantity: str) -> str:
    """The unit of one of this fit's quantities. A ratio has none."""
    if quantity in (*_TONNES, "recruitment", "numbers"):
        if "catch" not in fit.posterior:
            return "relative, as the run has no catches"
        return "tonnes" if quantity in _TONNES else "thousands of fish"
    if quantity.startswith("f_mean"):
        return f"{mean_f(fit)}, per year"
    if quantity in ("f_total", "f_msy", "f_crash"):
        if "ssb" not in fit.posterior:
            return _HARVEST_RATE
        if fit.program == "age_structured":
            return "summed f (F on fully selected fish), per year"
        return "F where selectivity is 1, per year"
    if quantity.startswith("yield_per_peb"):
        return _HARVEST_RATE
    return "F at each age, per year" if quantity == "f_at_age" else ""


def mean_f(fit: Fit) -> str:
    first, last = (fit.constants.attrs.get(f"mean_f_{end}") for end in ("first", "last"))
    return "mean F" if first is None else f"mean F at ages {first} to {last}"
