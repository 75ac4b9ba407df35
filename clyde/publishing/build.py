"""From a project's chapters and fits to the published folder of HTML, PDF and result files."""

import copy
import datetime
import glob
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from clyde import _per_build, paths
from clyde.errors import UserError, unknown
from clyde.fits import Fit
from clyde.publishing import edition, reuse, site, stages
from clyde.report.page import notes
from clyde.results import guard
from clyde.sampling import engines, pool, progress

DRAFT = "Draft: fitted with short chains, so the numbers are rough. Do not quote them."

_OUTPUTS = ("html", "pdf", "results")
_PAGES = (".md", ".ipynb", ".rst")
_MARKER, _STAMP = "html/.clyde-report", "html/.clyde-stamp"
_EARLY = (
    "Incomplete: this site holds only the first chapters. The others, the PDFs and the result "
    "files appear here when the build ends."
)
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
        entries = [entry for part in toc["parts"] for entry in site.entries(part)]
        listed = {Path(x).stem: Path(x) for x in (toc["root"], *(e["file"] for e in entries))}
    except (KeyError, TypeError) as error:
        raise UserError(
            f"{root / '_toc.yml'} needs a `root`, and `parts` whose `chapters` each name a `file`."
        ) from error
    toc["root"] = Path(toc["root"]).stem
    for entry in entries:
        entry["file"] = Path(entry["file"]).stem
    wanted = [Path(name).stem for name in only] or list(listed)
    for name in wanted:
        _check_chapter(root, name, listed)
    book = Book("clyde-cod", root / "book", config, toc)
    return _part(book, wanted) if only else book


def _check_chapter(root: Path, name: str, listed: Mapping[str, Path]) -> None:
    toc, page = root / "_toc.yml", f"book/{name}.md"
    if name not in listed:
        if not any((root / "book" / f"{name}{end}").is_file() for end in _PAGES):
            raise UserError(unknown("chapter", name, listed))
        raise UserError(f"{toc} does not list {name}. Add `- file: book/{name}` to its chapters.")
    if listed[name].parent.as_posix() not in ("book", "."):
        raise UserError(
            f"{toc} lists {listed[name].as_posix()}, but a chapter cannot be in a subfolder, or "
            f"outside book/. Move it to {page}, and list it as book/{name}."
        )
    if not (root / page).is_file():
        cause = f"lists {page}, which does not exist."
        if (root / "book" / f"{name}.ipynb").is_file():
            cause += f" Make it with: jupytext --set-formats ipynb,md:myst book/{name}.ipynb"
        raise UserError(f"{toc} {cause}")


def _part(book: Book, wanted: Sequence[str]) -> Book:
    """Just these chapters and the reference list. Links to the others keep only their words."""
    config, toc, kept = copy.deepcopy(book.config), copy.deepcopy(book.toc), {*wanted, "references"}
    _sphinx(config).update(report_partial=True, suppress_warnings=["myst.xref_missing"])
    for part in toc["parts"]:
        chapters = part["chapters"]
        part["chapters"] = [x for x in chapters if any(e["file"] in kept for e in site.entries(x))]
    toc["parts"] = [part for part in toc["parts"] if part["chapters"]]
    if toc["root"] in wanted:
        return replace(book, config=config, toc=toc)
    _sphinx(config)["report_left_out"] = toc["root"]
    return replace(book, config=config, toc=toc, first_page=_PARTIAL)


def _early_parts(book: Book) -> int:
    """How many parts are published before the rest. Earlier releases' projects name none."""
    count = _sphinx(book.config).get("report_early_parts") or 0
    if not isinstance(count, int) or count < 0:
        raise UserError(f"_config.yml: report_early_parts is a number of parts, not '{count}'.")
    return count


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
    fit_first: Callable[[], object] | None = None,
) -> Built:
    """Make the fits, run the book with `env` set, and put the report and results in `out`.

    Nothing is reused with `env`, which may name inputs that cannot be watched. With `fit_first`,
    which makes their fits, the first chapters are published early if `out` has no whole report.
    """
    config, out = _configure(book, options), options.out
    title_page = options.pdf and (datetime.date.today(), edition.commit())
    with _workspace(book, out) as (place, work):
        _stage(book, work)
        engine = engines.choose(options.engine or os.environ.get("CLYDE_ENGINE") or "embedded")
        kernel = {**_environment(work, options), "CLYDE_ENGINE": engine[0], **(env or {})}
        store = reuse.Store(None if env else _store_folder(config, kernel), options.fresh)
        settings = book.config, options.draft, engine
        fit_first = None if _holds_report(out) else fit_first
        with progress.display() as shown:
            steps = stages.Stages(work, book.toc, settings, store, shown)
            made_from = reuse.digest(steps.key, work / "book", config, book.toc, title_page)
            if changed := options.fresh or bool(steps.stale) or not _is_published(out, made_from):
                steps._expect(int(kernel["CLYDE_JOBS"]), options.pdf)
                if fit_first and _build_early(book, options, steps, kernel, fit_first):
                    _publish(f"{book.name}\n{_EARLY}", work, place)
                    shown.say(f"The first chapters can be opened now: {out / 'html/index.html'}")
                steps.write_runs(fit)
                steps.run_chapters(config, kernel)
            warnings = _warnings(work, options)
            if changed:
                steps.gather_results()
                if options.pdf:
                    steps.set_pdf(config, options.draft)
        if changed:
            _publish(book.name, work, place)
            (out / _STAMP).write_text(_stamp(out, made_from), "ascii")
        volumes = [_sphinx(config).get("report_pdf"), *_sphinx(config)["report_volumes"].values()]
        printed = (out / "pdf" / name for name in volumes if name)
        made = out / "html" / "index.html", *printed, out / "results"
        files = [path for path in made if path.exists()]
        return Built(files, notes.collect(work / "pages", "overturned"), warnings, changed)


