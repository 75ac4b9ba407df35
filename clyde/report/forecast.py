"""The answer to `clyde.project`: catch, SSB and risk by scenario and year."""

import textwrap
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from clyde.analysis import management, msy
from clyde.analysis.ensemble import pool, thinned
from clyde.analysis.per_recruit import last_fished
from clyde.analysis.projections import Recruitment
from clyde.fits import _LIMITS, Fit
from clyde.report.figures.forecast import scenarios
from clyde.report.page import text
from clyde.report.tables import comparison
from clyde.results import files, units
from clyde.results.spreadsheets import write_csv

FILES = ("projection.csv", "projection_risk.csv", "projection_about.csv", "projection.png")
MARK = (FILES[0], "scenario,quantity,year")

_MOST_DRAWS = 2000  # of each fit
_HEADINGS = {
    "f_mean": "Mean F",
    "catch": "Catch (t)",
    "landings": "Landings (t)",
    "discards": "Discards (t)",
    "ssb": "SSB (t)",
}
_RECRUITMENT = {
    "long-term": "Recruitment varies about the long-term stock-recruitment curve.",
    "recent": "Recruitment varies about the curve, multiplied by how the last five year classes "
    "compared with it. It still rises as the stock grows.",
    "resampled": "Recruitment repeats the last 15 observed year classes at random, whatever the "
    "size of the stock. The limit is still that of the long-term curve.",
}


