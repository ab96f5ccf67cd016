import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from edgetrack.config.load import load_config

SYSTEMD = Path(__file__).parents[2] / "systemd"


UNITS = pytest.mark.parametrize("name", ["edgetrack.service", "edgetrack-collect.service"])


def analyze(need, unit, *command):
    need(shutil.which("systemd-analyze"), "systemd-analyze is not installed")
    # The program must exist for the unit to pass, and here it is installed elsewhere.
    unit.write_text((SYSTEMD / unit.name).read_text().replace("/opt/edgetrack/bin", str(Path(sys.executable).parent)))
    return subprocess.run(["systemd-analyze", *command, unit], capture_output=True, text=True)


@UNITS
def test_systemd_finds_no_fault_in_the_unit(need, tmp_path, name):
    result = analyze(need, tmp_path / name, "verify")
    assert (result.returncode, result.stderr) == (0, "")


@UNITS
def test_systemd_rates_the_unit_as_well_confined(need, tmp_path, name):
    result = analyze(need, tmp_path / name, "security", "--offline=true", "--threshold=25")
    assert result.returncode == 0, result.stdout + result.stderr


def test_installing_again_keeps_the_configuration_and_renews_the_unit(tmp_path):
    def install():
        subprocess.run([SYSTEMD / "install.sh"], env=os.environ | {"DESTDIR": str(tmp_path)}, check=True)

    config, unit = tmp_path / "etc/edgetrack/edgetrack.toml", tmp_path / "etc/systemd/system/edgetrack.service"
    install()
    assert list(load_config(config).cameras) == ["main"]
    config.write_text("# mine")
    unit.write_text("old")
    install()
    assert config.read_text() == "# mine"
    assert unit.read_text() == (SYSTEMD / unit.name).read_text()
