"""A comparison of fits as one HTML file that needs nothing else, to send to a colleague."""

import base64
from collections.abc import Sequence
from html import escape
from importlib import metadata
from pathlib import Path

import pandas as pd

from clyde.fits import Fit
from clyde.report.page import text
from clyde.report.tables import comparison, differences

FILES = ("comparison.csv", "comparison.png", "comparison.html")

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 62em; margin: 2em auto;
       padding: 0 1em }
h1 { font-size: 1.5em } h2 { font-size: 1.15em; margin-top: 1.8em }
div { overflow-x: auto } img { width: 100%; max-width: 52em }
table { border-collapse: collapse; font-size: 0.9em; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: 0.2em 1.2em 0.2em 0 }
th { border-bottom: 1.5px solid #222 }
tr:has(td:first-child:not(:empty)) { border-top: 1px solid #ddd }
.caveat { border-left: 4px solid #D55E00; background: #fdf3ec; padding: 0.4em 0.8em }
footer { margin-top: 2.5em; font-size: 0.85em; color: #555 }
"""


def write(fits: Sequence[Fit], compared: pd.DataFrame, folder: Path) -> None:
    """Write `FILES`, given the fits' `comparison.table`."""
    figure = comparison.write(fits, folder, compared)[1].read_bytes()
    first, title = fits[0].name, f"Comparison of {text.listing(fit.name for fit in fits)}"
    runs = [(f.name, f.description, f.provenance.get("stock") or "") for f in fits]
    parts = [
        _tag("h1", title),
        *(_tag("p", f"{f.name}: {'; '.join(f.caveats)}.", "caveat") for f in fits if f.caveats),
        _table(pd.DataFrame(runs, columns=["Run", "What it is", "Stock"])),
        _tag("h2", "What differs in the settings"),
        _table(differences.settings(fits), "The settings are the same."),
        _tag("h2", "What differs in the data"),
        _table(differences.data(fits), "The runs saw the same observations and biology."),
        _tag("h2", "Results"),
        f'<img alt="Each run\'s stock size, fishing mortality and catch by year" '
        f'src="data:image/png;base64,{base64.b64encode(figure).decode()}">',
        _tag("p", f"Lines are medians, and the band is the 95% interval of {first}."),
        _tag("p", " ".join(comparison.notes(compared))),
        _table(comparison.display(compared)),
        _tag("h2", "Convergence"),
        _table(differences.sampling(fits)),
    ]
    if not all(fit.convergence.converged for fit in fits):
        parts.append(
            _tag("p", "Monte Carlo error is itself rough for a run that has not converged.")
        )
    if inputs := comparison.inputs(fits):
        parts += [_tag("h2", "Inputs assumed or not used"), *(_tag("p", each) for each in inputs)]
    made_by = f"Made with clyde {metadata.version('clyde-cod')}. It is not official advice."
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    page = ['<!doctype html>\n<html lang="en">', head, _tag("title", title)]
    page += [f"<style>{_STYLE}</style>", *parts, _tag("footer", made_by), "</html>\n"]
    (folder / FILES[2]).write_text("\n".join(page), encoding="utf-8")


def _tag(name: str, words: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(words)}</{name}>"


def _table(frame: pd.DataFrame, otherwise: str = "") -> str:
    if frame.empty:
        return _tag("p", otherwise)
    return f"<div>{frame.to_html(index=False, border=0)}</div>"