def _build_early(
    book: Book,
    options: Options,
    steps: stages.Stages,
    kernel: Mapping[str, str],
    fit: Callable[[], object],
) -> bool:
    """Make a site of the first parts and those with no caption, if the others would be a wait."""
    count = _early_parts(book)
    parts = [x for n, x in enumerate(book.toc["parts"]) if n < count or not x.get("caption")]
    names = site._names(book.toc | {"parts": parts})
    if set(steps.stale) <= set(names):
        return False
    early = _part(book, names)
    config = _configure(early, replace(options, pdf=False))
    config.setdefault("html", {})["announcement"] = f"{_EARLY} {DRAFT}" if options.draft else _EARLY
    fit()
    try:
        steps.run_chapters(config, kernel, early.toc)
    except UserError:
        if set(steps.stale) & set(names):
            raise
        shutil.rmtree(steps._work / "html", ignore_errors=True)
        return False  # a link may need a later chapter; if not, the whole build will name the fault
    _warnings(steps._work, options)
    steps.gather_results()
    return True


def _warnings(work: Path, options: Options) -> list[str]:
    """A draft lists them. They stop any other build."""
    found = notes.collect(work / "pages", "warnings")
    if found and not options.draft:
        raise UserError("\n  ".join(["Python warned while these chapters ran:", *found]))
    return found


def _holds_report(out: Path) -> bool:
    """Whether `out` holds anything of an earlier build's but its early site."""
    if (out / _MARKER).is_file():
        return _EARLY not in (out / _MARKER).read_text("utf-8", "replace")
    return any((out / name).exists() for name in _OUTPUTS)


@contextmanager
def _workspace(book: Book, out: Path) -> Iterator[tuple[guard.Destination, Path]]:
    """A private folder to build in, so that a failed build leaves the last report whole."""
    # `clyde fit` may have left results in _build.
    guarded = ("html",) if out.name == "_build" else _OUTPUTS
    place = guard.claim(out, guarded, (_MARKER, book.name), evidence="html/results/*/about.csv")
    try:
        with guard._scratch(out, "building") as name:
            # The chapters then find each run's data prepared.
            os.environ[_per_build.VARIABLE] = str(Path(name, "shared").resolve())
            yield replace(place, names=_OUTPUTS), Path(name).resolve()
    except OSError as error:
        raise UserError(f"{error.filename or out}: {error.strerror or error}.") from error
    finally:
        os.environ.pop(_per_build.VARIABLE, None)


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
    settings = _sphinx(config)
    settings["report_replay"] = True
    captions = [part.get("caption") for part in book.toc.get("parts", [])]
    if options.pdf:
        settings["report_pdf"] = f"{book.name}.pdf"
    whole = options.pdf and not settings.get("report_partial")
    apart = settings.get("report_volumes", {}) if whole else {}
    settings["report_volumes"] = {part: name for part, name in apart.items() if part in captions}
    # Jupyter Book's own list of pages to skip misses a chapter's paired notebook, and is empty if
    # the folder's path has square brackets.
    listed = {f"{name}.md" for name in site._names(book.toc)}
    files = [x.relative_to(book.folder) for x in book.folder.rglob("*")] if book.folder else []
    skipped = {x.as_posix() for x in files if x.suffix in _PAGES and x.parts[0][0] != "."} - listed
    config.setdefault("exclude_patterns", []).extend(map(glob.escape, sorted(skipped)))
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
        "CLYDE_EXTERNAL_DATA": str(paths.external() or ""),
        "CLYDE_JOBS": str(options.jobs or pool.cores()),
        "CLYDE_SCHEDULER": options.scheduler or os.environ.get("CLYDE_SCHEDULER", ""),
    }


def _publish(mark: str, work: Path, place: guard.Destination) -> None:
    """Replace the last build's files. Any that the user has put beside them stay."""
    new = work / "new"
    new.mkdir()
    (work / _MARKER).write_text(mark, encoding="utf-8")
    for name in _OUTPUTS:
        if (work / name).exists():
            (work / name).rename(new / name)
    place.receive(new, keep=any(place.folder.glob(place.evidence)))  # an early site has no results
    shutil.rmtree(new)


def _stage(book: Book, work: Path) -> None:
    """Copy the sources, since an installed project may be read-only. Pages may read ../data."""
    if book.folder:
        hidden = shutil.ignore_patterns(".*")
        sources = {"book": book.folder, "stan": paths.project() / "stan", "data": paths.data()}
        for name, source in sources.items():
            if source.is_dir():
                shutil.copytree(source, work / name, ignore=hidden, copy_function=shutil.copyfile)
    if book.first_page:
        (work / "book").mkdir(exist_ok=True)
        (work / "book" / f"{book.toc['root']}.md").write_text(book.first_page, encoding="utf-8")


def _sphinx(config: dict[str, Any]) -> dict[str, Any]:
    return config.setdefault("sphinx", {}).setdefault("config", {})
