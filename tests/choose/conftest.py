import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """On a busy machine, threads make the oracles' small dense algebra very slow."""
    with threadpool_limits(1):
        yield
