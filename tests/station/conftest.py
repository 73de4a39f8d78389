import pytest

from tests.station.inline import InlineStation
from tests.station.ward import Ward


@pytest.fixture
def ward(tmp_path, compiled):
    with Ward(tmp_path) as made:
        yield made


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "journal.db"


@pytest.fixture
def station(journal):
    with InlineStation(journal) as made:
        yield made
