"""Run a chapter in a kernel and record it, or replay the record of an earlier run.

The record is the executed notebook, with each inline value in the metadata of its cell.
"""

import copy
import os
import re
import secrets
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from myst_nb.core.execute.inline import ModifiedNotebookClient, NotebookClientInline
from myst_nb.ext.eval import EvalRoleAny

from clyde.report.page import notes
from clyde.sampling import progress

_NAME = re.compile(r"\{eval\}`([\w.]+)`")


def as_text(expression: str) -> str:
    """The expression that gives another's value as MyST, rather than its repr."""
    return f"__import__('clyde.report').report.text.inline(({expression}))"


class Eval(EvalRoleAny):
    text: str

    def run(self) -> Any:
        self.text = as_text(self.text)
        return super().run()


class Client(NotebookClientInline):
    """Answers the renderer's requests for outputs and values, in the order of the page."""

    position = 0  # the cell being rendered

    def start_client(self) -> None:
        self._folder = Path(os.environ[notes.VARIABLE])
        self._replaying = (self._folder / notes.RECORD).exists()
        self._cell_error, self._faulty = None, False
        if self._replaying:
            record = nbformat.reads((self._folder / notes.RECORD).read_text("utf-8"), 4)
            self.notebook.update(record)
        else:
            with progress.display() as shown:
                shown.start(notes.task(self._folder.name))
            super().start_client()

    def finalise_client(self) -> None:
        if not self._replaying:
            self._run_to(len(self.notebook.cells) - 1)
            super().finalise_client()

    def _run_to(self, cell_index: int) -> None:
        """The renderer never asks for a cell that is tagged `remove-cell`, but it must run."""
        if not self._replaying and cell_index >= 0:
            super().code_cell_outputs(cell_index)

    def close_client(self, *error: Any) -> None:
        if self._replaying:
            return
        super().close_client(*error)
        sound = not (error[0] or self._cell_error or self._faulty)
        if sound:
            nbformat.write(self.notebook, self._folder / notes.RECORD)
        with progress.display() as shown:
            task = notes.task(self._folder.name)
            shown.finish(task, f"{task} {'ran' if sound else 'FAILED'}")

    def code_cell_outputs(self, cell_index: int) -> tuple[int | None, list[Any]]:
        self.position = cell_index
        self._run_to(cell_index)
        cell = self.notebook.cells[cell_index]
        return cell.execution_count, list(filter(None, map(_for_page, cell.outputs)))

    def eval_variable(self, name: str) -> list[Any]:
        self._run_to(self.position)
        if self._cell_error:  # every value would fail too, and bury the cause
            return [{"data": {"text/plain": "?"}}]
        faulty, self._faulty = self._faulty, True  # stays so if the kernel dies
        outputs = self._value(name)
        self._faulty = faulty or any(output["output_type"] == "error" for output in outputs)
        return outputs

    def rehearse(self) -> None:
        """Look up the names in prose that the page leaves out, since JupyterLab shows it."""
        if not self._cell_error:
            for name in _NAME.findall(self.notebook.cells[self.position].source):
                self._value(as_text(name))

    def _value(self, expression: str) -> list[Any]:
        values = self.notebook.cells[self.position].metadata.setdefault("inline", {})
        if expression not in values:
            # As a cell's last value it would be hidden if the cell before ended in a semicolon.
            shown = f"__import__('IPython').display.display({expression})"
            values[expression] = super().eval_variable(shown)
        return [output for output in values[expression] if output["output_type"] != "stream"]


def _for_page(output: Any) -> Any:
    """`show` sends what a notebook should display, and beside it the MyST for the page."""
    source = output.get("metadata", {}).get("page")
    if source is None:
        return copy.deepcopy(output)  # the renderer merges streams in place
    return source and nbformat.v4.new_output("display_data", {"text/markdown": source})


_make_manager = ModifiedNotebookClient.create_kernel_manager


def manager_without_ports(client: Any) -> Any:
    """Reach the kernel through socket files, since kernels that start together race for ports."""
    manager = _make_manager(client)
    address = os.path.join(tempfile.gettempdir(), f"clyde-{secrets.token_hex(6)}")
    if os.name == "posix" and len(address) < 95:  # the system's limit on a socket's path
        manager.transport, manager.ip = "ipc", address
    return manager
