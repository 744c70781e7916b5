import pytest
from fleet.support import fault_environment


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """The user's folder, which is the current one."""
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")
    return tmp_path / "home"


@pytest.fixture
def signs(tmp_path, monkeypatch):
    """Gives local workers the troubles in faults/, and is the folder where they tell of them."""
    (tmp_path / "signs").mkdir()
    for name, value in fault_environment(tmp_path / "signs").items():
        monkeypatch.setenv(name, value)
    return tmp_path / "signs"
