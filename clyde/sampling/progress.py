"""One display of the work under way: a line in a terminal, a bar in a notebook, lines in a log.

Whoever opens `display()` first owns it, and later callers join it. A process started with the
owner's `environment()` shows nothing itself, and reports to the owner through a file.
"""

from __future__ import annotations

import html
import json
import os
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_RELAY = "CLYDE_PROGRESS_FILE"
_REFRESH_SECONDS = 0.5

_open: list[Display] = []


@dataclass
class _Task:
    label: str
    seconds: float  # a rough guess of what it adds to the wait, given the cores that it shares
    stage: str = ""
    began: float | None = None
    done: bool = False


class Display:
    """Counts tasks and estimates the time left. This one shows nothing; its subclasses do."""

    def __init__(self) -> None:
        self.tasks: dict[str, _Task] = {}
        self._lock = threading.RLock()
        self._relay: Any = None
        self._unread = b""

    def expect(self, task: str, seconds: float, label: str = "") -> None:
        """Announce a task that will take roughly so long."""
        self._event("expect", task, label, seconds)

    def start(self, task: str, stage: str = "") -> None:
        self._event("start", task, stage)

    def finish(self, task: str, note: str = "") -> None:
        """Count a task as done. The note is its line in a log."""
        self._event("finish", task, note)

    def say(self, text: str) -> None:
        """Print a line without breaking the display."""
        self._event("say", "", text)

    def environment(self) -> dict[str, str]:
        """The variables that make another process report here."""
        with self._lock:
            if self._relay is None:
                handle, name = tempfile.mkstemp(prefix="clyde-progress-")
                os.close(handle)
                self._relay = Path(name).open("rb")  # noqa: SIM115 (closed with the display)
            return {_RELAY: self._relay.name}

    def outlook(self) -> tuple[float, float]:
        """The share of the work that is done, and the seconds that the rest will take."""
        now, work = time.monotonic(), 0.0
        for task in self.tasks.values():
            if task.done:
                work += task.seconds
            elif task.began is not None:
                work += min(now - task.began, 0.9 * task.seconds)
        total = sum(task.seconds for task in self.tasks.values())
        began = min((x.began for x in self.tasks.values() if x.began is not None), default=now)
        trust = max(10, total / 10)  # in the guesses, until there is evidence
        pace = (now - began + trust) / (work + trust)
        return work / total if total else 0.0, (total - work) * pace

    def _event(self, kind: str, name: str, text: str, seconds: float = 1.0) -> None:
        with self._lock:
            if kind == "say":
                return self._line(text)
            label = text if kind == "expect" else ""
            task = self.tasks.setdefault(name, _Task(label or name, seconds))
            if kind == "start":
                fresh = task.began is None
                task.began, task.stage = task.began or time.monotonic(), text
                if fresh:
                    self._log(f"started {task.label}")
            elif kind == "finish":
                task.done = True
                if text:
                    self._log(text)

    def _count(self) -> str:
        return f"{sum(task.done for task in self.tasks.values())}/{len(self.tasks)}"

    def _left(self) -> str:
        seconds = self.outlook()[1]
        if seconds >= 90:
            return f"about {seconds / 60:.0f} min left"
        return f"about {max(5, 5 * round(seconds / 5))} s left"

    def _status(self) -> str:
        running = [
            f"{task.label} ({task.stage})" if task.stage else task.label
            for task in self.tasks.values()
            if task.began is not None and not task.done
        ]
        return f"{self._count()} done, {self._left()}: {', '.join(running)}".removesuffix(": ")

    def _refresh(self) -> None:
        with self._lock:
            if self._relay:
                *events, self._unread = (self._unread + self._relay.read()).split(b"\n")
                for event in events:
                    with suppress(ValueError):  # two writers may collide on Windows
                        self._event(*json.loads(event))
            if self.tasks:
                self._draw()

    def _close(self) -> None:
        self._refresh()
        if self._relay:
            self._relay.close()
            with suppress(OSError):
                os.unlink(self._relay.name)
        self._erase()

    def _line(self, text: str) -> None: ...
    def _log(self, text: str) -> None: ...
    def _draw(self) -> None: ...
    def _erase(self) -> None: ...


class _Log(Display):
    def _line(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def _log(self, text: str) -> None:
        finished = all(task.done for task in self.tasks.values())
        self._line(f"[{self._count()} done{'' if finished else f', {self._left()}'}] {text}")


class _Terminal(Display):
    """Redraws one line, with no escape codes, which an older Windows console would print."""

    _width = 0

    def _line(self, text: str) -> None:
        self._erase()
        print(text, file=sys.stderr, flush=True)

    def _draw(self) -> None:
        bar = "#" * round(20 * self.outlook()[0])
        text = f"[{bar:-<20}] {self._status()}"[: shutil.get_terminal_size().columns - 1]
        print(f"\r{text:{self._width}}", end="", file=sys.stderr, flush=True)
        self._width = len(text)

    def _erase(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = 0


class _Notebook(Display):
    """A plain HTML bar, which needs no widgets and goes when the work is done."""

    _handle: Any = None

    def _event(self, kind: str, name: str, text: str, seconds: float = 1.0) -> None:
        with self._lock:
            super()._event(kind, name, text, seconds)
            self._draw()  # the first must come from the cell's own thread

    def _draw(self) -> None:
        from IPython.display import display as show

        status = f"Fitting: {self._status()}"
        bar = f'<progress value="{self.outlook()[0]:.3f}"></progress> {html.escape(status)}'
        content = {"text/html": bar, "text/plain": status}
        if self._handle is None:
            self._handle = show(content, raw=True, display_id=True)
        else:
            self._handle.update(content, raw=True)

    def _erase(self) -> None:
        if self._handle:
            self._handle.update({"text/html": "", "text/plain": ""}, raw=True)


class _Relayed(Display):
    def _event(self, kind: str, name: str, text: str, seconds: float = 1.0) -> None:
        with suppress(OSError), Path(os.environ[_RELAY]).open("ab", buffering=0) as file:
            file.write(json.dumps([kind, name, text, seconds]).encode() + b"\n")

    def environment(self) -> dict[str, str]:
        return {_RELAY: os.environ[_RELAY]}


def _suitable() -> Display:
    if os.environ.get(_RELAY):
        return _Relayed()
    if os.environ.get("CLYDE_PROGRESS") == "0":
        return Display()
    if "ipykernel" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        return _Notebook()
    return _Terminal() if sys.stderr and sys.stderr.isatty() else _Log()


@contextmanager
def display() -> Iterator[Display]:
    """The display that is open, or a new one that suits where this process is running."""
    if _open:
        yield _open[0]
        return
    shown, closing = _suitable(), threading.Event()

    def keep_fresh() -> None:
        while not closing.wait(_REFRESH_SECONDS):
            shown._refresh()

    refresher = threading.Thread(target=keep_fresh, daemon=True)
    _open.append(shown)
    refresher.start()
    try:
        yield shown
    finally:
        _open.clear()
        closing.set()
        refresher.join()
        shown._close()
