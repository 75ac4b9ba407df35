"""No process outlives the command that started it, even one that is killed without warning."""

import os
import threading
import time
from contextlib import suppress

import psutil


def end_with(owner: int) -> None:
    """Have this process, and all that it has started, end soon after the process `owner`."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            watched = psutil.Process(owner)
            while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                child.kill()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
