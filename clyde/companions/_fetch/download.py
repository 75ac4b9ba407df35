"""Bring each source's files into a folder, all of them or none."""

import json
import logging
import shutil
import ssl
import time
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pooch
import requests
from filelock import FileLock

from clyde.companions._fetch import convert
from clyde.errors import UserError

_RECORD = ".clyde-fetched"  # the hash of each file as it was written
_WAITS = (1, 3, 9)  # seconds before each new attempt, unless the server names its own
_LONGEST_WAIT = 120


def sources() -> list[dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_name("sources.toml").read_text("utf-8"))["source"]


def fetch(out: Path, mirror: str, say: Callable[[str], None]) -> None:
    """Download what `out` lacks from `mirror`. A file that is already there is never replaced."""
    out.mkdir(parents=True, exist_ok=True)
    failures = []
    for number, source in enumerate(listed := sources(), start=1):
        say(f"[{number}/{len(listed)}] {source['title']}")
        say(f"  Credit: {source['credit']}. Copy: github.com/{source['repository']}")
        say(f"  Terms: {source['terms']}")
        try:
            with FileLock(out / ".lock"):
                _fetch_source(source, out, mirror.rstrip("/"), say)
        except UserError as error:
            say("  Failed, for the reason given at the end.")
            failures.append(f"\n  {source['title']}: {error}")
    if failures:
        raise UserError(
            f"{len(failures)} of {len(listed)} sources could not be fetched. Every sound download "
            f"is kept in {out}, so run this again to get only the rest.{''.join(failures)}"
        )


def _fetch_source(
    source: dict[str, Any], out: Path, mirror: str, say: Callable[[str], None]
) -> None:
    # A chapter would take part of a source for the whole, so its downloads wait here for the last.
    waiting, record = out / f".downloads-{source['commit'][:7]}", _read_record(out / _RECORD)
    made: dict[str, Path] = {}
    for file in source["files"]:
        if lacking := [name for name in file["gives"] if not (out / name).exists()]:
            say(f"  Getting {file['path']}")
            url = f"{mirror}/{source['repository']}/{source['commit']}/{quote(file['path'])}"
            original = _download(url, file["sha256"], waiting, say)
            made |= {name: _convert(original, file.get("by"), name) for name in lacking}
    if made:
        record |= {name: pooch.file_hash(path) for name, path in made.items()}
        (waiting / _RECORD).write_text(json.dumps(record, indent=1), "utf-8")
        for name, path in {_RECORD: waiting / _RECORD, **made}.items():
            (out / name).parent.mkdir(exist_ok=True)
            path.replace(out / name)
    else:
        say("  Already here.")
    shutil.rmtree(waiting, ignore_errors=True)
    for name in (name for file in source["files"] for name in file["gives"]):
        if record.get(name) != pooch.file_hash(out / name):
            say(f"  {out / name} is not as fetched, and is kept. Delete it to fetch it again.")


def _read_record(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _download(url: str, sha256: str, folder: Path, say: Callable[[str], None]) -> Path:
    """The file, from `folder` if it is there and sound."""
    pooch.get_logger().setLevel(logging.ERROR)
    for usual in (*_WAITS, None):
        try:
            return Path(pooch.retrieve(url, sha256, sha256, folder, None, pooch.HTTPDownloader()))
        except requests.RequestException as error:
            cause, wait = _diagnosis(error, usual)
        except ValueError:
            cause, wait = "the file is not the published one, as its SHA-256 hash differs", None
        if usual is None or wait is None or wait > _LONGEST_WAIT:
            break
        say(f"    Trying again in {wait} s: {cause}.")
        time.sleep(wait)
    raise UserError(f"{url}: {cause}.")


def _diagnosis(error: requests.RequestException, wait: int | None) -> tuple[str, int | None]:
    """The cause, and the seconds to wait if it may pass."""
    if isinstance(error, requests.HTTPError) and (reply := error.response) is not None:
        cause = f"the server answered {reply.status_code} {reply.reason}"
        if reply.status_code < 500 and reply.status_code not in (408, 429):
            return cause, None
        if (asked := reply.headers.get("Retry-After", "")).isdecimal():
            return f"{cause}, and asked for a wait of {asked} s", int(asked)
        return cause, wait
    root: BaseException = error
    while root.__context__:  # requests and urllib3 wrap it several times
        root = root.__context__
    if isinstance(root, ssl.SSLCertVerificationError):
        advice = "If a proxy signs it, name the proxy's certificate in REQUESTS_CA_BUNDLE"
        return f"the server's certificate is not trusted ({root.verify_message}). {advice}", None
    other = "proxy" if isinstance(error, requests.exceptions.ProxyError) else "server"
    return f"the {other} cannot be reached, or broke off ({root})", wait


def _convert(original: Path, function: str | None, name: str) -> Path:
    path = original.with_name(name.replace("/", "-"))
    if function is None:
        return Path(shutil.copy(original, path))
    with warnings.catch_warnings():
        # Of dates and other R classes that no chapter reads.
        warnings.filterwarnings("ignore", module="rdata")
        getattr(convert, function)(original, name).to_csv(path, index=False)
    return path
