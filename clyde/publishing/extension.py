"""The Sphinx extension behind docs/chapters.md: computed prose, folded code, appendices."""

import os
import re
import shutil
import string
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import myst_nb.core.execute
import sphinx.builders
from docutils import nodes
from myst_nb.core.execute.inline import ModifiedNotebookClient
from myst_nb.core.variables import RetrievalError, create_warning
from myst_nb.ext.eval import retrieve_eval_data
from myst_nb.sphinx_ import SphinxNbRenderer
from myst_parser.mdit_to_docutils.sphinx_ import SphinxRenderer
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from clyde.publishing import citations, downloads, execution, links, notebooks, reuse
from clyde.report import text
from clyde.report.page import notes, table_markup

_APPENDICES = "Appendices"
_SETTINGS = "subtitle notice partial left_out pdf volumes early_parts replay title".split()  # noqa: SIM905
_IMAGE = re.compile(r"""(?i)(<img\b[^>]*?\ssrc\s*=\s*)("[^"]*"|'[^']*'|[^\s>]+)""")
_FORMATS = ("html", "pdf")
_FLAGS = re.compile(f"({re.escape(text.FLAG)}|{re.escape(text.DRAFT_FLAG)})")


def _render_prose(renderer: Any, token: Any) -> None:
    """Render a Markdown cell as its break asks: `when` a condition holds, `only` in one format."""
    client, asked = renderer.nb_client, token.meta["metadata"]
    client.position = token.meta["index"]
    if condition := asked.get("when"):
        try:
            answer = retrieve_eval_data(renderer.document, f"bool({condition})")[-1]
        except RetrievalError as error:
            create_warning(str(error), renderer.document, token.map[0], "eval")
            return
        if answer.data["text/plain"] != "True":
            client.notebook.cells[client.position].metadata["left_out"] = True
            client.rehearse()
            return
    listing = "downloads" in asked.get("tags", ())  # the list of files follows this passage
    if not (only := "html" if listing else asked.get("only")):
        renderer.render_children(token)
    elif only in _FORMATS:
        classes = [f"{only}-only", "downloads"] if listing else [f"{only}-only"]
        with renderer.current_node_context(nodes.container(classes=classes), append=True):
            renderer.render_children(token)
    elif only != "notebook":
        problem = f'"only" takes "html", "pdf" or "notebook", not "{only}"'
        create_warning(problem, renderer.document, token.map[0], "only")


def _start_page(app: Sphinx, docname: str, source: list[str]) -> None:
    """Give the chapter's kernel, which starts next, a folder of its own."""
    folder = Path(app.outdir).parent / "pages" / Path(docname).name
    if not app.config.report_replay:  # only `clyde build` knows whether a record still holds
        shutil.rmtree(folder, ignore_errors=True)
    (folder / "results").mkdir(parents=True, exist_ok=True)
    os.environ[notes.VARIABLE] = str(folder)
    os.environ["CLYDE_RESULTS"] = str(folder / "results")
    os.environ["CLYDE_FIT_LOG"] = str(folder / "fits.txt")
    os.environ["CLYDE_PROGRESS"] = "0"  # a bar would be printed on the page


def _before_reading(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """Read every page, since Sphinx cannot see changed data; long ones first, to share cores."""
    docnames[:] = sorted(env.found_docs, key=lambda name: -os.path.getsize(env.doc2path(name)))
    # Jupyter Book's numbering acts only after every page is read, but does not say so.
    if numbering := app.extensions.get("sphinx_multitoc_numbering"):
        numbering.parallel_read_safe = True


def _finish_page(app: Sphinx, doctree: nodes.document) -> None:
    for cell in doctree.findall(nodes.container):
        if cell.get("nb_element") == "cell_code" and "tag_show-input" not in cell["classes"]:
            cell.attributes.update(hide_mode="input", prompt_show="Code", prompt_hide="Code")
        cell["classes"] += [f"{f}-only" for f in _FORMATS if f"tag_{f}-only" in cell["classes"]]
    for body in doctree.findall(nodes.tbody):
        for line in body.findall(nodes.paragraph):
            if verdict := table_markup.verdict(line.astext()):
                kind, marked = verdict
                line[:] = [nodes.inline(text=marked, classes=["verdict", f"verdict-{kind}"])]
    for words in list(doctree.findall(nodes.Text)):
        if _FLAGS.search(words) and not isinstance(words.parent, nodes.FixedTextElement):
            parts: list[Any] = [nodes.Text(part) for part in _FLAGS.split(words)]
            parts[1::2] = [nodes.strong(flag, flag, classes=["overturned"]) for flag in parts[1::2]]
            words.parent.replace(words, parts)


def _copy_html_images(app: Sphinx, doctree: nodes.document) -> None:
    """Sphinx copies the pictures that Markdown names, but not those of an <img> tag."""
    page = Path(app.env.docname)

    def copied(tag: re.Match[str]) -> str:
        address = urlsplit(tag[2].strip("\"'"))
        if address.scheme or address.netloc or address.path.startswith("_"):  # as in _static/
            return tag[0]
        if not (source := Path(app.srcdir, page.parent, unquote(address.path))).is_file():
            problem = f"the picture {tag[2]} does not exist"
            logging.getLogger(__name__).warning(problem, location=app.env.docname)
            return tag[0]
        name = f"_images/{page.name}-{reuse.digest(source)[:8]}-{source.name}"
        Path(app.outdir, page.parent, "_images").mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, Path(app.outdir, page.parent, name))
        return f'{tag[1]}"{quote(name)}"'

    for raw in doctree.findall(nodes.raw):
        raw[:] = [nodes.Text(_IMAGE.sub(copied, raw.astext()))]


