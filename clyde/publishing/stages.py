"""The stages of a build. Each takes over the last build's output where its inputs are the same."""

import shutil
from codecs import BOM_UTF8
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from clyde.fits import Fit
from clyde.publishing import reuse, site
from clyde.report.page import notes
from clyde.results import files, spreadsheets
from clyde.sampling.progress import Display

# Rough seconds, for the estimate of the time left.
_CHAPTER, _RUN_FILES, _PAGE, _PRINTED_PAGE = 12.0, 0.7, 0.7, 0.7


class Stages:
    """Turns `work/book` into `work/html`, `work/pdf` and `work/results`."""

    def __init__(
        self, work: Path, toc: dict[str, Any], options: object, store: reuse.Store, shown: Display
    ) -> None:
        self._work, self._toc, self._store, self._shown = work, toc, store, shown
        self._touched, self._software = reuse.touched(), reuse.software()
        self.key = f"{self._software} {reuse.digest(reuse.inputs(), options)}"
        self.stale = {
            name: key
            for name, key in self._chapter_keys().items()
            if not store.restore(name, key, work / "pages" / name)
        }

    def _expect(self, jobs: int, pdf: bool) -> None:
        """Announce what is to come, so that the first estimate of the time left covers it."""
        for name in self.stale:
            self._shown.expect(notes.task(name), _CHAPTER / min(jobs, len(self.stale)))
        self._shown.expect("web pages", 5 + _PAGE * len(site._names(self._toc)))
        if pdf:
            self._shown.expect("PDF", _PRINTED_PAGE * len(site._names(self._toc)))

    def write_runs(self, fit: Callable[[], Sequence[Fit]]) -> None:
        """Each run's result files, which are read from its draws only if its fit is new."""
        folder, earlier = self._work / "results", self._work / "earlier"
        folder.mkdir()
        if self._store.restore(".runs", self.key, folder):
            return
        self._store.restore(".runs", self._software, earlier)
        if fits := list(fit()):
            files.write_runs(fits, folder / "runs.csv")
            self._shown.expect("result files", _RUN_FILES * len(fits))
            self._shown.start("result files")
            while fits:  # let go of each fit's draws before reading the next
                _write_run(fits.pop(), folder, earlier)
            self._shown.finish("result files")
        self._keep(".runs", self.key, folder)

    def run_chapters(
        self, config: dict[str, Any], env: Mapping[str, str], part: dict[str, Any] | None = None
    ) -> None:
        """Run the stale chapters, replay the others, and write the pages, or `part` of them."""
        toc, task = (part, "first pages") if part else (self._toc, "web pages")
        self._shown.start(task)
        env = {**env, **self._shown.environment()}
        jobs = min(int(env["CLYDE_JOBS"]), len(self.stale)) or 1
        try:
            site.build(self._work, config, toc, env, jobs)
        finally:  # one broken chapter or link need not cost the others
            for name in list(self.stale):
                if (self._work / "pages" / name / notes.RECORD).exists():
                    self._keep(name, self.stale.pop(name), self._work / "pages" / name)
            self._shown.finish(task)
        for unused in self._work.glob("html/_static/**/*.map"):  # 3 MB for debugging the theme
            unused.unlink()

    def gather_results(self) -> None:
        """Add the chapters' files and the workbook, and give the pages a copy to link to."""
        folder, workbook = self._work / "results", self._work / "workbook"
        folder.mkdir(exist_ok=True)
        for saved in (self._work / "pages" / name / "results" for name in site._names(self._toc)):
            if saved.is_dir():
                shutil.copytree(saved, folder, dirs_exist_ok=True, copy_function=_copy_or_extend)
        if (folder / "runs.csv").exists():
            key = reuse.digest(self._software, folder)
            if not self._store.restore(".workbook", key, folder):
                files.write_workbook(folder)
                workbook.mkdir()
                shutil.copy(folder / "results.xlsx", workbook)
                self._store.keep(".workbook", key, workbook)
        for table in self._work.glob("pages/*/*.csv"):
            (folder / "tables").mkdir(exist_ok=True)
            shutil.copy(table, folder / "tables")
        for name in ("results", "stan", "data"):
            if (self._work / name).is_dir():
                shutil.copytree(self._work / name, self._work / "html" / name)

    def set_pdf(self, config: dict[str, Any], draft: bool) -> None:
        from clyde.publishing import pdf

        self._shown.start("PDF")
        for name, own_config, toc in pdf.volumes(config, self._toc):
            content = pdf.render(self._work / "html", own_config, toc, draft)
            for folder in (self._work / "html", self._work / "pdf"):
                folder.mkdir(exist_ok=True)
                (folder / name).write_bytes(content)
        self._shown.finish("PDF")

    def _chapter_keys(self) -> dict[str, str]:
        """Besides its own source, a chapter may read any file in book/ that is not a page."""
        book = self._work / "book"
        others = [x for x in sorted(book.iterdir()) if x.suffix not in (".md", ".ipynb", ".bib")]
        shared = reuse.digest(self.key, [path.name for path in others], *others)
        keys = {}
        for name in site._names(self._toc):
            path = book / f"{name}.md"
            if path.is_file() and b"{code-cell}" in (source := path.read_bytes()):
                keys[name] = reuse.digest(shared, book if b"{include}" in source else path)
        return keys

    def _keep(self, name: str, key: str, folder: Path) -> None:
        if reuse.touched() == self._touched:  # or a source was edited while the build ran
            self._store.keep(name, key, folder)


def _copy_or_extend(source: str, target: str) -> None:
    """Chapters that save a table under the same name and headings each add their rows to it."""
    content = Path(source).read_bytes()
    earlier = Path(target).read_bytes() if Path(target).exists() else b""
    heading, _, rows = content.removeprefix(BOM_UTF8).partition(b"\n")
    if (unmarked := earlier.removeprefix(BOM_UTF8)).startswith(heading + b"\n"):
        content = unmarked + rows
        content = content if content.isascii() else BOM_UTF8 + content  # as `write_csv` marks it
    Path(target).write_bytes(content)


def _write_run(fit: Fit, folder: Path, earlier: Path) -> None:
    about = Path(fit.name, "about.csv")  # holds the fit's key, its settings and its data's hash
    spreadsheets.write_csv(files.about(fit), folder / about)
    if reuse.digest(folder / about) == reuse.digest(earlier / about):
        shutil.copytree(earlier / fit.name, folder / fit.name, dirs_exist_ok=True)
    else:
        files.write(fit, folder / fit.name)
