"""Replacing a file where Windows has it open."""

import sys
from pathlib import Path

import pytest

from pmuplace import InputError
from pmuplace.base import atomic


@pytest.fixture
def held_open(monkeypatch):
    """Makes this Windows, where that many tries to replace a file are refused."""

    def hold(tries):
        refusals, replace = iter(range(tries)), Path.replace

        def try_replacing(draft, target):
            if next(refusals, None) is not None:
                raise PermissionError(13, "Access is denied")
            return replace(draft, target)

        monkeypatch.setattr(Path, "replace", try_replacing)
        monkeypatch.setattr(atomic, "_PAUSES", (0, 0, 0))
        monkeypatch.setattr(sys, "platform", "win32")

    return hold


def test_a_file_that_is_open_for_a_moment_is_waited_for(write, held_open):
    path = write("plan.csv", "old")
    held_open(2)
    with atomic.replacing(path) as stream:
        stream.write(b"new")
    assert path.read_bytes() == b"new"


def test_a_file_that_stays_open_is_left_whole(write, held_open):
    path = write("plan.csv", "old")
    held_open(3)
    with pytest.raises(InputError, match="open in another program"), atomic.replacing(path) as file:
        file.write(b"new")
    assert (path.read_bytes(), list(path.parent.iterdir())) == (b"old", [path])
