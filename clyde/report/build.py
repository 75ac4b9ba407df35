"""From a project's chapters and fits to the published folder of HTML, PDF and result files."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from clyde import paths
from clyde.errors import UserError, unknown
from clyde.report import notes, site

DRAFT = "Draft: fitted with short chains, so the numbers are rough. Do not quote them."

_MARKER = ".clyde-report"
_TITLE_PAGE = "# Part of the report\n\nThis build holds only some of the chapters.\n"


@dataclass(frozen=True)
class Options:
    out: Path
    draft: bool = False
    engine: str | None = None
    jobs: int | None = None
    pdf: bool = True


@dataclass(frozen=True)
class Book:
    """Jupyter Book's settings and contents, with pages named relative to `folder`."""

    name: str
    folder: Path
    config: dict[str, Any]
    toc: dict[str, Any]


@dataclass(frozen=True)
class Built:
    files: list[Path]
    overturned: list[str]
    warnings: list[str]


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(path.read_text(encoding="utf-8"))
    except (OSError, UnicodeError, yaml.YAMLError) as error:
        raise UserError(f"{path} cannot be read: {error}") from error
    if not isinstance(content, dict):
        raise UserError(f"{path} should hold settings, as `name: value` lines.")
    return content


def project_book(only: Sequence[str] = ()) -> Book:
    """The project's book, or just the chapters in `only` and the reference list."""
    root = paths.project()
    config, toc = read_yaml(root / "_config.yml"), read_yaml(root / "_toc.yml")
    try:
        toc["root"] = Path(toc["root"]).stem
        entries = [entry for part in toc["parts"] for entry in part["chapters"]]
        for entry in entries:
            entry["file"] = Path(entry["file"]).stem
    except (KeyError, TypeError) as error:
        raise UserError(
            f"{root / '_toc.yml'} needs a `root`, and `parts` whose `chapters` each name a `file`."
        ) from error
    names = [toc["root"], *(entry["file"] for entry in entries)]
    wanted = [Path(name).stem for name in only] or names
    for name in wanted:
        if name not in names:
            raise UserError(unknown("chapter", name, names))
        if not (root / "book" / f"{name}.md").is_file():
            raise UserError(f"{root / '_toc.yml'} lists book/{name}.md, which does not exist.")
    if only:
        _sphinx(config).update(report_partial=True, suppress_warnings=["myst.xref_missing"])
        toc["root"] = toc["root"] if toc["root"] in wanted else "contents"
        for part in toc["parts"]:
            part["chapters"] = [e for e in part["chapters"] if e["file"] in (*wanted, "references")]
        toc["parts"] = [part for part in toc["parts"] if part["chapters"]]
    return Book("clyde-cod", root / "book", config, toc)


@contextmanager
def workspace(options: Options) -> Iterator[Path]:
    """A private folder to build in, so that a failed build leaves the last report whole."""
    html = options.out / "html"
    if html.exists() and not (html / _MARKER).exists():
        raise UserError(f"{html} exists and is not a built report. Move it, or give another --out.")
    try:
        options.out.mkdir(parents=True, exist_ok=True)
        folder = tempfile.TemporaryDirectory(prefix=".building-", dir=options.out)
    except OSError as error:
        raise UserError(f"Cannot write in {options.out}: {error.strerror}.") from error
    with folder as name:
        work = Path(name).resolve()
        (work / "results").mkdir()
        yield work


def publish(book: Book, work: Path, options: Options, env: Mapping[str, str] = {}) -> Built:
    """Run the book in `work`, whose `results` are already written, and move it all to `out`."""
    _stage(book, work)
    config = {**book.config, "bibtex_bibfiles": ["references.bib"]}
    _sphinx(config)["report_progress"] = True
    if options.draft:
        config["html"] = {**config.get("html", {}), "announcement": DRAFT}
    kernel = {
        "CLYDE_DRAFT": "1" if options.draft else "",
        "CLYDE_ENGINE": options.engine or os.environ.get("CLYDE_ENGINE") or "auto",
        "CLYDE_CACHE": str(paths.cache()),
        "CLYDE_PROJECT": str(paths.project()),
        "CLYDE_RESULTS": str(work / "results"),
        "CLYDE_EXTERNAL_DATA": str(paths.external() or ""),  # kernels start in another folder
    }
    site.build(work, config, book.toc, {**kernel, **env}, options.jobs or _cores())
    warnings = notes.collect(work / "pages", "warnings")
    if warnings and not options.draft:
        raise UserError("\n  ".join(["Python warned while these chapters ran:", *warnings]))

    for table in (work / "pages").glob("*/*.csv"):
        (work / "results" / "tables").mkdir(exist_ok=True)
        shutil.copy(table, work / "results" / "tables")
    shutil.copytree(work / "results", work / "html" / "results")
    files = [options.out / "html" / f"{book.toc['root']}.html", options.out / "results"]
    if options.pdf:
        from clyde.report import pdf

        files.insert(1, options.out / "pdf" / f"{book.name}.pdf")
        pdf.write(work / "html", config, book.toc, files[1], options.draft)
    shutil.copytree(work / "results", options.out / "results", dirs_exist_ok=True)
    (work / "html" / _MARKER).touch()
    if (options.out / "html").exists():
        (options.out / "html").rename(work / "previous")
    (work / "html").rename(options.out / "html")
    return Built(files, notes.collect(work / "pages", "overturned"), warnings)


def _stage(book: Book, work: Path) -> None:
    """Copy the sources, since an installed project may be read-only. Pages may quote ../stan."""
    for source, name in ((book.folder, "book"), (paths.project() / "stan", "stan")):
        if source.is_dir():
            hidden = shutil.ignore_patterns(".*")
            shutil.copytree(
                source,
                work / name,
                ignore=hidden,
                copy_function=shutil.copyfile,
                dirs_exist_ok=True,
            )
    root = work / "book" / f"{book.toc['root']}.md"
    if not root.exists():
        root.write_text(_TITLE_PAGE, encoding="utf-8")


def _sphinx(config: dict[str, Any]) -> dict[str, Any]:
    return config.setdefault("sphinx", {}).setdefault("config", {})


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
