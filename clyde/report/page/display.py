"""Put a figure, table or passage on the page, in a notebook or in the built book."""

from __future__ import annotations

import base64
import csv
import inspect
import io
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Collection, Mapping
from html import unescape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from clyde import paths
from clyde.errors import UserError
from clyde.report.page import notes, table_markup, text
from clyde.results.spreadsheets import write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MISSING_GLYPH = re.compile(r"Glyph \d+ .* missing from|Matplotlib currently does not support")

# Held by pyarrow, a table's cells would be bare text and forget their values.
pd.set_option("mode.string_storage", "python")

_DOTS, _PIXELS = 160, 110  # to the inch: as drawn for a notebook, and as shown there
_MANY_POINTS = 1500  # beyond this a scatter is lighter as an image than as shapes


def show(
    item: Figure | pd.DataFrame,
    caption: str,
    name: str,
    *,
    alt: str = "",
    formats: table_markup.Format | Mapping[Any, table_markup.Format] | None = None,
    markup: Collection[str] = (),
    values: pd.DataFrame | None = None,
) -> None:
    """Show a numbered figure or table. The caption is MyST, and `name` labels it for links.

    A figure needs `alt`, a description for readers who cannot see it. For a table's `formats`
    and `markup`, see `table_markup.markdown`. Its CSV file holds the values behind its cells, or
    behind those of `values`, such as `item.T` for a table whose rows are different quantities.
    """
    if not re.fullmatch(r"[\w-]+", name):
        raise ValueError(f"{name!r} is not a label: use letters, digits and hyphens")
    caption = re.sub(r"\s*\n\s*", " ", caption.strip())
    if not re.search(r"paper's (Figure|Table)|Tables? \w+ (and \w+ )?of the paper", caption):
        caption += _counterpart(name)
    if isinstance(item, pd.DataFrame):
        body = table_markup.markdown(table_markup._verdicts_first(item), formats, markup)
        _table(item if values is None else values, body, caption, name)
    elif alt:
        _figure(item, caption, name, alt)
    else:
        raise ValueError(f"figure {name} needs alt text")


def say(markdown: str) -> None:
    """Show a computed passage of MyST Markdown."""
    _display({"text/markdown": inspect.cleandoc(str(markdown))})


def check(holds: Any, words: str) -> None:
    """Guard a conclusion in the prose below, quoting a few of its words.

    If the fit no longer bears it out, a warning stands on the page and the build names it.
    """
    if not holds:
        notes.add("overturned", words)
        draft = os.environ.get("CLYDE_DRAFT", "") not in ("", "0")
        say(f"**{text.DRAFT_FLAG if draft else text.FLAG}** “{text.plain(words)}”")


def program(name: str, *parts: str) -> None:
    """Show parts of a Stan program, read from its file. A comment `// [part]` starts each."""
    path = paths.stan(name)
    _, *pieces = re.split(r"(?m)^ *// \[(\w+)\]\n", path.read_text("utf-8"))
    found = dict(zip(pieces[::2], pieces[1::2], strict=True))
    for part in (part for part in parts if part not in found):
        raise UserError(f"{path} has no comment `// [{part}]`, which a chapter prints.")
    code = "\n".join(textwrap.dedent(found[part]).rstrip() for part in parts)
    _display({"text/markdown": f"```stan\n{code}\n```"})


def html(source: str) -> None:
    """Show raw HTML, such as a control with its script. The PDF leaves it out."""
    _display({"text/html": f'<div class="html-only">{source}</div>'})


def save(frame: pd.DataFrame, name: str) -> None:
    """In a build, add a CSV file such as "ensemble/summary.csv" to the results."""
    if results := os.environ.get("CLYDE_RESULTS"):
        labels = table_markup._labels(frame)
        known = all(label in frame for label in labels)
        flat = frame.reset_index(names=labels or None, drop=known, allow_duplicates=True)
        worded = any(isinstance(cell, text._Cell) for cell in flat.to_numpy().flat)
        write_csv(table_markup._values(flat) if worded else flat, Path(results, name))


def format_inline_values() -> None:
    """Have JupyterLab set an {eval} as the page does. What cells print is left alone."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None:
        return
    usual = shell._format_user_obj

    def formatted(value: Any) -> dict[str, Any]:
        try:
            source = text.inline(value)
        except TypeError:
            return usual(value)
        data = {"text/plain": unescape(source)}
        if source is value or "$" in source:
            data["text/markdown"] = str(source)
        return {"status": "ok", "data": data, "metadata": {}}

    shell._format_user_obj = formatted


def _counterpart(name: str) -> str:
    """A sentence that names the paper's figures and tables which this one stands for."""
    if not (path := paths.data("published", "clyde_figures.csv")).is_file():
        return ""
    rows = csv.DictReader(path.read_text("utf-8").splitlines())
    items = [row["item"] for row in rows if f"#{name} " in f"{row['labels']} "]
    return f" Compare the paper's {text.listing(items)}." if items else ""


def _table(frame: pd.DataFrame, body: str, caption: str, name: str) -> None:
    if page := notes.folder():
        values = table_markup._values(table_markup.flatten(frame)).map(table_markup._unmarked)
        write_csv(values.rename(columns=table_markup._unmarked), page / f"{name}.csv")
    on_page = f"~~~~{{table}} {caption}\n:name: {name}\n\n{body}\n~~~~"
    _display({"text/markdown": f"**Table.** {caption}\n\n{body}"}, page=on_page, label=name)


def _figure(figure: Figure, caption: str, name: str, alt: str) -> None:
    import matplotlib

    alt, on_page, image = " ".join(alt.split()), "", io.BytesIO()
    lacking = _draw(figure, image, format="png", dpi=_DOTS)
    if page := notes.folder():
        for ax in figure.axes:
            for points in ax.collections:
                if len(points.get_offsets()) > _MANY_POINTS:  # type: ignore[arg-type]
                    points.set_rasterized(True)
        # Keep the last drawing's layout, which takes longer to find than the figure does to draw.
        engine = figure.get_layout_engine()
        figure.set_layout_engine("none")
        # Text left as text is set by the reader's browser, which has more fonts.
        with matplotlib.rc_context({"svg.fonttype": "none"} if lacking else {}):
            _draw(figure, page / f"{name}.svg", dpi=220, metadata={"Date": None})
        figure.set_layout_engine(engine)
        path = Path(os.path.relpath(page / f"{name}.svg")).as_posix()
        described = alt.replace("'", "''")
        on_page = f"~~~~{{figure}} {path}\n:name: {name}\n:alt: '{described}'\n\n{caption}\n~~~~"
    size = {"image/png": {"width": round(_PIXELS * figure.get_figwidth())}}
    encoded = base64.b64encode(image.getvalue()).decode()
    _display({"image/png": encoded, "text/plain": alt}, page="", **size)
    _display({"text/markdown": f"**Figure.** {caption}"}, page=on_page, label=name)


def _draw(figure: Figure, target: Any, **options: Any) -> bool:
    """Save a figure, and say whether the font lacked any of its characters."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.filterwarnings("always", MISSING_GLYPH.pattern)
        figure.savefig(target, **options)
    others = [each for each in heard if not MISSING_GLYPH.match(str(each.message))]
    for each in others:
        warnings.showwarning(each.message, each.category, each.filename, each.lineno)
    return len(others) < len(heard)


def _display(bundle: dict[str, str], **metadata: Any) -> None:
    """A build shows the MyST in `page`, where there is one, in place of the bundle."""
    from IPython.display import display

    display(bundle, raw=True, metadata=metadata)
