"""A cache of compiled loops that is damaged or cannot be written costs a compile, no more."""

import errno
import runpy
import subprocess
import sys

import numba
import pytest

from islandplan import stopwatch

LOOP = """
from islandplan.compiling import REAL, kernel

@kernel(REAL)
def twice(x):
    return 2 * x
"""


@pytest.fixture
def is_from_cache(tmp_path, monkeypatch):
    """Imports a kernel afresh, and checks that it works."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "loop.py").write_text(LOOP)

    def imported():
        twice = runpy.run_path(str(tmp_path / "loop.py"), run_name=__name__)["twice"]
        assert twice(21.0) == 42.0
        return bool(twice.stats.cache_hits)

    return imported


DAMAGES = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "with a hole": lambda content: content[:200] + bytes(500) + content[700:],  # still unpickles
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc", "crc"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cache_is_replaced(tmp_path, is_from_cache, suffix, damage):
    assert not is_from_cache()
    (file,) = (tmp_path / "cache").rglob(f"*.{suffix}")
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert [is_from_cache(), is_from_cache()] == [False, True]


def test_no_folder_can_hold_the_cache(tmp_path, is_from_cache, monkeypatch):
    for name in ("cache", "__pycache__"):
        (tmp_path / name).write_text("a file, where a folder is needed")
    for variable in ("XDG_CACHE_HOME", "HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "cache"))
    assert [is_from_cache(), is_from_cache()] == [False, False]


def test_the_disk_is_full(is_from_cache, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr("os.replace", refuse)
        assert not is_from_cache()
    assert [is_from_cache(), is_from_cache()] == [False, True]


def test_compiling_is_left_out_of_the_time_limit_and_loading_is_not(is_from_cache, monkeypatch):
    monkeypatch.setattr(stopwatch, "_not_counted_s", left_out := [])
    assert [is_from_cache(), is_from_cache()] == [False, True]
    assert len(left_out) == 1 and left_out[0] > 0


def test_of_two_processes_only_one_compiles(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)
    command = [sys.executable, "-c", "import loop; print(len(loop.twice.stats.cache_misses))"]
    both = [subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) for _ in range(2)]
    assert sorted(int(process.communicate()[0]) for process in both) == [0, 1]
