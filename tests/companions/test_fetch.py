"""`clyde fetch`, against a server of the test's own on loopback."""

import functools
import hashlib
import os
import socket
import threading
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

from clyde import paths
from clyde.cli import main
from clyde.companions._fetch import download
from clyde.companions.growth import west_coast
from clyde.companions.harvest_rates import celtic_sea
from clyde.companions.length_based import whiting
from clyde.companions.west_of_scotland import published

SUMMARY = (
    "FishStock,Purpose,Year,Empty\ncod.27.6a,InitAdvice,1,\ncod.27.6a,Advice,2,\nother,Advice,3,\n"
)
FILES = {
    "a file.txt": ("1 2 3\r\n", {"gives": ["cod6a_wgcse2018/plain.txt"]}),
    "summary.csv": (SUMMARY, {"gives": ["cod6a_wgcse2018/summary.csv"], "by": "ices_summary"}),
}


@contextmanager
def serving(folder):
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

        def log_error(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=folder)) as web:
        threading.Thread(target=web.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{web.server_port}", asked
        web.shutdown()


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    (folder := tmp_path / "mirror/owner/name/abc").mkdir(parents=True)
    files = []
    for name, (content, how) in FILES.items():
        (folder / name).write_bytes(content.encode())
        files.append({"path": name, "sha256": hashlib.sha256(content.encode()).hexdigest(), **how})
    source = {"title": "Made up", "credit": "Nobody", "terms": "Free", "files": files}
    source |= {"repository": "owner/name", "commit": "abc"}
    monkeypatch.setattr(download, "sources", lambda: [source])
    monkeypatch.setenv("CLYDE_PROJECT", str(tmp_path))
    monkeypatch.delenv("CLYDE_EXTERNAL_DATA", raising=False)
    with serving(tmp_path / "mirror") as (address, asked):
        yield address, asked, folder


def test_files_are_converted_credited_and_found_with_no_variable(mirror, monkeypatch, capsys):
    assert paths.external() is None
    assert main(["fetch", "--from", mirror[0]]) == 0
    said = capsys.readouterr().out
    assert "Credit: Nobody" in said and "Terms: Free" in said
    folder = paths.external("cod6a_wgcse2018")
    assert (folder / "plain.txt").read_bytes() == b"1 2 3\r\n"
    assert (folder / "summary.csv").read_text() == "FishStock,Purpose,Year\ncod.27.6a,Advice,2\n"
    monkeypatch.setenv("CLYDE_EXTERNAL_DATA", str(mirror[2]))
    assert paths.external() == mirror[2]


def test_only_what_is_lacking_is_fetched_and_an_edit_is_kept(mirror, tmp_path, capsys):
    address, asked, _ = mirror
    command = ["fetch", "--from", address, "--out", str(tmp_path / "out")]
    assert main(command) == 0
    (tmp_path / "out/cod6a_wgcse2018/summary.csv").unlink()
    (edited := tmp_path / "out/cod6a_wgcse2018/plain.txt").write_text("mine")
    asked.clear()
    assert main(command) == 0
    assert asked == ["/owner/name/abc/summary.csv"] and edited.read_text() == "mine"
    assert "plain.txt is not as fetched" in capsys.readouterr().out


@pytest.mark.parametrize("fault", ["404", "SHA-256", "cannot be reached"])
def test_a_failure_gives_one_message_and_writes_nothing(mirror, tmp_path, capsys, fault):
    address, _, folder = mirror
    (folder / "summary.csv").unlink()
    if fault == "SHA-256":
        (folder / "summary.csv").write_text("something else")
    with socket.socket() as deaf:  # ours, and not listening
        deaf.bind(("127.0.0.1", 0))
        if fault == "cannot be reached":
            address = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["fetch", "--from", address]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert fault in message and address in message
    assert os.listdir(tmp_path / "external") == []


@pytest.mark.slow
def test_the_published_files_give_what_the_chapters_read(external, tmp_path, monkeypatch):
    if not (external / "originals").is_dir():
        pytest.skip("needs a copy of the published files")

    def read():
        fish = west_coast.scottish_fish().reset_index(drop=True)
        tables = fish, celtic_sea.irish_biomass(), whiting.inputs().lengths, whiting.ices()
        return published.real_stock().digest, tables

    digest, tables = read()
    # The survey's haul totals take a minute to convert, and no chapter reads them.
    monkeypatch.setattr(download, "sources", lambda some=download.sources()[:-1]: some)  # noqa: B008
    with serving(external / "originals") as (address, _):
        assert main(["fetch", "--from", address, "--out", str(tmp_path)]) == 0
    monkeypatch.setenv("CLYDE_EXTERNAL_DATA", str(tmp_path))
    fetched = read()
    assert fetched[0] == digest
    for ours, theirs in zip(fetched[1], tables, strict=True):
        pd.testing.assert_frame_equal(ours, theirs)
