import pytest

from support.delivery import Home


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path)
