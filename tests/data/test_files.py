"""What a writer that is killed, or runs out of room, leaves behind."""

import errno
import os
import subprocess
import sys

import pytest

from lrs.core.files import atomic_path, staging_folder, write_text

KILLED = """
import os, pathlib, sys
from lrs.core.files import atomic_path, staging_folder
folder = pathlib.Path(sys.argv[1])
with staging_folder(folder) as staged, atomic_path(folder / "a.csv") as path:
    (staged / "b.csv").write_text("half")
    path.write_text("half")
    os._exit(0)
"""


def test_the_next_writer_removes_what_a_killed_one_left_and_nothing_else(tmp_path):
    with staging_folder(tmp_path) as in_use:
        subprocess.run([sys.executable, "-c", KILLED, tmp_path], check=True)
        assert len(list(tmp_path.iterdir())) == 3
        old, recent, foreign = (tmp_path / f".partial-{name}" for name in ("abcd_123", "abcd_456", "of mine"))
        for path in (old, recent, foreign):
            path.mkdir()
        for path in (old, foreign):
            os.utime(path, (0, 0))
        write_text(tmp_path / "a.csv", "whole")
        assert set(tmp_path.iterdir()) == {in_use, recent, foreign, tmp_path / "a.csv"}
    assert not in_use.exists()


def test_a_full_disk_names_the_file_that_was_meant(tmp_path):
    with pytest.raises(OSError) as caught, staging_folder(tmp_path) as staged, atomic_path(staged / "a.csv"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert (caught.value.errno, caught.value.filename) == (errno.ENOSPC, str(tmp_path / "a.csv"))
    assert not list(tmp_path.iterdir())