class Forecast:
    """A projection of one fit, or of several pooled. Print it to read it.

    `draws` is the `management.forecast`, by `scenario`, from the year before the first projected.
    """

    def __init__(
        self,
        fits: Sequence[Fit],
        options: Sequence[management.Option],
        years: int,
        recruitment: Recruitment,
        seed: int,
    ) -> None:
        fits = [thinned(fit, _MOST_DRAWS) for fit in fits]
        self._fits, self._recruitment, self._seed = fits, recruitment, seed
        self._options = options
        self._doubts: list[str] = []  # about the request, which `project` may have misread
        self._forecast = management.pooled_forecast(
            fits, options, years=years, recruitment=recruitment, seed=seed, draws=_MOST_DRAWS
        )
        self.draws = self._forecast.rename(option="scenario")
        self._ahead = self.draws.isel(year=slice(1, None))
        self._quantities = ["ssb", "catch", "f_mean"]
        self._past = pool([f.draws[[q for q in self._quantities if q in f.draws]] for f in fits])
        if all("retention" in fit.draws for fit in fits):  # or nothing is known of discards
            self._quantities += ["landings", "discards"]
        self.name = fits[0].name if len(fits) == 1 else f"an ensemble of {len(fits)} runs"
        self.caveats = tuple(self._forecast.attrs["caveats"])
        if "catch" not in self._past:
            self.caveats += ("no catches, so tonnes are only relative",)
        self._baseline = self._past["ssb"].sel(year=int(last_fished(fits[0])["year"]))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The median and 95% interval of each quantity: projection.csv."""
        ahead = self._ahead[self._quantities].to_dataarray("quantity")
        return files.limits(ahead.transpose("scenario", "quantity", "year", "sample"))

    @cached_property
    def risk(self) -> pd.DataFrame:
        """The chances of SSB below the limit, SSB above the last assessed, and a shortfall."""
        chances = {
            "below_limit": management.risk(self._ahead),
            "ssb_risen": msy.chance_above(self._ahead["ssb"], self._baseline.drop_vars("year")),
            "catch_short": self._ahead["short"].mean("sample"),
        }
        return xr.Dataset(chances).to_dataframe(["scenario", "year"])[list(chances)].reset_index()

    @property
    def shortfalls(self) -> list[str]:
        """A sentence for each scenario with a catch that some draws cannot supply."""
        short = self._ahead["short"].any("year")
        return [
            f"{name}: the stock cannot supply the catch of {text.years(rows['year'])}, in at least "
            f"one of those years, in {_count(short.sel(scenario=name))}. Those are fished as hard "
            "as possible, and count at the smaller catch that they give."
            for name, rows in self.risk.query("catch_short > 0").groupby("scenario", sort=False)
        ]

    @property
    def notes(self) -> list[str]:
        """What the numbers mean, and what they rest on."""
        fit, b_msy = self._fits[0], self.draws["b_msy"]
        last = self._past["f_mean"].sel(year=self._baseline["year"])
        late = "f_before_spawning" in fit.constants
        notes = [
            f"Values are medians with 95% intervals. F is {units.mean_f(fit)}, which was "
            f"{text.interval(last)} in {int(last['year'])}. Catch includes any discards, and SSB "
            f"is at {'spawning time' if late else 'the start of the year'}.",
            f"Risk is the chance of SSB below the limit, which this package sets at "
            f"{management.LIMIT:g} BMSY: {text.interval(management.LIMIT * b_msy, 't')}."
            if b_msy.notnull().any()
            else "MSY cannot be estimated, as most draws have none. So there is no limit or risk, "
            "and a scenario at FMSY is left empty.",
            _RECRUITMENT[self._recruitment],
        ]
        for option in self._options:
            own = self.draws.sel(scenario=option.name)
            if own["unreached"].any():
                notes.append(
                    f"{option.name}: {_count(own['unreached'])} cannot reach this mean F in every "
                    "year. Those are fished as hard as possible."
                )
            elif option.basis == "f_mean" and option._assumed:
                notes.append(
                    f"{option.name}: mean F is met with the new gear, which takes an F of "
                    f"{text.interval(own['f'])} on fully selected fish."
                )
        if 0 < (missing := int(b_msy.isnull().sum())) < b_msy.size:
            notes.append(
                f"{missing} of {b_msy.size} draws have no MSY. They are left out of the risk, and "
                "a scenario at FMSY fishes them at the median FMSY of the others."
            )
        if any(option.survival for option in self._options):
            notes.append(
                "The survival of discards is assumed, and is new: the fit takes all past discards "
                "to have died. Had some always lived, the past F would be lower too, and the gain "
                "far smaller. Catch and discards count the survivors; mean F counts only deaths."
            )
        if any(option.escape for option in self._options):
            notes.append("The shares that escape are assumed, as is that those fish all live.")
        if any("other_loss" in each.draws for each in self._fits):
            notes.append(
                "The trawl is assumed to cause none of the unrecorded loss. If it causes some, "
                "less fishing gains more than is shown."
            )
        return notes

    def table(self, scenario: str | None = None) -> pd.DataFrame:
        """A scenario, by default the first, in words: each year, and the catch over them all."""
        scenario = scenario or self.risk["scenario"].iloc[0]
        risk = self.risk[self.risk["scenario"] == scenario].set_index("year")
        rows = self.summary[self.summary["scenario"] == scenario].set_index("year")
        table = pd.DataFrame(index=risk.index)
        catch = rows["median"][rows["quantity"] == "catch"].reindex(risk.index)
        for name in (name for name in _HEADINGS if name in self._quantities):
            cells = rows[rows["quantity"] == name].reindex(risk.index)
            if name in ("landings", "discards"):  # a vanishing part of the catch reads as none
                cells[_LIMITS] = cells[_LIMITS].mask(cells[_LIMITS].lt(catch / 10_000, axis=0), 0)
            table[_HEADINGS[name]] = cells.apply(comparison.estimate, axis=1)
        chances = risk.drop(columns="scenario").map(text.probability)
        table["Risk"] = chances["below_limit"]
        table[f"SSB above {int(self._baseline['year'])}'s"] = chances["ssb_risen"]
        if risk["catch_short"].any():
            table["Catch not met"] = chances["catch_short"]
        if len(table) > 1:
            total = self._ahead["catch"].sel(scenario=scenario).sum("year", skipna=False)
            table.loc["Total", _HEADINGS["catch"]] = text.interval(total)
        return table.fillna("").rename(index=str).reset_index(names="Year")

    def figure(self) -> Figure:
        return scenarios(self._fits[0], self._past, self._forecast, self.caveats)

    def write(self, folder: Path) -> None:
        for table, name in zip((self.summary, self.risk, self._about()), FILES, strict=False):
            write_csv(table, folder / name)
        self.figure().savefig(folder / FILES[-1], dpi=200)

    def _about(self) -> pd.DataFrame:
        about = [
            ("projection of", self.name),
            *(("fit", f"{fit.name} ({fit.provenance.get('key')})") for fit in self._fits),
            ("caveats", "; ".join(self.caveats) or "none"),
            ("seed", self._seed),
            *((f"unit of {name}", units.of(self._fits[0], name)) for name in self._quantities),
            *(("note", note) for note in (*self._doubts, *self.shortfalls, *self.notes)),
            *(("input", note) for note in comparison.inputs(self._fits)),
        ]
        return pd.DataFrame(about, columns=["item", "value"])

    def __repr__(self) -> str:
        parts = [textwrap.fill("; ".join([f"Projection of {self.name}", *self.caveats]), 100)]
        for name in self.draws["scenario"].values:
            parts.append(f"{name}\n{comparison.printed(self.table(name))}")
        parts += [textwrap.fill(f"Warning. {each}", 100) for each in self._doubts + self.shortfalls]
        notes = [*self.notes, *dict.fromkeys(x for fit in self._fits for x in msy._remarks(fit))]
        return "\n\n".join([*parts, "\n".join(textwrap.fill(note, 100) for note in notes)])


def _count(marked: xr.DataArray) -> str:
    return f"{int(marked.sum()):,} of {marked.size:,} draws"
