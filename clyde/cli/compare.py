"""`clyde compare`."""

import argparse

from clyde.cli import options
from clyde.errors import UserError


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("compare", help="compare runs, edited data and saved fits")
    what = "a run, `readings`, a stock folder or a saved fit.nc; the first is the reference"
    parser.add_argument("runs", nargs="+", metavar="WHAT", help=what)
    options.add_run_options(parser, "_build/compare", "add each run with this setting changed")
    parser.set_defaults(handler=_compare)


def _compare(args: argparse.Namespace) -> None:
    import pandas as pd

    from clyde.report import comparison_page
    from clyde.report.tables import comparison
    from clyde.results import guard
    from clyde.studies import named_fits

    stock, known = options.stock_and_runs(args, *args.runs)
    chosen = named_fits.compared(args.runs, known, stock, options.changes(args))
    if stock and len(set(args.runs)) == 1 and not args.set:  # its own data against the folder's
        own = named_fits.named(args.runs[0], known)
        chosen = [(run, None) for run in own]
        chosen += [(named_fits.on(run, str(args.stock)), stock) for run in own]
    if len(chosen) < 2:
        raise UserError(
            "name two or more different runs, stock folders or saved fits, or add --set, as in "
            "`clyde compare base unbounded_f`."
        )
    batch = named_fits.Batch(chosen, **options.sampling(args))
    place = guard.claim(args.out, comparison_page.FILES, ("comparison.csv", "run,quantity,year"))

    fits = batch.fits(args.jobs, args.scheduler)
    lists = named_fits.paired(fits, args.runs)
    compared = pd.concat(map(comparison.table, lists), ignore_index=True)
    with place.writing() as folder:
        comparison_page.write(fits, compared, folder)
    print(comparison.summary(fits, compared))
    print("", *(f"Wrote {args.out / name}" for name in comparison_page.FILES), sep="\n")