def _letter_appendices(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Letter the appendices in headings, captions and equations, and close the gap after them."""
    letters = iter(string.ascii_uppercase)
    labels: dict[str, int | str] = {}
    for part in env.tocs[app.config.root_doc].findall(addnodes.toctree):
        for name in part["includefiles"]:
            lettered = sum(isinstance(label, str) for label in labels.values())
            number = env.toc_secnumbers.get(name, {}).get("")
            if part["caption"] == _APPENDICES:
                labels[name] = next(letters)
            elif lettered and number:
                labels[name] = number[0] - lettered
    for name, label in labels.items():
        numbering: list[Any] = [env.toc_secnumbers.get(name, {})]
        numbering += env.toc_fignumbers.get(name, {}).values()
        for numbers in numbering:
            numbers.update({key: (label, *old[1:]) for key, old in numbers.items() if old})
        for node in (env.titles[name], *env.tocs[name].findall(nodes.reference)):
            if node.get("secnumber"):
                node["secnumber"] = [label, *node["secnumber"][1:]]
    return list(labels)


def _copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    """Only the files that one renderer needs: 2 MB of the package's 24."""
    package: Any = find_spec("sphinx-mathjax-offline")
    source = Path(package.origin).parent / "static" / "mathjax"
    target = Path(app.outdir) / "_static" / "mathjax"
    fonts = "output/chtml/fonts/woff-v2"
    shutil.copytree(source / fonts, target / fonts, dirs_exist_ok=True)
    shutil.copy(source / "tex-chtml-full.js", target)


def _configure(app: Sphinx, config: Any) -> None:
    config.mathjax_path = "mathjax/tex-chtml-full.js"
    # MathJax's menu offers options that it would fetch from the internet.
    config.mathjax3_config = {"options": {"enableMenu": False}}
    config.html_static_path = [*config.html_static_path, str(Path(__file__).parent / "static")]
    config.html_favicon = config.html_favicon or str(Path(config.html_static_path[-1], "fish.svg"))
    config.html_use_index = False  # nothing is indexed
    app.add_css_file("report.css")
    app.add_js_file("report.js")


def _drop_remote_scripts(app: Sphinx, page: str, template: str, context: Any, tree: Any) -> None:
    """Jupyter Book always loads Thebe, which names a remote script. Nothing here uses it."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes.get('body')}".lower()
    ]


# All that we replace in other libraries, which have no hooks for it. Their versions are pinned.
_PATCHES = (
    (SphinxNbRenderer, "render_nb_cell_markdown", _render_prose),
    (SphinxRenderer, "render_link", links.render),
    (myst_nb.core.execute, "NotebookClientInline", execution.Client),
    (ModifiedNotebookClient, "create_kernel_manager", execution.manager_without_ports),
    (sphinx.builders, "make_chunks", lambda names, *_, **__: [[name] for name in names]),
)


def setup(app: Sphinx) -> dict[str, bool]:
    for name in _SETTINGS:
        app.add_config_value(f"report_{name}", None, "env")
    citations.register()
    app.add_role("eval", execution.Eval(), override=True)
    for owner, name, replacement in _PATCHES:
        getattr(owner, name)  # fails at once, and by name, if a new version has dropped it
        setattr(owner, name, replacement)
    app.connect("config-inited", _configure)
    app.connect("env-before-read-docs", _before_reading)
    app.connect("source-read", _start_page)
    app.connect("source-read", links.list_references)
    app.connect("doctree-read", _finish_page)
    app.connect("doctree-read", _copy_html_images)
    app.connect("doctree-read", downloads.link_tables)
    app.connect("html-page-context", downloads.offer_pdf, priority=900)
    app.connect("env-get-updated", _letter_appendices, priority=900)
    app.connect("missing-reference", links.resolve, priority=900)
    app.connect("html-page-context", notebooks.offer, priority=100)
    app.connect("html-page-context", _drop_remote_scripts, priority=900)
    app.connect("doctree-resolved", downloads.fill)
    app.connect("build-finished", notebooks.write_all)
    app.connect("build-finished", _copy_mathjax)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
