import os
import signal

import pytest
from engine.paths import path  # noqa: F401 - a fixture
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("PMUPLACE_EXAMPLES", "100")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def ctrl_c():
    """Ctrl-C as in a terminal, here and in child processes. A background job ignores it."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    yield
    signal.signal(signal.SIGINT, usual)


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """On a busy machine, threads make the oracles' small dense algebra very slow."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def write(tmp_path):
    """A function that writes text or bytes to a scratch file, and gives its path."""

    def write(name, content, encoding="utf-8"):
        file = tmp_path / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return file

    return write
