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
    from clyde.fitting import _possible
    from clyde.studies.named_fits import _GROUPS

    runs = named_runs()
    plans = _possible([run for run in runs.values() if run.stock], engine=args.engine)
    states = {each.run.name: "cached" if each.cached else "-" for each in plans}
    rows = [
        (name, states.get(name, "too new" if run.stock else "--stock"), run.description)
        for name, run in runs.items()
    ]
    for name, group in _GROUPS.items():
        found = {states.get(run.name, "too new") for run in group}
        listed = f"All {len(group)} runs named {group[0].name.split('_')[0]}_..."
        if name == "states":
            listed = "The four explanations: " + ", ".join(run.name for run in group)
        rows.append((name, max(found, key=["cached", "-", "too new"].index), listed))
    for name, state, description in rows:
        print(f"{name:{max(map(len, runs))}}  {state:7}  {description}")
    if any(state == "too new" for _, state, _ in rows):
        print("\nA run marked `too new` needs the stan/ of a project made by today's `clyde init`.")
