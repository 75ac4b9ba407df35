"""The conventions of docs/chapters.md, as checks on a chapter's source.

Run as a program, this rewrites the chapters named into the form in which JupyterLab saves them.
"""

import ast
import re
import sys
from pathlib import Path

import jupytext
from jupytext.config import load_jupytext_configuration_file
from pybtex.database import parse_file
from pybtex.richtext import Text

BOOK = Path(__file__).parents[2] / "book"
LONGEST_CELL, LONGEST_EXPRESSION = 30, 40

INLINE = re.compile(r"\{eval\}`([^`]+)`")
_LINK = re.compile(r"\[([^\[\]]*)\]\(([\w-]+\.md)?(?:#([\w-]+))?\)")
_DRAWN_IN_LAB = {"admonition", "note", "tip", "important", "warning", "caution", "table", "math"}


def read(path):
    return jupytext.read(path, fmt="md:myst")


def as_saved(path):
    """The text that JupyterLab writes, once a kernel has run the chapter."""
    notebook = read(path)
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    notebook.metadata["kernelspec"] = {
        "name": "python3",
        "display_name": "Python 3 (ipykernel)",
        "language": "python",
    }
    for cell in notebook.cells:
        if INLINE.search(cell.source):
            cell.metadata["user_expressions"] = [{"expression": "x", "result": {}}]
    config = load_jupytext_configuration_file(str(BOOK / "jupytext.toml"))
    return jupytext.writes(notebook, "md:myst", config=config)


def faults(path):
    """Each way in which a chapter's cells and prose would read badly in JupyterLab."""
    quoted = set()
    cells = read(path).cells
    yield from _stray_checks(cells)
    for cell in cells:
        opening = cell.source.partition("\n")[0][:50]
        for role in set(re.findall(r"(?<!`)\{([a-z:]+)\}+`", cell.source)) - {"eval"}:
            yield f"the role {role}: use a Markdown link ({opening})"
        if cell.cell_type == "code":
            tree = ast.parse(cell.source)
            if (lines := len(cell.source.splitlines())) > LONGEST_CELL:
                yield f"a cell of {lines} lines ({opening})"
            if "conclusion(" in cell.source:
                yield f"conclusion(): write the sentence as prose, and check() it ({opening})"
            yield from (f"{fault} ({opening})" for fault in _not_repeatable(tree))
            for name in sorted(quoted & set(_assigned(tree))):
                yield f"`{name}` is set again after prose quotes it, so Run All shows the later one"
            continue
        if "when" in cell.metadata:
            yield f"JupyterLab shows prose under `when` regardless: use say() ({opening})"
        for name in set(re.findall(r"(?m)^\s*[`:]{3,}\{([\w-]+)\}", cell.source)) - _DRAWN_IN_LAB:
            yield f"the directive {name}, which JupyterLab does not draw"
        for expression in INLINE.findall(cell.source):
            tree = ast.parse(" ".join(expression.split()), mode="eval")
            quoted |= set(_quoted(tree))
            if len(expression) > LONGEST_EXPRESSION or "conclusion(" in expression:
                yield f"`{expression}` is not a name or a short call"


def _not_repeatable(tree):
    """A cell that deletes an earlier cell's name, or sets it from itself, cannot be run twice."""
    own = set()
    for statement in tree.body:
        for node in _in_scope(statement):
            if isinstance(node, ast.Delete):
                gone = set(map(_name, node.targets)) - own - set(_assigned(statement))
                yield from (f"`del {name}`, which another cell set" for name in gone if name)
            elif isinstance(node, ast.Assign | ast.AugAssign):
                changed = set(_assigned(node)) - own
                if isinstance(node, ast.Assign):
                    looped = {_name(x) for x in ast.walk(node.value) if _stored(x)}
                    changed &= set(_quoted(node.value)) - looped
                yield from (f"`{name}` is set from its own value" for name in changed if name)
                own |= set(_assigned(node))
            elif isinstance(node, ast.For):
                own |= set(_assigned(node.target))
        own |= set(_assigned(statement))


def _in_scope(node):
    yield node
    if not isinstance(node, ast.FunctionDef | ast.Lambda | ast.comprehension):
        for child in ast.iter_child_nodes(node):
            yield from _in_scope(child)


def _stray_checks(cells):
    """A flag shows under its cell, so the words that it quotes must be there or in the next."""
    for place, cell in enumerate(cells):
        calls = ast.walk(ast.parse(cell.source)) if cell.cell_type == "code" else ()
        checks = [x for x in calls if getattr(getattr(x, "func", None), "id", "") == "check"]
        quotes = [x.args[1].value for x in checks if isinstance(x.args[1], ast.Constant)]
        near = _bare(" ".join(each.source for each in cells[place : place + 2]))
        for words in quotes:
            if near.count(_bare(words)) <= quotes.count(words):
                yield f'the check on "{words}" is not beside those words'


def _bare(source):
    return re.sub(r"[\W_]+", " ", re.sub(r"\]\([^)]*\)", "", source)).lower().strip()


def broken_links(path, entries):
    """Links to no chapter, file or term, and citations whose words do not match the entry."""
    for file in re.findall(r"\]\((\.\./(?:data|stan)/[^){]*)\)", path.read_text("utf-8")):
        if not (path.parent / file).is_file():
            yield f"{file} is not a file"
    for words, page, label in _LINK.findall(path.read_text("utf-8")):
        words = " ".join(words.split())
        if page and not (target := path.with_name(page)).is_file():
            yield f"{page} does not exist"
        elif page == "glossary.md" and label and f"({label})=" not in target.read_text("utf-8"):
            yield f"the glossary has no {label}"
        elif page == "references.md" and label:
            if label not in entries:
                yield f"references.bib has no {label}"
            elif re.sub(r"[(),]", "", words) != (expected := _citation(entries[label])):
                yield f"[{words}] should read {expected}, with or without brackets"


def bibliography():
    return parse_file(BOOK / "references.bib").entries


def _citation(entry):
    names = [
        str(Text.from_latex(" ".join(person.prelast_names + person.last_names)))
        for person in entry.persons["author"]
    ]
    many = len(names) > 2 or "others" in names
    return f"{names[0] + ' et al.' if many else ' and '.join(names)} {entry.fields['year']}"


def _name(node):
    """`ssb` or `found.ssb`; None for anything else."""
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        return f"{node.value.id}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


def _quoted(tree):
    return filter(None, map(_name, ast.walk(tree)))


def _assigned(node):
    """The names that a cell sets, apart from those local to a function or comprehension."""
    return (_name(x) for x in _in_scope(node) if _stored(x))


def _stored(node):
    return isinstance(getattr(node, "ctx", None), ast.Store)


if __name__ == "__main__":
    for chapter in map(Path, sys.argv[1:]):
        if "{code-cell}" in chapter.read_text("utf-8"):
            chapter.write_text(as_saved(chapter), "utf-8")
