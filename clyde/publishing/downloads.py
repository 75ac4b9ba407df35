"""The list of files to download, which can be made only once every chapter has run."""

import re
from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from clyde.publishing import links, notebooks
from clyde.results import spreadsheets

write_notebooks = notebooks.write_all  # the first release's name

_WHOLE_REPORT = {
    "results.xlsx": "Every run's results in one workbook, with its codes explained",
    "summary_figures.csv": "The figures that the summary quotes",
    "status.csv": "The stock's status",
    "decision.csv": "The decision table",
    "projection.csv": "The yearly projections behind it",
    "runs.csv": "Sampling time and convergence of every run",
    "scorecard.csv": "Published claims beside our values",
}
_CROSS_REFERENCE = re.compile(r"\[([^\]]*)\]\([^)#]*#([^)]+)\)|\{numref\}`([^`]+)`")


def fill(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Add the list to any container of the class `downloads`, and finish the page's own files."""
    _number_links(app, docname)
    for container in list(doctree.findall(nodes.container)):
        if "downloads" in container["classes"]:
            work = Path(app.outdir).parent
            saved = [
                path.relative_to(folder)
                for folder in (work / "results", *work.glob("pages/*/results"))
                for path in folder.rglob("*.csv")
            ]
            parts = _whole(app, saved), _chapters(app, work), _runs(saved)
            container += nodes.raw("", "".join(parts), format="html")


def _number_links(app: Sphinx, docname: str) -> None:
    """Have a table's file name a figure or table by its number, as the page does."""

    def numbered(link: re.Match[str]) -> str:
        found = links.locate(app.env, None, link[2] or link[3])
        words = link[1] if link[2] else "Table" if link[3].startswith("tab") else "Figure"
        return f"{words} {found[2] if found else ''}".strip()

    for table in (Path(app.outdir).parent / "pages" / Path(docname).name).glob("*.csv"):
        linked = table.with_suffix(".links")  # kept, as a rebuild may number them differently
        source = (linked if linked.exists() else table).read_text("utf-8-sig")
        if _CROSS_REFERENCE.search(source):
            linked.write_text(source, "utf-8")
            spreadsheets._write_text(_CROSS_REFERENCE.sub(numbered, source), table)


def link_tables(app: Sphinx, doctree: nodes.document) -> None:
    """End the caption of each table that was saved with a link to its file."""
    page = Path(app.outdir).parent / "pages" / Path(app.env.docname).name
    saved = {nodes.make_id(path.stem): path.name for path in page.glob("*.csv")}
    for table in doctree.findall(nodes.table) if app.config.report_replay else ():
        for name in (saved[label] for label in table["ids"] if label in saved):
            link = f' <span class="html-only">{_link(f"results/tables/{name}", "CSV")}</span>'
            next(table.findall(nodes.title)).append(nodes.raw("", link, format="html"))


def offer_pdf(app: Sphinx, name: str, template: str, context: Any, tree: Any) -> None:
    """The menu's PDF is the report, where the theme would only print the page."""
    for group in context.get("header_buttons", []):
        for button in group.get("buttons", []):
            if button.get("label") == "download-pdf-button" and app.config.report_pdf:
                del button["javascript"]
                button.update(type="link", url=app.config.report_pdf, tooltip="The whole report")


def _whole(app: Sphinx, saved: list[Path]) -> str:
    rows = [
        [_link(f"results/{name}", name), meaning]
        for name, meaning in _WHOLE_REPORT.items()
        # The workbook is still to be made, from the runs and what the chapters have written.
        if Path("runs.csv" if name == "results.xlsx" else name) in saved
    ]
    if name := app.config.report_pdf:
        parts = {"This report": name, **(app.config.report_volumes or {})}
        rows[:0] = [[_link(file, file), f"{part}, for printing"] for part, file in parts.items()]
    return _table(["File", "Content"], rows)


def _chapters(app: Sphinx, work: Path) -> str:
    env: Any = app.env
    rows = []
    for name in env.collect_relations():
        numbers = env.toc_fignumbers.get(name, {}).get("table", {})
        saved = {nodes.make_id(f.stem): f.name for f in (work / "pages" / name).glob("*.csv")}
        tables = [(number, saved[label]) for label, number in numbers.items() if label in saved]
        if "kernelspec" in env.metadata[name]:
            notebooks = [_link(f"_sources/{name}{end}", end) for end in (".md", ".ipynb")]
            files = [_link(f"results/tables/{f}", ".".join(map(str, n))) for n, f in tables]
            title = escape(env.titles[name].astext())
            rows.append([title, ",&nbsp;".join(notebooks), ", ".join(files)])
    return _table(["Chapter", "Notebook", "Tables"], rows)


def _runs(saved: list[Path]) -> str:
    files: dict[str, list[str]] = {}
    for path in sorted(saved):
        if path.parent.name:
            link = _link(f"results/{path.as_posix()}", path.name)
            files.setdefault(path.parent.as_posix(), []).append(link)
    return _table(["Run", "Files"], [[escape(run), ", ".join(each)] for run, each in files.items()])


def _link(address: str, words: str) -> str:
    return f'<a href="{escape(address)}" download>{escape(words)}</a>'


def _table(headings: list[str], rows: list[list[str]]) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
    return f'<table class="table"><thead><tr>{head}</tr></thead>{body}</table>' if rows else ""
