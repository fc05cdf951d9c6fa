"""One writer for a folder at a time, and no lock outlives its holder."""

import errno
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from uavgym import InputError
from uavgym.files import locks
from uavgym.files.locks import is_unused, locked

# Its forked child lives on until the standard input is closed.
HOLDER = """
import os, pathlib, sys
from uavgym.files.locks import locked
with locked(pathlib.Path(sys.argv[1])):
    if os.fork() == 0:
        print("held", flush=True)
    sys.stdin.read()
"""


def test_a_second_writer_is_refused_under_any_name_of_the_folder(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "out")
    with locked(tmp_path / "out"):
        for name in "out", "link", "out/../out":
            with pytest.raises(InputError, match="in use by another command"), locked(tmp_path / name):
                pass


def test_a_lock_leaves_nothing_behind(tmp_path):
    with locked(tmp_path / "a" / "b"):
        assert is_unused(tmp_path / "a" / "b")
    with locked(tmp_path):
        pass
    assert list(tmp_path.iterdir()) == []

    with locked(tmp_path / "out"):
        (tmp_path / "out" / "table.md").touch()
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["table.md"]


@pytest.mark.slow
def test_a_killed_writer_is_in_nobodys_way_though_its_child_lives(tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        assert holder.stdout.readline() == "held\n"
        with pytest.raises(InputError, match="in use"), locked(tmp_path):
            pass

        holder.kill()
        holder.wait()
        assert is_unused(tmp_path)
        with locked(tmp_path):
            pass
    assert list(tmp_path.iterdir()) == []


def test_writers_that_come_and_go_are_never_inside_together(tmp_path):
    inside = []
    crowds = []

    def write(number):
        for _ in range(100):
            try:
                with locked(tmp_path / "runs" / "out"):
                    inside.append(number)
                    time.sleep(0)
                    crowds.append(len(inside))
                    inside.remove(number)
            except InputError as error:
                assert "in use" in str(error)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(4)))
    assert set(crowds) == {1}


def test_parts_of_a_folder_are_reserved_apart(tmp_path):
    with locked(tmp_path, "seed-0"), locked(tmp_path, "seed-1"):
        with pytest.raises(InputError, match="seed-0 is in use"), locked(tmp_path, "seed-0"):
            pass
        assert is_unused(tmp_path)


def test_a_drive_without_locks_is_used_with_a_warning(tmp_path, monkeypatch):
    def refuse(descriptor):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(locks, "_lock", refuse)
    with pytest.warns(UserWarning, match="cannot lock"), locked(tmp_path):
        pass


def test_a_file_in_the_folders_place_is_named(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match=r"cannot make the folder .*out"), locked(tmp_path / "out"):
        pass
