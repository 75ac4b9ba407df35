"""`clyde cache`."""

import argparse


def register(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("cache", help="show the cache's size, or prune it")
    prune = "remove the fits that no named run and no built chapter uses"
    parser.add_argument("action", nargs="?", choices=["prune"], help=prune)
    parser.add_argument("--dry-run", action="store_true", help="with prune: remove nothing")
    parser.set_defaults(handler=_cache)


def _cache(args: argparse.Namespace) -> None:
    from clyde import fitting, paths
    from clyde.cli import all_runs
    from clyde.sampling import upkeep

    if args.action == "prune":
        unused = upkeep.unused(fitting.usual_keys(all_runs()))
        count, size = upkeep.remove(unused, args.dry_run)
        verb = "Would remove" if args.dry_run else "Removed"
        print(f"{verb} {count} unused {'entry' if count == 1 else 'entries'}, {size / 1e6:.1f} MB.")
    print(paths.cache())
    sizes = upkeep.sizes()
    for part, size in (*sizes.items(), ("in all", sum(sizes.values()))):
        print(f"{size / 1e6:9.1f} MB  {part}")
