import importlib
import importlib.util
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from edgetrackers.backend import TWINS


@pytest.mark.ptx
def test_every_kernel_compiles_for_a_t4_and_a_jetson_orin_with_the_types_that_it_is_launched_with(
    launches, need, tmp_path
):
    need(importlib.util.find_spec("numba_cuda"), "numba-cuda is not installed; run `make ptx-test`")
    from edgetrackers.cuda.device import Kernel

    kernels = set()
    for name in TWINS.values():
        module = importlib.import_module(f"edgetrackers.cuda.{name}")
        kernels |= {f"{name}.{key}" for key, value in vars(module).items() if isinstance(value, Kernel)}
        assert module.trial()
    assert set(launches) == kernels

    samples = {name: [on_the_host(each) for each in arguments] for name, arguments in launches.items()}
    (tmp_path / "samples").write_bytes(pickle.dumps(samples))
    plain = {
        key: value for key, value in os.environ.items() if key not in ("NUMBA_ENABLE_CUDASIM", "NUMBA_BOUNDSCHECK")
    }
    command = sys.executable, Path(__file__).with_name("compile_ptx.py"), tmp_path / "samples"
    subprocess.run(command, env=plain, check=True)
    for kernel in kernels:
        for target in "sm_75", "sm_87":
            ptx = (tmp_path / f"{kernel}.{target}.ptx").read_text()
            assert f".target {target}" in ptx and ".entry" in ptx
            assert ".extern" not in ptx, f"{kernel} calls something that only the CPU has"


def on_the_host(argument):
    assert not isinstance(argument, np.ndarray), "numba would copy this array there and back at every launch"
    return argument.copy_to_host() if hasattr(argument, "copy_to_host") else argument
