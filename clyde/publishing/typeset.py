"""Translate built HTML pages into Typst, in the terms that template.typ defines.

Numbers of sections, figures and equations are copied from the pages, so both formats agree.
"""

import itertools
import json
import re
import shutil
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pypandoc
from bs4 import BeautifulSoup, Comment, Tag

from clyde.errors import UserError

_LEFT_OUT = {"html-only", "headerlink", "toctree-wrapper", "backrefs"}
_BLOCKS = {"article", "section", "div", "aside", "figure", "table", "p", "pre", "blockquote", "hr"}
_BLOCKS |= {"ul", "ol", "dl", "dt", "dd", "h1", "h2", "h3", "h4", "h5", "h6"}
_WRAPPERS = {"em": "emph", "i": "emph", "cite": "emph", "strong": "strong", "b": "strong"}
_WRAPPERS |= {"sub": "sub", "sup": "super"}


def escape(words: str) -> str:
    """Text as Typst markup in which no character has a meaning."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", re.sub(r"[ \t\r\n]+", " ", words))


def string(words: str) -> str:
    return '"' + words.replace("\\", r"\\").replace('"', r"\"") + '"'


def article(page: str) -> Tag:
    """The part of a page that belongs in print."""
    start, end = page.index("<article"), page.rindex("</article>")
    # Highlighted code is most of a page, and slow to parse only to be dropped.
    content = re.sub(r'(?s)<details class="admonition hide.*?</details>', "", page[start:end])
    tree = BeautifulSoup(content, "html.parser")
    for tag in tree(True):
        if tag.name in ("script", "style") or _LEFT_OUT & _classes(tag):
            tag.extract()
    return tree


class Typesetter:
    """Typst for each of a set of pages, with links between them."""

    def __init__(self, pages: Mapping[str, Tag]) -> None:
        self._pages = pages
        cited = {str(a.get("href")).partition("#")[2] for page in pages.values() for a in page("a")}
        for entry in [tag for page in pages.values() for tag in page(class_="citation")]:
            if entry.get("id") not in cited:  # in this volume, and in print
                entry.extract()
        self._labels = {
            f"{name}.html#{tag['id']}" for name, page in pages.items() for tag in page(id=True)
        } | {f"{name}.html#" for name in pages}
        self._maths = _convert(_tex(tag) for page in pages.values() for tag in page(class_="math"))

    def page(self, name: str, part: str | None = None, in_part: bool = False) -> list[str]:
        """The items of one chapter. `part` is the caption of the part that it opens."""
        self._name, self._part, self._level = name, part, 1 + in_part
        self._waiting = self._anchor("")
        return list(self._items(self._pages[name]))

    def _items(self, group: Any) -> Iterator[str]:
        """What a page may break between: headings, paragraphs, list entries, figures and so on."""
        for is_block, nodes in itertools.groupby(list(group), lambda node: node.name in _BLOCKS):
            if is_block:
                for node in nodes:
                    yield from self._block(node)
                continue
            loose = list(nodes)
            words = "".join(map(self._inline, loose)).strip()
            if "image(" in words or any(node.get_text().strip() for node in loose):
                yield f"prose([{self._anchors()}{words}])"
            else:
                self._waiting += words

    def _block(self, node: Any) -> Iterator[str]:
        classes = _classes(node)
        self._waiting += self._anchor(node.get("id"))
        if re.fullmatch(r"h\d", node.name):
            yield self._heading(node)
        elif node.name == "figure" and node.img:
            path, alt = _source(node.img), string(node.img.get("alt", ""))
            yield f"illustration({self._caption(node.figcaption)}, {path}, {alt})"
        elif node.name == "table":
            yield self._table(node)
        elif node.name == "ul" and node.parent.get("id") == "summary":  # the key findings
            yield f"aside(none, nested({makers(self._entries(node))}))"
        elif node.name in ("ul", "ol"):
            yield from self._entries(node)
        elif "math" in classes:
            formula, number = self._maths[_tex(node)], self._content(node.find(class_="eqno"))
            yield f"equation({formula}, {number}, [{self._anchors()}], follows: true)"
        elif "citation" in classes:
            yield f"reference([{self._anchors()}{self._children(node.p)}])"
        elif "admonition" in classes:
            title = node.find(class_="admonition-title")
            heading = f"[{self._anchors()}{self._children(title and title.extract())}]"
            alert = json.dumps(bool({"warning", "caution", "danger"} & classes))
            yield f"aside({heading}, alert: {alert}, {self._nested(node)})"
        elif "rubric" in classes or node.name == "dt":
            yield f"rubric([{self._anchors()}{self._children(node)}])"
        elif node.name == "p":
            yield f"prose([{self._anchors()}{self._children(node).strip()}], {_joins(node)})"
        elif node.name == "pre":
            kinds = " ".join(kind for tag in node.parents for kind in tag.get("class", []))
            language = '"python"' if re.search(r"highlight-i?python", kinds) else "none"
            code = f"raw({string(node.get_text().rstrip())}, block: true, lang: {language})"
            yield f"passage([{self._anchors()}] + {code}, follows: true)"
        elif node.name in ("blockquote", "dd"):
            yield f"passage(pad(left: 1.2em, {self._nested(node)}))"
        else:
            yield from self._items(node)

    def _nested(self, node: Any) -> str:
        return f"nested({makers(self._items(node))})"

    def _entries(self, node: Any) -> Iterator[str]:
        for number, entry in enumerate(node("li", recursive=False), int(node.get("start", 1))):
            opening = "list(" if node.name == "ul" else f"enum(start: {number}, "
            yield f"entry({opening}{self._nested(entry)}), follows: true)"

    def _heading(self, node: Any) -> str:
        numbered = node.find(class_="section-number")
        number = string(numbered.extract().get_text().strip(". ")) if numbered else "none"
        depth = int(node.name[1])
        target = string(f"{self._name}.html#{node.parent.get('id', '')}")
        arguments = f"{number}, {self._content(node)}, [{self._anchors()}], {target}"
        arguments += f", level: {self._level + depth - 1}"
        if depth > 1:
            return f"section({arguments}, rank: {depth})"
        return f"chapter({arguments}, part: {f'[{escape(self._part)}]' if self._part else 'none'})"

    def _caption(self, tag: Any) -> str:
        """The first three arguments of a figure or table: its number, words and anchors."""
        number = tag and tag.find(class_="caption-number")
        label = f"[{escape(number.extract().get_text().strip())}.]" if number else "none"
        return f"{label}, {self._content(tag)}, [{self._anchors()}]"

    def _table(self, node: Any) -> str:
        rows = _grid(node)
        for cell in node("td", class_="text-right"):  # break only before an interval
            for words in cell(string=re.compile(r"\d.* ")):
                if "math" not in _classes(words.parent):
                    words.replace_with(re.sub(r" (?!\()", "\N{NO-BREAK SPACE}", words))
        align = "".join("right, " if "text-right" in _classes(c) else "left, " for c in rows[-1])
        words = "".join(f"{self._unbreakable(column)}, " for column in zip(*rows, strict=True))
        cells = ",\n".join(
            "(" + "".join(f"{self._content(cell)}, " for cell in row) + ")" for row in rows
        )
        return f"tabulate({self._caption(node.caption)}, ({align}), ({words}), (\n{cells},\n))"

    def _unbreakable(self, column: Iterable[Any]) -> str:
        """A column can be no narrower than its longest word, or than a symbol in its heading."""
        heading, *_ = cells = list(column)
        word = max((word for cell in cells for word in _words(cell)), key=len, default="")
        symbols = [self._maths[_tex(tag)] for tag in heading(class_="math")]
        return f"[{'#linebreak()'.join([f'#{string(word)}', *symbols])}]"

    def _anchor(self, identifier: Any) -> str:
        return "" if identifier is None else f"#anchor({string(f'{self._name}.html#{identifier}')})"

    def _anchors(self) -> str:
        """Take the link targets met since the last item, so that they land on the next one."""
        taken, self._waiting = self._waiting, ""
        return taken

    def _children(self, tag: Any) -> str:
        return "".join(map(self._inline, tag.children)) if tag else ""

    def _content(self, tag: Any) -> str:
        return f"[{self._children(tag).strip()}]"

    def _inline(self, node: Any) -> str:
        if not isinstance(node, Tag):
            return "" if isinstance(node, Comment) else escape(node)
        return self._anchor(node.get("id")) + self._element(node)

    def _element(self, node: Tag) -> str:
        classes = _classes(node)
        if "math" in classes:
            return self._maths[_tex(node)]
        if "overturned" in classes:
            return f"#overturned{self._content(node)}"
        if "verdict" in classes:
            (kind,) = (name.removeprefix("verdict-") for name in classes - {"verdict"})
            marked = node.get_text()
            return f"#verdict({string(kind)}, {string(marked[0])}, {string(marked[1:])})"
        match node.name:
            case "a":
                return self._link(node)
            case "br":
                return "#linebreak()"
            case "code":
                return f"#raw({string(node.get_text())})"
            case "img":
                pixels = re.fullmatch(r"(\d+)(?:px)?", str(node.get("width")))
                width = f"{min(0.75 * int(pixels[1]), 450)}pt" if pixels else "auto"
                alt = string(str(node.get("alt", "")))
                return f"#box(image({_source(node)}, width: {width}, alt: {alt}))"
            case name if name in _WRAPPERS:
                return f"#{_WRAPPERS[name]}[{self._children(node)}]"
        return self._children(node)

    def _link(self, node: Tag) -> str:
        address, words = str(node.get("href", "")), f"[{self._children(node)}]"
        if re.match(r"https?:|mailto:", address):
            return f"#refer({string(address)}){words}"
        page, _, identifier = unquote(address).partition("#")
        label = f"{page or self._name + '.html'}#{identifier}"
        if label not in self._labels:
            return f"#{words}"
        style = "term" if identifier.startswith("term-") else "refer"
        return f"#{style}(label({string(label)})){words}"


def makers(items: Iterable[str]) -> str:
    """Items as a list of functions that make them."""
    return "".join(f"() => {item},\n" for item in items)


def _grid(table: Tag) -> list[list[Tag]]:
    """A table's cells, with a blank one in each place that a merged cell covers."""
    found = table("tr")
    rows: list[dict[int, Tag]] = [{} for _ in found]
    for y, row in enumerate(found):
        for cell in row(["th", "td"], recursive=False):
            x = next(x for x in itertools.count() if x not in rows[y])
            down, across = (int(str(cell.get(span, "1"))) for span in ("rowspan", "colspan"))
            for covered in rows[y : y + down]:
                covered.update({x + step: Tag(name="td") for step in range(across)})
            rows[y][x] = cell
    width = max(map(len, rows))
    return [[row.get(x) or Tag(name="td") for x in range(width)] for row in rows]


