"""Set the built HTML pages as one PDF, with Typst."""

import datetime
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import matplotlib
import typst
from matplotlib.ft2font import FT2Font

from clyde.errors import UserError
from clyde.publishing import edition, packing, site, typeset

_TEMPLATES = ("pages.typ", "template.typ", "tables.typ")  # each uses those before it
_PICTURES = (".svg", ".png", ".jpg", ".jpeg", ".gif", ".webp", ".pdf")
_FONTS = ("DejaVuSans.ttf", "STIXGeneral.ttf")


def volumes(
    config: dict[str, Any], toc: dict[str, Any]
) -> Iterator[tuple[str, dict[str, Any], dict[str, Any]]]:
    """Each PDF's name, settings and contents. A part printed apart has its own reference list."""
    settings, parts = config["sphinx"]["config"], toc.get("parts", [])
    apart = settings.get("report_volumes", {})
    main = [part for part in parts if part.get("caption") not in apart]
    yield settings["report_pdf"], config, toc | {"parts": main}
    cited = [{"chapters": [each]} for each in site.entries(toc) if each["file"] == "references"]
    for part in (part for part in parts if part.get("caption") in apart):
        own = settings | {"report_subtitle": part["caption"]}
        contents = {"root": None, "parts": [part, *cited]}
        yield apart[part["caption"]], config | {"sphinx": {"config": own}}, contents


def render(html: Path, config: dict[str, Any], toc: dict[str, Any], draft: bool) -> bytes:
    words = source(html, config, toc, draft)
    document: Any = words.encode()  # a string would name a file
    fonts = Path(matplotlib.get_data_path()) / "fonts" / "ttf"  # for rare symbols
    known = {c for name in _FONTS for c in FT2Font(str(fonts / name)).get_charmap()}
    if lacking := "".join(c for c in dict.fromkeys(words) if ord(c) > 255 and ord(c) not in known):
        print(
            f"warning: the PDF's fonts lack these characters, so it shows boxes: {lacking[:40]}. "
            "The web pages are not affected.",
            file=sys.stderr,
        )
    try:
        # Ignoring the system's fonts gives the same pages on every machine.
        pages = typst.compile(
            document, root=str(html), font_paths=[str(fonts)], ignore_system_fonts=True
        )
    except typst.TypstError as error:
        cause = getattr(error, "diagnostic", None) or error
        raise UserError(f"The PDF cannot be set: {cause}") from error
    return packing.pack(pages)


def _printable(html: Path, name: str) -> Any:
    """A page's article, with its description in place of any picture that Typst cannot set."""
    page = typeset.article((html / f"{name}.html").read_text("utf-8"))
    for image in page("img"):
        address = unquote(str(image.get("src", "")))
        if not (address.lower().endswith(_PICTURES) and os.path.isfile(html / address)):
            print(
                f"warning: book/{name}.md: the PDF leaves out the picture {address[:60]}, since it "
                f"takes only the project's own files of the kinds {' '.join(_PICTURES)}.",
                file=sys.stderr,
            )
            image.replace_with(f"[Picture: {image.get('alt') or 'see the web page'}]")
    return page


def source(html: Path, config: dict[str, Any], toc: dict[str, Any], draft: bool) -> str:
    """The Typst source: the template, the title page's details, then every page in order."""
    order: list[tuple[str, str | None, bool]] = [(toc["root"], None, False)] if toc["root"] else []
    for part in toc.get("parts", []):
        caption = part.get("caption")
        for index, chapter in enumerate(site.entries(part)):
            order.append((chapter["file"], None if index else caption, bool(caption)))
    setter = typeset.Typesetter({name: _printable(html, name) for name, *_ in order})
    settings, today = config["sphinx"]["config"], datetime.date.today()
    details = {
        "title": settings.get("report_title") or config.get("title"),
        "author": config.get("author"),
        "subtitle": settings.get("report_subtitle"),
        "notice": settings.get("report_notice"),
        "date": f"{today.day} {today:%B %Y}",
        "edition": edition.describe(html.parent / "pages", [name for name, *_ in order]),
        "draft": config["html"]["announcement"] if draft else None,
    }
    arguments = ", ".join(f"{k}: {typeset.string(str(v or ''))}" for k, v in details.items())
    folder = Path(__file__).parent / "templates"
    templates = [(folder / name).read_text("utf-8") for name in _TEMPLATES]
    items = typeset.makers(item for entry in order for item in setter.page(*entry))
    return "\n".join([*templates, f"#report({arguments}, (\n{items}))"])
