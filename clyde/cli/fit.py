"""`clyde fit` and `clyde runs`."""

import argparse
import re
import textwrap

from clyde.cli import named_runs, options
from clyde.cli.options import parse_setting as parse_setting

_MAIN = ("base", "same_net", "same_net_loss", "integrated", "spm")


def register(commands: argparse._SubParsersAction) -> None:
    fit = commands.add_parser("fit", help="fit named runs and write their result files")
    fit.add_argument("runs", nargs="+", metavar="RUN", help="see `clyde runs`")
    options.add_run_options(fit, "_build/fits", "also fit with this setting; may be repeated")
    fit.set_defaults(handler=_fit)

    runs = commands.add_parser("runs", help="list the named runs")
    runs.add_argument("--all", action="store_true", help="describe each, and say which are cached")
    runs.add_argument("--engine", metavar="E", help="embedded (the default), cmdstan or auto")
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
    from clyde import fitting
    from clyde.runs import _GROUPS

    runs = named_runs(stock := fitting.load_stock())
    others = [name for name in runs if name not in _MAIN]
    # Only preparing a run's data shows whether it is cached, and that is slow.
    listed = [runs[name] for name in ([*_MAIN, *others] if args.all else _MAIN)]
    asked = [(run, stock if run.stock == "clyde" else None) for run in listed if run.stock]
    plans = fitting._possible(asked, engine=args.engine)
    states = {each.run.name: "cached" if each.cached else "-" for each in plans}
    width = max(len(run.name) for run in listed)
    for run in listed:
        state = states.setdefault(run.name, "too new" if run.stock else "--stock")
        print(f"{run.name:{width}}  {state:7}  {run.description}")
    if "too new" in states.values():
        print("\nA run marked `too new` needs the stan/ of a project made by today's `clyde init`.")
    print("\nGroups, which stand for their runs:")
    for name, group in _GROUPS.items():
        line = f"{name}: {', '.join(run.name for run in group)}"
        print(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="    "))
    if not args.all:
        grouped = {run.name for group in _GROUPS.values() for run in group}
        names = {re.sub(r"retro_\d+", "retro_YEAR", x): 0 for x in others if x not in grouped}
        print("\nOther runs, which `clyde runs --all` describes:")
        print(textwrap.indent(textwrap.fill(", ".join(names), 98), "  "))
