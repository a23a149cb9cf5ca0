import pytest
from support import write


@pytest.fixture
def csv(tmp_path):
    return lambda text: write(tmp_path / "lab.csv", text)
