"""Plain Markdown links as cross-references and citations, so that they read well in a notebook."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from myst_parser.mdit_to_docutils.base import DocutilsRenderer
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import docname_join, logging
from sphinx.util.nodes import make_refnode
from sphinxcontrib.bibtex.citation_target import CitationTarget
from sphinxcontrib.bibtex.roles import CitationRef

LINK = re.compile(r"(?=.)(?:(?P<page>[\w-]+)\.md)?(?:#(?P<label>[\w:.-]+))?")
REFERENCES = "references"

_PUBLISHED = re.compile(r"[\w-]+\.pdf|results/.+")  # made beside the pages, after them
_INPUT = re.compile(r"\.\./((?:stan|data)/.+)")  # copied there
_NO_BREAK = "\N{NO-BREAK SPACE}"


def render(renderer: Any, token: Any) -> None:
    """Leave a link within the book for `resolve`, once every page has been read."""
    env, address = renderer.sphinx_env, token.attrGet("href") or ""
    if copied := _INPUT.fullmatch(address):
        token.attrs["href"] = copied[1]
        made = env.config.report_replay
        return renderer.render_link_url(token) if made else renderer.render_children(token)
    if _PUBLISHED.fullmatch(address) and not Path(env.srcdir, address).exists():
        whole = env.config.report_replay and not env.config.report_partial
        printed = (env.config.report_pdf, *(env.config.report_volumes or {}).values())
        made = address in printed or (whole and address.startswith("results/"))
        return renderer.render_link_url(token) if made else renderer.render_children(token)
    if not (found := LINK.fullmatch(address)):
        return DocutilsRenderer.render_link(renderer, token)
    node = addnodes.pending_xref(
        refdomain=None,
        reftype="book",
        reftarget=found[0],
        refdoc=env.docname,
        page=found["page"] and docname_join(env.docname, found["page"]),
        label=found["label"],
        cited=found["page"] == REFERENCES and bool(found["label"]),
    )
    renderer.add_line_and_source_path(node, token)
    renderer.current_node.append(node)
    node += nodes.inline()
    with renderer.current_node_context(node[0]):
        renderer.render_children(token)
    if node["cited"]:  # only cited entries are listed
        cited = [CitationTarget(node["label"], "", "")]
        env.get_domain("cite").citation_refs.append(CitationRef("", env.docname, node.line, cited))
    return None


def list_references(app: Sphinx, docname: str, source: list[str]) -> None:
    """Add the directive here, since JupyterLab would show it as an error."""
    if docname.rpartition("/")[2] == REFERENCES and "{bibliography}" not in source[0]:
        source[0] += "\n\n```{bibliography}\n```\n"


def resolve(app: Sphinx, env: Any, node: Any, words: nodes.Element) -> nodes.Node | None:
    """The link, or its words alone if a build of some chapters only has left its target out."""
    partial = app.config.report_partial
    if node["reftype"] != "book":
        by_role = node.get("refdomain") in ("std", "math")
        return nodes.inline(text=f"[{node['reftarget']}]") if partial and by_role else None
    page, label = node["page"], node["label"]
    found = _citation(env, label) if node["cited"] else locate(env, page, label)
    if found and page in (None, found[0]):
        page, anchor, number = found
        if not words.children:
            words += nodes.Text(number or env.titles[page].astext())
        elif number:
            words += nodes.Text(_NO_BREAK + number)
        return make_refnode(app.builder, node["refdoc"], page, anchor, words)
    if not (partial and page and (page not in env.all_docs or page == app.config.report_left_out)):
        problem = "names no entry of references.bib" if node["cited"] else "leads nowhere"
        logging.getLogger(__name__).warning(
            f"the link to {node['reftarget']} {problem}", location=node
        )
    return words


def _citation(env: Any, key: str) -> tuple[str, str, str] | None:
    for citation in env.get_domain("cite").citations:
        if citation.key == key:
            return citation.bibliography_key.docname, citation.citation_id, ""
    return None


def locate(env: Any, page: str | None, label: str | None) -> tuple[str, str, str] | None:
    """The page that holds a label, its anchor there, and its number if it has one."""
    if label is None:
        return (page, "", "") if page and page in env.all_docs else None
    equations, labels = env.get_domain("math").equations, env.get_domain("std").anonlabels
    if label in equations:
        page, anchor, form = equations[label][0], nodes.make_id(f"equation-{label}"), "({})"
    elif label.lower() in labels:
        (page, anchor), form = labels[label.lower()], "{}"
    else:
        return None
    numbers = [kind[anchor] for kind in env.toc_fignumbers.get(page, {}).values() if anchor in kind]
    return str(page), anchor, form.format(".".join(map(str, numbers[0]))) if numbers else ""
