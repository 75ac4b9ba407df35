"""From a project's chapters and fits to the published folder of HTML, PDF and result files."""

from __future__ import annotations

import copy
import datetime
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from clyde import _per_build, paths
from clyde.errors import UserError, unknown
from clyde.publishing import edition, reuse, site, stages
from clyde.report.page import notes
from clyde.results import guard
from clyde.sampling import engines, pool, progress

if TYPE_CHECKING:
    from clyde.fits import Fit

DRAFT = "Draft: fitted with short chains, so the numbers are rough. Do not quote them."

_OUTPUTS = ("html", "pdf", "results")
_MARKER, _STAMP = "html/.clyde-report", "html/.clyde-stamp"
_PARTIAL = "# Part of the report\n\nThis build holds only some of the chapters.\n"


@dataclass(frozen=True)
class Options:
    out: Path
    draft: bool = False
    engine: str | None = None
    jobs: int | None = None
    pdf: bool = True
    scheduler: str | None = None
    fresh: bool = False  # reuse no earlier output


@dataclass(frozen=True)
class Book:
    """Jupyter Book's settings and contents, with pages named relative to `folder`."""

    name: str
    folder: Path | None
    config: dict[str, Any]
    toc: dict[str, Any]
    first_page: str | None = None  # stands in for the root page


@dataclass(frozen=True)
class Built:
    files: list[Path]
    overturned: list[str]
    warnings: list[str]
    changed: bool = True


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
        entries = [entry for part in toc["parts"] for entry in site.entries(part)]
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
        for part in toc["parts"]:
            part["chapters"] = [
                chapter
                for chapter in part["chapters"]
                if any(e["file"] in (*wanted, "references") for e in site.entries(chapter))
            ]
        toc["parts"] = [part for part in toc["parts"] if part["chapters"]]
    first_page = None if toc["root"] in wanted else _PARTIAL
    if first_page:
        _sphinx(config)["report_left_out"] = toc["root"]
    return Book("clyde-cod", root / "book", config, toc, first_page)


def default_out(*parts: str) -> Path:
    """`_build` at the top of the project when working inside one, and otherwise here."""
    root = paths.project()
    inside = root != Path.cwd() and Path.cwd().is_relative_to(root)
    return (root if inside else Path()).joinpath("_build", *parts)


def build(
    book: Book,
    options: Options,
    fit: Callable[[], Sequence[Fit]],
    env: Mapping[str, str] | None = None,
) -> Built:
    """Make the fits, run the book with `env` set, and put the report and results in `out`.

    Nothing is reused with `env`, which may name inputs that cannot be watched.
    """
    config, out = _configure(book, options), options.out
    title_page = options.pdf and (datetime.date.today(), edition.commit())
    with _workspace(book, out) as (place, work):
        _stage(book, work)
        engine = engines.choose(options.engine or os.environ.get("CLYDE_ENGINE") or "auto")
        kernel = {**_environment(work, options), "CLYDE_ENGINE": engine[0], **(env or {})}
        store = reuse.Store(None if env else _store_folder(config, kernel), options.fresh)
        settings = book.config, options.draft, engine
        with progress.display() as shown:
            steps = stages.Stages(work, book.toc, settings, store, shown)
            steps.write_runs(fit)
            made_from = reuse.digest(steps.key, work / "book", config, book.toc, title_page)
            if changed := options.fresh or steps.stale or not _is_published(out, made_from):
                steps.run_chapters(config, kernel)
            warnings = notes.collect(work / "pages", "warnings")
            if warnings and not options.draft:
                listed = ["Python warned while these chapters ran:", *warnings]
                raise UserError("\n  ".join(listed))
            if changed:
                steps.gather_results()
                if options.pdf:
                    steps.set_pdf(config, options.draft)
        if changed:
            _publish(book, work, place)
            (out / _STAMP).write_text(_stamp(out, made_from), "ascii")
        volumes = [_sphinx(config).get("report_pdf"), *_sphinx(config)["report_volumes"].values()]
        printed = (out / "pdf" / name for name in volumes if name)
        made = out / "html" / "index.html", *printed, out / "results"
        files = [path for path in made if path.exists()]
        return Built(files, notes.collect(work / "pages", "overturned"), warnings, bool(changed))


