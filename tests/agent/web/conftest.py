from contextlib import ExitStack

import pytest

from edgetrack.config.load import load_config
from tests.agent.daemon.rig import running
from tests.agent.web.browser import CHROMIUM, DRIVER, open_browser
from tests.agent.web.sites import site_file
from tests.brokers import Broker


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("broker")) as broker:
        yield broker


@pytest.fixture
def start(tmp_path, broker):
    """`start(...)` runs a daemon from a file, which is at its `config_path`. The arguments are those of `site_file`."""
    with ExitStack() as stack:

        def start(**settings):
            path = site_file(tmp_path, broker, **settings)
            return stack.enter_context(running(load_config(path), path))

        yield start


@pytest.fixture(scope="module")
def chromium(need):
    need(CHROMIUM and DRIVER, "chromium and chromium-driver are not installed")
    with open_browser() as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    chromium.screen(1000, 800)
    yield chromium
    errors = chromium.errors()
    chromium.driver.get("about:blank")
    assert errors == []
