"""Each chapter as an executed .ipynb in ordinary Markdown, for plain Jupyter or VS Code."""

import re
import textwrap
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx

from clyde.publishing import execution, links
from clyde.report.page import notes

_NOTE = (
    "*From “{title}”. The numbers in the text were filled in when the report was built, and do not "
    "change if you run the cells again.*"
)
_EVAL = re.compile(r"(?s)\{eval\}(`+)(.+?)\1")
_ROLE = re.compile(r"\{[a-z:]+\}`(?:[^`<]*<)?([^`>]+)>?`")
_LINK = re.compile(r"\[([^\[\]]*)\]\(([^()\s]+)\)")
_TARGET = re.compile(r"(?m)^\([\w:.-]+\)=\n")
_EQUATION = re.compile(r"\$\$ *\(([\w:.-]+)\)")
_DIRECTIVE = re.compile(r"(?ms)^([:`~]{3,})\{([\w-]+)\} *([^\n]*)\n((?::\w[^\n]*\n)*)(.*?)^\1$")


def offer(app: Sphinx, name: str, template: str, context: Any, tree: Any) -> None:
    """Put the notebook in the page's menu of downloads."""
    if _record(app, name).exists():
        context["ipynb_source"] = f"{name}.ipynb"


def write_all(app: Sphinx, error: Exception | None) -> None:
    for name in app.env.all_docs:
        if error is None and (record := _record(app, name)).exists():
            notebook = _Plain(app).notebook(nbformat.read(record, 4))
            nbformat.write(notebook, Path(app.outdir, "_sources", f"{name}.ipynb"))


def _record(app: Sphinx, name: str) -> Path:
    return Path(app.outdir).parent / "pages" / Path(name).name / notes.RECORD


class _Plain:
    """Rewrites one chapter's MyST, and gathers what it cites."""

    def __init__(self, app: Sphinx) -> None:
        self._app = app
        self._cited: set[str] = set()

    def notebook(self, record: Any) -> Any:
        shown = (x for x in record.cells if x.metadata.get("only") not in ("pdf", "notebook"))
        cells = [self._cell(cell) for cell in shown if not cell.metadata.get("left_out")]
        config, domain = self._app.config, self._app.env.domains.get("cite")
        opening = _NOTE.format(title=config.html_title)
        if draft := config.html_theme_options.get("announcement"):
            opening = f"**{draft}**\n\n{opening}"
        cells.insert(0, nbformat.v4.new_markdown_cell(opening))
        entries = [
            citation.formatted_entry.text.render_as("markdown")
            for citation in getattr(domain, "citations", ())
            if citation.key in self._cited
        ]
        if entries:
            cells.append(nbformat.v4.new_markdown_cell("\n\n".join(["## References", *entries])))
        for number, cell in enumerate(cells):
            cell.id = f"cell-{number}"  # random otherwise
        kept = {key: record.metadata[key] for key in ("kernelspec", "language_info")}
        return nbformat.v4.new_notebook(cells=cells, metadata=kept)

    def _cell(self, cell: Any) -> Any:
        values = cell.metadata.get("inline", {})
        cell.metadata = {}
        if cell.cell_type == "markdown":
            cell.source = self._markdown(cell.source, values)
        elif cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
            for output in cell.outputs:
                output.get("metadata", {}).pop("page", None)
                if source := output.get("data", {}).get("text/markdown"):
                    if label := output.metadata.pop("label", None):
                        source = source.replace(".**", f" {self._number(label)}.**", 1)
                    output.data["text/markdown"] = self._markdown(source, values)
        return cell

    def _markdown(self, source: str, values: dict[str, Any]) -> str:
        def value(found: re.Match[str]) -> str:
            outputs = values.get(execution.as_text(found[2].replace("\n", " ")))
            return outputs[-1]["data"]["text/markdown"] if outputs else found[0]

        source = _DIRECTIVE.sub(self._directive, _TARGET.sub("", source))
        source = _EQUATION.sub(lambda m: rf"\tag{{{self._number(m[1]).strip('()')}}} $$", source)
        source = _LINK.sub(self._link, _EVAL.sub(value, source))
        source = re.sub(r"\[\^([\w-]+)\]:?", r"<sup>\1</sup>", source)  # footnotes
        return _ROLE.sub(lambda role: self._number(role[1]) or role[1], source)

    def _directive(self, found: re.Match[str]) -> str:
        _, kind, title, options, body = found.groups()
        if kind == "container":
            return "" if "pdf-only" in title else body
        if kind == "math":
            return f"$$\n{body}$$"
        if kind == "table":
            label = re.search(r":name: *(\S+)", options)
            return f"**Table{' ' + self._number(label[1]) if label else ''}.** {title}\n\n{body}"
        return textwrap.indent(f"**{title or kind.title()}**\n\n{body}", "> ", lambda line: True)

    def _link(self, found: re.Match[str]) -> str:
        """A link within the book becomes its words, as the notebook travels alone."""
        words, address = found.groups()
        if not (target := links.LINK.fullmatch(address)):
            return found[0] if ":" in address else words
        if target["page"] == links.REFERENCES:
            self._cited.add(target["label"])
            return words
        return f"{words} {self._number(target['label'])}".strip()

    def _number(self, label: str | None) -> str:
        found = links.locate(self._app.env, None, label)
        return found[2] if found else ""
