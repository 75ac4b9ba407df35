import io
import os
import subprocess
import sys
from types import SimpleNamespace

import IPython.display
import pytest
from support import toy

import clyde
from clyde.sampling import progress

pytestmark = pytest.mark.usefixtures("project")


def test_a_log_gets_plain_lines_and_a_cached_fit_gets_none(capsys):
    clyde.fit(toy.RUN, toy.stock())
    started, done = capsys.readouterr().err.split("\n")[:-1]
    assert started.endswith("s left] started toy") and done.startswith("[1/1 done] toy done in")
    clyde.fit(toy.RUN, toy.stock())
    assert capsys.readouterr().err == ""


def test_the_time_left_follows_the_pace_so_far(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(progress, "time", clock)
    shown = progress.Display()
    for task in "abcd":
        shown.expect(task, 1000)
    clock.monotonic = lambda: 500.0  # the wait before any work starts says nothing of its pace
    shown.start("a")
    assert shown.outlook() == (0, 4000)
    shown.finish("a")
    clock.monotonic = lambda: 2500.0  # half the pace, weighed against a tenth of the guesses
    assert shown.outlook() == pytest.approx((0.25, 3000 * (2000 + 400) / (1000 + 400)))


def test_a_terminal_gets_one_line_that_is_redrawn_and_then_cleared(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    with progress.display() as shown:
        shown.expect("a chapter", 600)
        clyde.fit(toy.RUN, toy.stock())
    *_, last, blank, end = screen.getvalue().split("\r")
    assert "1/2 done, about" in last and "min left" in last
    assert blank.isspace() and not end and "\n" not in screen.getvalue()


def test_a_notebook_gets_a_bar_that_goes_and_nothing_red(monkeypatch, capsys):
    seen = []

    def show(content, **options):
        seen.append(content["text/html"])
        return SimpleNamespace(update=show)

    monkeypatch.setattr(IPython.display, "display", show)
    monkeypatch.setattr(IPython, "get_ipython", lambda: SimpleNamespace(kernel=1))
    monkeypatch.setitem(sys.modules, "ipykernel", SimpleNamespace())
    clyde.fit(toy.RUN, toy.stock())
    assert seen[0].startswith("<progress") and seen[-1] == "" and "toy (tuning)" in "".join(seen)
    assert capsys.readouterr() == ("", "")


def test_another_process_reports_to_the_one_display(capsys):
    script = (
        "from clyde.sampling import progress\n"
        "with progress.display() as shown:\n"
        "    shown.expect('key', 5, 'refit'); shown.start('key'); shown.finish('key', 'refit done')"
    )
    with progress.display() as shown:
        environment = os.environ | shown.environment()
        child = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert (child.stdout, child.stderr) == (b"", b"")
    assert capsys.readouterr().err.endswith("started refit\n[1/1 done] refit done\n")
