"""The arguments that `fit`, `compare`, `project` and `profile` share."""

from __future__ import annotations

import argparse
import sys
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clyde.cli import named_runs
from clyde.cli.build import at_least
from clyde.errors import UserError

if TYPE_CHECKING:
    from clyde.models.base import Run
    from clyde.stock import Stock


def add_run_options(parser: argparse.ArgumentParser, out: str, setting: str) -> None:
    add = parser.add_argument
    add("--set", action="append", default=[], metavar="KEY=VALUE", help=setting)
    add("--stock", type=Path, metavar="DIR", help="fit this stock folder instead")
    add("--out", type=Path, default=Path(out), metavar="DIR", help=f"default: {out}")
    add("--seed", type=at_least(0), metavar="N", help="default: 1")
    add("--engine", metavar="E", help="embedded (the default), cmdstan or auto")
    add("--draft", action="store_true", help="short chains, for a first look")
    add("--jobs", type=at_least(1), metavar="N", help="cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help="send the fits to a Dask cluster")


def sampling(args: argparse.Namespace) -> dict[str, Any]:
    return {"seed": args.seed, "engine": args.engine, "draft": args.draft or None}


def _read_stock(folder: Path) -> Stock:
    """The stock, after naming any likely slips in its folder."""
    from clyde.readers import Findings, read_stock

    stock = read_stock(folder, found := Findings())
    for doubt in found.doubts:
        print(f"doubt: {doubt}", file=sys.stderr)
    return stock


def stock_and_runs(args: argparse.Namespace, *words: str) -> tuple[Stock | None, dict[str, Run]]:
    """The stock of --stock, and the runs by name. Likely slips in any stock folder are named."""
    stock = _read_stock(args.stock) if args.stock else None
    known = named_runs(stock)
    for word in words:
        if word not in known and Path(word, "stock.toml").is_file():
            _read_stock(Path(word))
    return stock, known


def changes(args: argparse.Namespace) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in map(parse_setting, args.set):
        if found.get(key, value) != value:
            message = f"--set {key} is repeated, and only the last is used. See `clyde profile`."
            print(f"note: {message}", file=sys.stderr)
        found[key] = value
    return found


def parse_setting(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML, a bare word, `none`, or several separated by commas."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise UserError(f"--set {text}: write it as KEY=VALUE, for example f_max=3.")
    return key, parse_value(value)


def parse_value(word: str) -> Any:
    lowered = word.lower()
    if lowered in ("true", "false", "none"):
        return None if lowered == "none" else lowered == "true"
    try:
        return tomllib.loads(f"value = {word}")["value"]
    except tomllib.TOMLDecodeError:
        if "," in word or word[:1] + word[-1:] == "[]":
            return [parse_value(item.strip()) for item in word.strip("[]()").split(",")]
    try:
        return float(word)
    except ValueError:
        return word
