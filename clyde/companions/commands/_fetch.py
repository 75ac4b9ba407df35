"""`clyde fetch`: the companions' data, which the project may not ship."""

import argparse
import functools
import sys
from pathlib import Path

from clyde import paths
from clyde.errors import UserError

_GITHUB = "https://raw.githubusercontent.com"


def register(commands: argparse._SubParsersAction) -> None:
    summary = "download the published data of the companion studies"
    parser = commands.add_parser("fetch", help=summary, description=summary)
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="default: `external` in the project")
    mirror = "a mirror that serves OWNER/REPOSITORY/COMMIT/PATH (default: %(default)s)"
    add("--from", dest="mirror", default=_GITHUB, metavar="URL", help=mirror)
    parser.set_defaults(handler=_fetch)


def _fetch(arguments: argparse.Namespace) -> None:
    if not arguments.mirror.startswith(("http://", "https://")):
        raise UserError(f"--from takes an http:// or https:// address, not '{arguments.mirror}'.")
    try:
        from clyde.companions._fetch.download import fetch
    except ModuleNotFoundError as error:
        install = f"{sys.executable} -m pip install pooch rdata"
        raise UserError(f"fetching needs {error.name}. Get it with: {install}") from None
    out = (arguments.out or paths._fetched()).expanduser().resolve()
    fetch(out, arguments.mirror, functools.partial(print, flush=True))
    found = out == paths.external()
    advice = "Builds and notebooks will use them." if found else f"Set CLYDE_EXTERNAL_DATA={out}"
    print(f"The data are in {out}. {advice}")