def _classes(tag: Tag) -> set[str]:
    return set(tag.get_attribute_list("class"))


def _joins(paragraph: Tag) -> str:
    """Whether a paragraph brings in what comes next, and whether it ends an equation's sentence."""
    before, after = paragraph.find_previous_sibling(True), paragraph.find_next_sibling(True)
    words = paragraph.get_text().strip()
    brings_in = after is not None and (
        "math" in _classes(after) or after.name in ("ul", "ol") or words.endswith(":")
    )
    ends = before is not None and "math" in _classes(before)
    return f"leads: {json.dumps(brings_in)}, follows: {json.dumps(ends)}"


def _words(cell: Tag) -> list[str]:
    """Stand-ins, of about the same width, for the parts of a cell that cannot be broken."""
    words = re.sub(r"\\\(.*?\\\)", "MMM", cell.get_text())
    if cell.find(class_="verdict"):  # for its padding
        words = words.replace(" ", "n ") + "n"
    return re.split(r"[ \n]+", words)


def _source(image: Tag) -> str:
    return string("/" + unquote(str(image["src"])))


def _tex(node: Tag) -> tuple[str, str]:
    """A formula's kind, as pandoc names it, and its TeX."""
    source = "".join(node.find_all(string=True, recursive=False)).strip()
    source = re.sub(r"^\\[(\[]|\\[)\]]$", "", source).strip()
    # Sphinx wraps anything with a line break in `split`, which misaligns what aligns itself.
    if wrapped := re.fullmatch(r"(?s)\\begin\{split\}(.*\\begin\{.*)\\end\{split\}", source):
        source = wrapped[1]
    # TeX leaves a gap between equations that share a line. Typst does not.
    if source.count(r"\begin") == 1 and r"\begin{align" in source:
        rows = source.split(r"\\")
        source = r"\\".join(re.sub("(&[^&]*&)", r"\1\\qquad ", row) for row in rows)
    return "DisplayMath" if node.name == "div" else "InlineMath", source


def _convert(formulas: Iterable[tuple[str, str]]) -> dict[tuple[str, str], str]:
    """Typst for each formula, from one run of pandoc."""
    unique = list(dict.fromkeys(formulas))
    if not unique:
        return {}
    blocks: list[Any] = []
    for kind, source in unique:
        blocks.append({"t": "Para", "c": [{"t": "Math", "c": [{"t": kind}, source]}]})
        blocks.append({"t": "RawBlock", "c": ["typst", "@@@"]})
    # The one in pypandoc's wheel. Left to itself, pypandoc takes the newest that it can find.
    own = shutil.which("pandoc", path=Path(pypandoc.__file__).with_name("files"))
    done = subprocess.run(
        [own or pypandoc.get_pandoc_path(), "--from=json", "--to=typst", "--wrap=none"],
        input=json.dumps({"pandoc-api-version": [1, 23], "meta": {}, "blocks": blocks}),
        capture_output=True,
        encoding="utf-8",
    )
    if done.returncode or done.stderr:
        raise UserError(f"A formula cannot be set in the PDF:\n{done.stderr.strip()}")
    return dict(zip(unique, map(str.strip, done.stdout.split("@@@")), strict=False))
