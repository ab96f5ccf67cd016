import pytest

from tests.brokers import Broker, Recorder


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@pytest.fixture
def seen(broker):
    with Recorder(broker) as recorder:
        yield recorder
