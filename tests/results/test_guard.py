import os

import pytest

from clyde.errors import UserError
from clyde.results import guard

NAMES, MARK = ("table.csv", "figure.png"), ("table.csv", "year,ssb")


def write(folder, ssb, figure=True, keep=True):
    with guard.claim(folder, NAMES, MARK).writing(keep) as new:
        (new / "table.csv").write_text(f"year,ssb\n2019,{ssb}")
        if figure:
            (new / "figure.png").write_text(f"a picture of {ssb}")


def contents(folder):
    return sorted(path.read_text() for path in folder.rglob("*") if path.is_file())


def test_other_results_are_kept_whole_and_named(tmp_path, capsys):
    write(tmp_path, 50)
    (tmp_path / "notes.csv").write_text("mine")
    write(tmp_path, 30, figure=False)
    (kept,) = (tmp_path / "earlier").iterdir()
    assert contents(kept) == ["a picture of 50", "year,ssb\n2019,50"]
    assert str(kept) in capsys.readouterr().out
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == [
        "earlier",
        "notes.csv",
        "table.csv",
    ]


def test_each_result_is_kept_once_and_a_repeat_keeps_nothing(tmp_path, capsys):
    write(tmp_path, 50)
    write(tmp_path, 50)
    write(tmp_path, 40, keep=False)
    assert not (tmp_path / "earlier").exists() and not capsys.readouterr().out
    for ssb in (30, 40, 30, 40):
        write(tmp_path, ssb)
    assert len(list((tmp_path / "earlier").iterdir())) == 2


def test_a_failure_while_writing_changes_nothing(tmp_path):
    write(tmp_path, 50)
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt), guard.claim(tmp_path, NAMES, MARK).writing() as new:
        (new / "table.csv").write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == before


def test_somebody_elses_file_or_an_impossible_folder_is_refused(tmp_path):
    (tmp_path / "figure.png").write_text("mine")
    with pytest.raises(UserError, match="figure.png is not from an earlier run"):
        write(tmp_path, 50)
    with pytest.raises(UserError, match="cannot write in this folder"):
        write(tmp_path / "figure.png" / "inside", 50)
    assert contents(tmp_path) == ["mine"]


@pytest.mark.parametrize("keep", [True, False])
def test_a_file_that_the_user_changed_survives_a_repeat(tmp_path, capsys, keep):
    write(tmp_path, 50)
    (tmp_path / "figure.png").write_text("my annotations")
    write(tmp_path, 50, keep=keep)
    assert (tmp_path / "figure.png").read_text() == "a picture of 50"
    assert contents(tmp_path / "earlier") == ["my annotations"]
    assert "figure.png" in capsys.readouterr().out


def test_what_the_user_added_inside_a_written_folder_stays(tmp_path):
    def publish(*pages):
        with guard.claim(tmp_path, ["html"], ("html/index.html", "Cod")).writing(False) as new:
            (new / "html").mkdir()
            for page in pages:
                (new / "html" / page).write_text("Cod")

    publish("index.html", "old.html")
    (tmp_path / "html/.git").mkdir()
    for name in ("CNAME", ".git/HEAD"):
        (tmp_path / "html" / name).write_text("mine")
    publish("index.html")
    assert sorted(os.listdir(tmp_path / "html")) == [".git", "CNAME", "index.html"]
    assert (tmp_path / "html/.git/HEAD").read_text() == "mine"


def test_a_full_disk_gives_one_message_and_a_killed_command_leaves_nothing(tmp_path):
    (tmp_path / ".writing-99999999-abc").mkdir()
    with (
        pytest.raises(UserError, match="No space left"),
        guard.claim(tmp_path, NAMES, MARK).writing(),
    ):
        raise OSError(28, "No space left on device")
    assert os.listdir(tmp_path) == []
