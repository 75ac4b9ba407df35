"""`clyde fetch`, against a server of the test's own on loopback."""

import functools
import hashlib
import shutil
import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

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
def serving(folder, faults=(), certificate=None):
    """Each request takes the next fault: a status and its headers, or None for a sound reply."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            if not (fault := dict(enumerate(faults, 1)).get(len(asked))):
                return super().do_GET()
            self.send_response(fault[0])
            for header in fault[1].items():
                self.send_header(*header)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=folder)) as web:
        if certificate:
            (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate)
            web.socket = context.wrap_socket(web.socket, server_side=True)
        threading.Thread(target=web.serve_forever, args=(0.01,), daemon=True).start()
        yield f"{'https' if certificate else 'http'}://127.0.0.1:{web.server_port}", asked
        web.shutdown()


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=(waited := []).append))
    return waited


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


@pytest.mark.parametrize(
    ("fault", "waited"), [("404", []), ("SHA-256", []), ("refused", [1, 3, 9])]
)
def test_a_failure_names_its_cause_and_leaves_no_part_of_a_source_in_use(
    mirror, capsys, waits, fault, waited
):
    address, _, folder = mirror
    (folder / "summary.csv").unlink()
    if fault == "SHA-256":
        (folder / "summary.csv").write_text("something else")
    with socket.socket() as deaf:  # ours, and not listening
        deaf.bind(("127.0.0.1", 0))
        if fault == "refused":
            address = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["fetch", "--from", address]) == 2
    _, message = capsys.readouterr().err.splitlines()
    assert fault in message and address in message and waits == waited
    assert paths.external("cod6a_wgcse2018") is None


@pytest.mark.parametrize(
    ("faults", "waited", "status"),
    [
        ([(429, {"Retry-After": "7"})], [7], 0),
        ([(503, {}), (500, {"Retry-After": "soon"})], [1, 3], 0),
        ([(200, {"Content-Length": "99"})], [1], 0),  # broken off
        ([(503, {"Retry-After": "2"})] * 4, [2, 2, 2], 2),
        ([(429, {"Retry-After": "3600"})], [], 2),
    ],
)
def test_a_passing_fault_is_waited_for_and_no_file_is_downloaded_twice(
    mirror, tmp_path, waits, faults, waited, status
):
    with serving(tmp_path / "mirror", [None, *faults]) as (address, asked):
        assert main(["fetch", "--from", address]) == status and waits == waited
        assert main(["fetch", "--from", address]) == 0
    assert asked.count("/owner/name/abc/a%20file.txt") == 1
    assert len(list(paths.external("cod6a_wgcse2018").iterdir())) == 2
    assert not list(paths.external().glob(".downloads*"))


def test_a_dead_source_does_not_hold_up_the_next(mirror, monkeypatch, capsys):
    (sound,) = download.sources()
    files = [{"path": "x", "sha256": "0" * 64, "gives": ["gone/x"]}]
    dead = sound | {"title": "Gone", "commit": "def", "files": files}
    monkeypatch.setattr(download, "sources", lambda: [dead, sound])
    assert main(["fetch", "--from", mirror[0]]) == 2
    said = capsys.readouterr().err
    assert "1 of 2 sources" in said and "Gone: " in said and "Made up" not in said
    assert paths.external("cod6a_wgcse2018/summary.csv")


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_an_untrusted_certificate_is_called_that(mirror, tmp_path, capsys, waits):
    make = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    make += ["-keyout", "-", "-out", "-"]
    (own := tmp_path / "own.pem").write_bytes(subprocess.run(make, capture_output=True).stdout)
    with serving(tmp_path / "mirror", certificate=own) as (address, asked):
        assert main(["fetch", "--from", address]) == 2
    assert "certificate is not trusted (self" in capsys.readouterr().err
    assert waits == asked == []


@pytest.mark.slow
def test_the_published_files_give_what_the_chapters_read(external, tmp_path, monkeypatch):
    originals = external("originals")

    def read():
        fish = west_coast.scottish_fish().reset_index(drop=True)
        tables = fish, celtic_sea.irish_biomass(), whiting.inputs().lengths, whiting.ices()
        return published.real_stock().digest, tables

    digest, tables = read()
    # The survey's haul totals take a minute to convert, and no chapter reads them.
    monkeypatch.setattr(download, "sources", lambda some=download.sources()[:-1]: some)  # noqa: B008
    with serving(originals) as (address, _):
        assert main(["fetch", "--from", address, "--out", str(tmp_path)]) == 0
    monkeypatch.setenv("CLYDE_EXTERNAL_DATA", str(tmp_path))
    fetched = read()
    assert fetched[0] == digest
    for ours, theirs in zip(fetched[1], tables, strict=True):
        pd.testing.assert_frame_equal(ours, theirs)