@contextmanager
def _workspace(book: Book, out: Path) -> Iterator[tuple[guard.Destination, Path]]:
    """A private folder to build in, so that a failed build leaves the last report whole."""
    # `clyde fit` may have left results in _build.
    guarded = ("html",) if out.name == "_build" else _OUTPUTS
    place = guard.claim(out, guarded, (_MARKER, book.name), evidence="html/results/*/about.csv")
    try:
        with guard._scratch(out, "building") as name:
            yield replace(place, names=_OUTPUTS), Path(name).resolve()
    except OSError as error:
        raise UserError(f"{error.filename or out}: {error.strerror or error}.") from error


def _store_folder(config: dict[str, Any], kernel: Mapping[str, str]) -> Path:
    """One for each set of options, so that a draft does not displace the full build's chapters."""
    chosen = {
        "draft": kernel["CLYDE_DRAFT"],
        "external": kernel["CLYDE_EXTERNAL_DATA"],
        "part": _sphinx(config).get("report_partial"),
    }
    words = [kernel["CLYDE_ENGINE"], *(word for word, on in chosen.items() if on)]
    return paths.cache() / "chapters" / "-".join(words)


def _stamp(out: Path, made_from: str) -> str:
    return reuse.digest(made_from, *(out / name for name in _OUTPUTS))


def _is_published(out: Path, made_from: str) -> bool:
    """Whether `out` holds the report made from just these inputs, untouched since."""
    return (out / _STAMP).is_file() and (out / _STAMP).read_text() == _stamp(out, made_from)


def _configure(book: Book, options: Options) -> dict[str, Any]:
    config = copy.deepcopy(book.config)
    if config.get("bibtex_bibfiles"):
        config["bibtex_bibfiles"] = [Path(name).name for name in config["bibtex_bibfiles"]]
    _sphinx(config)["report_replay"] = True
    if options.pdf:
        _sphinx(config)["report_pdf"] = f"{book.name}.pdf"
    captions = [part.get("caption") for part in book.toc.get("parts", [])] * options.pdf
    apart = (
        _sphinx(config).get("report_volumes", {})
        if not _sphinx(config).get("report_partial")
        else {}
    )
    _sphinx(config)["report_volumes"] = {x: name for x, name in apart.items() if x in captions}
    # Jupyter Book's own list of pages to skip is empty if the folder's path has square brackets.
    listed = {book.toc["root"], *(entry["file"] for entry in site.entries(book.toc))}
    pages = [
        path for end in ("md", "ipynb") for path in (book.folder or Path("-")).glob(f"*.{end}")
    ]
    skipped = [path.name for path in pages if path.stem not in listed]
    config["exclude_patterns"] = [*config.get("exclude_patterns", []), *sorted(skipped)]
    if options.draft:
        config.setdefault("html", {})["announcement"] = DRAFT
    return config


def _environment(work: Path, options: Options) -> dict[str, str]:
    """What the chapters' kernels are told. Paths are whole, as kernels start in another folder."""
    return {
        "CLYDE_DRAFT": "1" if options.draft else "",
        "CLYDE_CACHE": str(paths.cache()),
        "CLYDE_PROJECT": str(paths.project()),
        "CLYDE_RUNS": str(work / "results"),
        _per_build.VARIABLE: str(work / "shared"),
        "CLYDE_EXTERNAL_DATA": str(paths.external() or ""),
        "CLYDE_JOBS": str(options.jobs or pool.cores()),
        "CLYDE_SCHEDULER": options.scheduler or os.environ.get("CLYDE_SCHEDULER", ""),
    }


def _publish(book: Book, work: Path, place: guard.Destination) -> None:
    """Replace the last build's files. Any that the user has put beside them stay."""
    new = work / "new"
    new.mkdir()
    (work / _MARKER).write_text(book.name, encoding="utf-8")
    for name in _OUTPUTS:
        if (work / name).exists():
            (work / name).rename(new / name)
    place.receive(new)


def _stage(book: Book, work: Path) -> None:
    """Copy the sources, since an installed project may be read-only. Pages may read ../data."""
    beside = [(paths.project() / name, name) for name in ("stan", "data")] if book.folder else []
    for source, name in ((book.folder, "book"), *beside):
        if source and source.is_dir():
            hidden = shutil.ignore_patterns(".*")
            shutil.copytree(
                source,
                work / name,
                ignore=hidden,
                copy_function=shutil.copyfile,
                dirs_exist_ok=True,
            )
    if book.first_page:
        (work / "book").mkdir(exist_ok=True)
        (work / "book" / f"{book.toc['root']}.md").write_text(book.first_page, encoding="utf-8")


def _sphinx(config: dict[str, Any]) -> dict[str, Any]:
    return config.setdefault("sphinx", {}).setdefault("config", {})
