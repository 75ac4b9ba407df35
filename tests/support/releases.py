"""The releases, read from the history of this clone."""

import io
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

COMMITS = ("c5ed469", "06aea3a", "a2c915b")


def unpack(commit, folder, *parts):
    command = ["git", "-C", Path(__file__).parents[2], "archive", "--format=zip", commit, *parts]
    archive = shutil.which("git") and subprocess.run(command, capture_output=True).stdout
    if not archive:
        pytest.skip(f"needs a clone whose history holds commit {commit}")
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


def modules(release):
    """The files of a release's public modules, by dotted name."""
    named = {
        ".".join(path.relative_to(release).with_suffix("").parts).removesuffix(".__init__"): path
        for path in sorted((release / "clyde").rglob("*.py"))
    }
    return {name: path for name, path in named.items() if "._" not in name}
