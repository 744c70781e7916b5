"""Output in files and pipes, as Windows sets them up."""

import errno
import io
import sys

import pytest

from pmuplace.base.streams import is_closed_pipe, prepare_streams


@pytest.mark.parametrize(("chosen", "written"), [("", "Łódź".encode()), ("cp1252", None)])
def test_a_file_gets_utf_8_unless_the_user_chose_otherwise(chosen, written, monkeypatch):
    file = io.BytesIO()
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(file, "cp1252"))
    monkeypatch.setattr(sys, "stderr", None)
    prepare_streams()
    print("Łódź", end="", flush=True)
    with sys.stderr:
        sys.stderr.write("Łódź")
    assert file.getvalue() == (written or b"\\u0141\xf3d\\u017a")


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_a_closed_pipe_is_told_from_a_bad_file_name(platform, monkeypatch):
    errors = BrokenPipeError(), OSError(errno.EINVAL, ""), OSError(errno.EINVAL, "", "a?.csv")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        found = list(map(is_closed_pipe, errors))
    assert found == [True, platform == "win32", False]
