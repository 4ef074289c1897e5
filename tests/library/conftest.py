import pytest
from library_models import Runner


@pytest.fixture
def library(tmp_path, capsys):
    return Runner(tmp_path, capsys)
