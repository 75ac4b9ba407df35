"""`clyde fit` and `clyde runs`."""

import argparse
import re

from clyde.cli import named_runs, options
from clyde.cli.options import parse_setting as parse_setting


def register(commands: argparse._SubParsersAction) -> None:
    fit = commands.add_parser("fit", help="fit named runs and write their result files")
    fit.add_argument("runs", nargs="+", metavar="RUN", help="see `clyde runs`")
    options.add_run_options(fit, "_build/fits", "also fit with this setting; may be repeated")
    fit.set_defaults(handler=_fit)

    runs = commands.add_parser("runs", help="list the runs, and which are cached")
    runs.add_argument("--engine", metavar="E", help="auto, cmdstan or embedded")
    runs.set_defaults(handler=_runs)


def _fit(args: argparse.Namespace) -> None:
    from clyde.report import comparison_page
    from clyde.report.tables import comparison
    from clyde.results import files, guard
    from clyde.studies import named_fits

    stock, known = options.stock_and_runs(args)
    runs = list({r.name: r for name in args.runs for r in named_fits.named(name, known)}.values())
    changes = options.changes(args)
    changed = [run.with_changes(**changes) for run in runs if changes]
    batch = named_fits.Batch([(run, stock) for run in runs + changed], **options.sampling(args))
    folders = [args.out / re.sub(r"[^\w.=+-]+", "_", run.name).strip("_") for run in runs + changed]
    places = [guard.claim(folder, files.FILES, files.MARK) for folder in folders]

    fits = batch.fits(args.jobs, args.scheduler)
    for position in range(len(runs)):
        group = fits[position :: len(runs)]
        compared = comparison.table(group)
        for fit, place in zip(group, places[position :: len(runs)], strict=True):
            with place.writing() as folder:
                files.write(fit, folder, save=True)
                if fit is not group[0]:
                    comparison_page.write(group, compared, folder)
        print("", comparison.summary(group, compared), sep="\n")
    pages = [folder / comparison_page.FILES[-1] for folder in folders[len(runs) :]]
    print("", *(f"Wrote {path}" for path in folders + pages), sep="\n")


def _runs(args: argparse.Namespace) -> None:
    from clyde.fitting import plan
    from clyde.runs import ENSEMBLE

    runs = named_runs()
    shipped = [run for run in runs.values() if run.stock]
    cached = {each.run.name for each in plan(shipped, engine=args.engine) if each.cached}
    width = max(map(len, runs))
    for name, run in runs.items():
        state = "cached" if name in cached else "-" if run.stock else "--stock"
        print(f"{name:{width}}  {state:7}  {run.description}")
    state = "cached" if cached >= {run.name for run in ENSEMBLE} else "-"
    print(f"{'ensemble':{width}}  {state:7}  All {len(ENSEMBLE)} runs named ensemble_...")
