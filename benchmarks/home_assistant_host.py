"""Home Assistant's core with its MQTT integration alone, run by `benchmarks.consumers` in an environment of its own.

It keeps the states of its entities, and the names in its registry, in FOLDER/states.json until it is terminated.

python home_assistant_host.py FOLDER BROKER_PORT
"""

import asyncio
import json
import signal
import sys
from pathlib import Path

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.helpers import entity_registry
from homeassistant.setup import async_setup_component


def stay_on_loopback(event, arguments):
    if event in ("socket.connect", "socket.sendto") and arguments[1][0] != "127.0.0.1":
        raise OSError(f"{arguments[1]} is not on loopback")


async def main(folder, port):
    (folder / "configuration.yaml").touch()
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    # MQTT names these only for its settings page, and they would look at the network.
    for unused in ("http", "file_upload"):
        hass.config.components.add(unused)
    assert await async_setup_component(hass, "homeassistant", {})
    await hass.async_start()
    if hass.config_entries.async_entries("mqtt"):
        assert await async_setup_component(hass, "mqtt", {})
    else:
        flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        await hass.config_entries.flow.async_configure(flow["flow_id"], {"broker": "127.0.0.1", "port": port})
    stopping = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopping.set)
    while not stopping.is_set():
        states = {
            state.entity_id: state.attributes.get("event_type") or state.state for state in hass.states.async_all()
        }
        registered = list(entity_registry.async_get(hass).entities)
        (folder / "states.new").write_text(json.dumps({"states": states, "registered": registered}))
        (folder / "states.new").replace(folder / "states.json")
        await asyncio.sleep(0.1)
    await hass.async_stop()


if __name__ == "__main__":
    sys.addaudithook(stay_on_loopback)
    asyncio.run(main(Path(sys.argv[1]), int(sys.argv[2])))
