import pytest

from tests.support.service import Mosquitto, Pty


@pytest.fixture
def pty(tmp_path):
    with Pty(tmp_path / "dmu") as port:
        yield port


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker
