"""A file is replaced whole or not at all, and an error names it."""

import errno
import os

import pytest

from uavgym.files.storage import naming, replacing


@pytest.fixture
def path(tmp_path):
    file = tmp_path / "episodes.csv"
    file.write_text("old")
    return file


@pytest.fixture
def hold_open(monkeypatch):
    """Has the system deny the next replacements, as Windows does while another program has the file open."""
    replace = os.replace
    denials = []

    def deny(source, target):
        if denials:
            raise denials.pop()(errno.EACCES, "Access is denied", str(source), None, str(target))
        replace(source, target)

    monkeypatch.setattr(os, "replace", deny)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    return lambda times: denials.extend([PermissionError] * times)


def test_two_writers_at_once_do_not_mix(path):
    with replacing(path) as first:
        first.write("the first writer's")
        with replacing(path) as second:
            second.write("second")
        assert path.read_text() == "second"

    assert path.read_text() == "the first writer's"
    assert list(path.parent.iterdir()) == [path]


def test_a_file_that_is_held_for_a_moment_is_replaced(path, hold_open):
    hold_open(3)
    with replacing(path) as file:
        file.write("new")
    assert path.read_text() == "new"


def test_a_file_that_stays_open_is_explained_and_kept(path, hold_open):
    hold_open(100)
    with pytest.raises(PermissionError, match="another program has it open") as caught, replacing(path) as file:
        file.write("new")

    assert caught.value.filename == str(path)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), OSError("No space left")])
def test_a_full_disk_names_the_file(path, error):
    with pytest.raises(OSError, match=r"No space left.*episodes\.csv"), replacing(path):
        raise error
    assert path.read_text() == "old"


def test_an_error_names_the_file_and_not_its_draft(path):
    with pytest.raises(NotADirectoryError) as caught, replacing(path / "inner.csv"):
        pass
    assert caught.value.filename == str(path / "inner.csv")


def test_an_error_about_another_file_keeps_its_name(path):
    with pytest.raises(FileNotFoundError, match="missing"), naming(path):
        path.with_name("missing").read_text()
