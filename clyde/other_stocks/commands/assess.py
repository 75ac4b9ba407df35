"""`clyde assess`, and `clyde other-stocks`, which tries it on published assessments."""

import argparse
from dataclasses import replace
from pathlib import Path

from clyde.cli import build as shared
from clyde.cli.options import _read_stock
from clyde.errors import UserError


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("assess", help="fit any stock folder and write a compact report")
    parser.add_argument("folder", type=Path, metavar="DIR", help="a stock folder")
    peels = "retrospective fits (default: %(default)s)"
    parser.add_argument("--peels", type=shared.at_least(0), default=5, metavar="N", help=peels)
    shared.add_report_options(parser, "_build/assessments/ and the folder's name")
    parser.set_defaults(handler=_assess)

    summary = "compare default fits of ICES stocks with their published assessments"
    parser = commands.add_parser("other-stocks", help=summary, description=summary)
    parser.add_argument("stocks", nargs="*", metavar="STOCK", help="default: all eight")
    parser.add_argument("--draft", action="store_true", help="short chains")
    parser.add_argument("--jobs", type=shared.at_least(1), metavar="N", help="cores to use")
    parser.set_defaults(handler=_other_stocks)


def _assess(args: argparse.Namespace) -> None:
    from clyde import runs
    from clyde.other_stocks import compact
    from clyde.publishing import build

    stock, folder = _read_stock(args.folder), args.folder.resolve()
    run = runs.for_stock(stock)
    if not getattr(run.model.resolved(stock), "use_catch", True):
        raise UserError(
            f"{args.folder / 'stock.toml'} sets use_catch = false, which leaves biomass only "
            "relative, and this report is in tonnes. Remove the setting, or use `clyde fit`."
        )
    peels = min(args.peels, stock.data.sizes["year"] // 3)  # leave a short series enough to fit
    wanted = [(each, stock) for each in (run, *runs.peels(run, stock, peels))]
    built = build.build(
        compact.book(stock),
        shared.report_options(args, build.default_out("assessments", folder.name)),
        lambda: shared.fit_for_report(wanted, args),
        {"CLYDE_STOCK": str(folder), "CLYDE_PEELS": str(peels)},
    )
    shared.print_outcome(built)


def _other_stocks(args: argparse.Namespace) -> None:
    from clyde import fit_many, runs
    from clyde.other_stocks import assessment, ices

    stocks = {name: ices.read_ices_stock(name) for name in args.stocks or ices.COMPARED}
    published = [ices.read_ices_summary(name) for name in stocks]
    wanted = [(replace(runs.for_stock(stock), name=name), stock) for name, stock in stocks.items()]
    fits = fit_many(wanted, draft=args.draft, jobs=args.jobs)
    print(assessment.against_published(fits, published).to_string())
