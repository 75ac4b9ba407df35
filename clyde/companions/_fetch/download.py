"""Bring each source's files into a folder, all of them or none."""

import hashlib
import json
import logging
import shutil
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pooch
import requests

from clyde.companions._fetch import convert
from clyde.errors import UserError
from clyde.results import guard

_RECORD = ".clyde-fetched"  # the hash of each file as it was written


def sources() -> list[dict[str, Any]]:
    return list(
        tomllib.loads(Path(__file__).with_name("sources.toml").read_text("utf-8"))["source"]
    )


def fetch(out: Path, mirror: str, say: Callable[[str], None]) -> None:
    """Download what `out` lacks from `mirror`. A file that is already there is never replaced."""
    out.mkdir(parents=True, exist_ok=True)
    record = _read_record(out / _RECORD)
    for number, source in enumerate(listed := sources(), start=1):
        say(f"[{number}/{len(listed)}] {source['title']}")
        say(f"  Credit: {source['credit']}. Copy: github.com/{source['repository']}")
        say(f"  Terms: {source['terms']}")
        base = f"{mirror.rstrip('/')}/{source['repository']}/{source['commit']}"
        with guard._scratch(out, "fetching") as scratch:
            made: dict[str, Path] = {}
            for file in source["files"]:
                if lacking := [name for name in file["gives"] if not (out / name).exists()]:
                    say(f"  Downloading {file['path']}")
                    original = _download(f"{base}/{quote(file['path'])}", file["sha256"], scratch)
                    made |= {name: _convert(original, file.get("by"), name) for name in lacking}
            for name, path in made.items():
                record[name] = _hash(path)
                (out / name).parent.mkdir(exist_ok=True)
                path.replace(out / name)
            if made:
                Path(scratch, _RECORD).write_text(json.dumps(record, indent=1), "utf-8")
                Path(scratch, _RECORD).replace(out / _RECORD)
            else:
                say("  Already here.")
        for name in (name for file in source["files"] for name in file["gives"]):
            if record.get(name) != _hash(out / name):
                say(f"  {out / name} is not as fetched, and is kept. Delete it to fetch it again.")


def _read_record(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _download(url: str, sha256: str, folder: str) -> Path:
    pooch.get_logger().setLevel(logging.ERROR)
    try:
        return Path(pooch.retrieve(url, sha256, sha256, folder, downloader=pooch.HTTPDownloader()))
    except requests.HTTPError as error:
        cause = f"the server refused it ({str(error).partition(' for url')[0]})"
    except requests.RequestException:
        cause = "the server cannot be reached, or broke off. Check the network and the address"
    except ValueError:
        cause = "the file is not the published one, as its SHA-256 hash differs"
    raise UserError(f"{url}: {cause}. Sources fetched so far are kept, and nothing of this one.")


def _convert(original: Path, function: str | None, name: str) -> Path:
    path = original.with_name(name.replace("/", "-"))
    if function is None:
        return Path(shutil.copy(original, path))
    with warnings.catch_warnings():
        # Of dates and other R classes that no chapter reads.
        warnings.filterwarnings("ignore", module="rdata")
        getattr(convert, function)(original, name).to_csv(path, index=False)
    return path
