import itertools
import os
import shutil
from pathlib import Path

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
    (tmp_path / ".writing-99999999-abcd_123").mkdir()
    with (
        pytest.raises(UserError, match="No space left"),
        guard.claim(tmp_path, NAMES, MARK).writing(),
    ):
        raise OSError(28, "No space left on device")
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    "name", [".writing-notes", ".writing-99999999-notes", ".writing-" + "9" * 30]
)
def test_a_users_hidden_folder_is_not_taken_for_a_leftover(tmp_path, name):
    (tmp_path / name).mkdir()
    (tmp_path / name / "draft.txt").write_text("mine")
    write(tmp_path, 50)
    assert (tmp_path / name / "draft.txt").read_text() == "mine"


def test_files_written_together_go_together_and_another_commands_stay(tmp_path):
    with guard.claim(tmp_path, NAMES, MARK).writing() as new:
        (new / "table.csv").write_text("year,ssb\n2019,50")
        (new / "decision.csv").write_text("not claimed")
    with guard.claim(tmp_path, ["profile.csv"]).writing() as new:
        (new / "profile.csv").write_text("another command's")
    write(tmp_path, 30, figure=False)
    assert sorted(path.name for path in tmp_path.glob("*.csv")) == ["profile.csv", "table.csv"]
    assert contents(tmp_path / "earlier") == ["not claimed", "year,ssb\n2019,50"]


@pytest.mark.parametrize("recorded", [True, False])  # the first releases kept no record
def test_a_swap_that_is_stopped_at_any_step_can_be_run_again(tmp_path, monkeypatch, recorded):
    def publish(out, **files):
        place = guard.claim(out, ["html"], ("html/mark", "cod"), evidence="html/ssb")
        with place.writing() as new:
            (new / "html").mkdir()
            for name, text in {"mark": "cod", **files}.items():
                (new / "html" / name).write_text(text)

    def counted(action):
        def act(*arguments, **options):
            if next(steps) == stop:
                raise KeyboardInterrupt
            return action(*arguments, **options)

        return act

    for stop in itertools.count():
        out, steps = tmp_path / str(stop), itertools.count()
        publish(out, ssb="50", edited="a", **({"dropped": "old"} if recorded else {}))
        (out / "html/edited").write_text("my notes")
        (out / "html/added").write_text("mine")
        if not recorded:
            (out / ".clyde-written").unlink()
        with monkeypatch.context() as patch:
            for owner, name in ((shutil, "move"), (Path, "unlink"), (Path, "replace")):
                patch.setattr(owner, name, counted(getattr(owner, name)))
            try:
                publish(out, ssb="30", edited="b", passing="c")
                break
            except KeyboardInterrupt:
                pass
        publish(out, ssb="30", edited="b")
        assert contents(out / "html") == ["30", "b", "cod", "mine"]
        assert {"50", "my notes"} <= set(contents(out / "earlier"))
    assert stop > 10
