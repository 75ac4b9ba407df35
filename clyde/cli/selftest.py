"""`clyde selftest`."""

import argparse
from pathlib import Path

_FILES = ("selftest_summary.csv", "selftest_replicates.csv", "selftest.png")


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("selftest", help="refit simulated data; report bias and coverage")
    add = parser.add_argument
    add("run", nargs="?", metavar="RUN", help="the run to test (default: the stock's own model)")
    add("--replicates", type=int, default=10, metavar="N", help="data sets to refit (default: 10)")
    add("--draws", type=int, metavar="N", help="fix the draws per chain in each refit")
    add("--stock", type=Path, metavar="DIR", help="a stock folder (default: Clyde cod)")
    add("--out", type=Path, metavar="DIR", help="also write the tables and figure here")
    add("--force", action="store_true", help="do not keep an earlier self-test in --out")
    add("--seed", type=int, default=1, metavar="N", help="seeds the simulation (default: 1)")
    add("--engine", choices=["auto", "embedded", "cmdstan"], help="default: embedded")
    add("--jobs", type=int, metavar="N", help="cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help="send the fits to a Dask cluster")
    parser.set_defaults(handler=_selftest)


def _selftest(args: argparse.Namespace) -> None:
    from clyde import load_stock, runs
    from clyde.analysis.simulation import recovery
    from clyde.report.figures import diagnostics as figures
    from clyde.report.tables import diagnostics
    from clyde.results import guard, spreadsheets
    from clyde.studies import named_fits, selftest

    stock = load_stock(args.stock or "clyde")
    group = named_fits.named(args.run or runs.for_stock(stock).name, runs.known(stock))
    asked = {name: getattr(args, name) for name in ("seed", "draws", "engine", "jobs", "scheduler")}
    mark = None if args.force else (_FILES[0], "quantity,period,bias")
    for run in group:
        out = args.out / run.name if args.out and group[1:] else args.out
        place = guard.claim(out, _FILES, mark) if out else None
        replicates = selftest.replicates(run, stock, args.replicates, **asked)
        scores = recovery(replicates)
        print(f"Self-test of {run.name} for {stock.name} (simulated data)\n")
        print(diagnostics.recovery(scores, maths=False).rename_axis(None).to_string(na_rep="–"))
        print(f"\n{diagnostics.replicate_convergence(replicates)}")
        if place:
            with place.writing(keep=not args.force) as new:
                spreadsheets.write_csv(scores.reset_index(), new / _FILES[0])
                spreadsheets.write_csv(replicates, new / _FILES[1])
                figures.selftest(replicates).savefig(new / _FILES[2], dpi=200)
            print(*(f"Wrote {place.folder / name}" for name in _FILES), sep="\n")
