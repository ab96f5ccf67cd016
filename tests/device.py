"""A CUDA device for tests: a GPU where there is a working one, and otherwise numba's simulator."""

import sys

import numba
import pytest

from edgetrackers import backend

REAL = backend.uses_device("auto") and not numba.config.ENABLE_CUDASIM
# Kept from test to test, so that each twin has its trial once.
FINDINGS = backend._Findings()


@pytest.fixture
def device(monkeypatch):
    """numba chooses when `numba.cuda` is first imported, so no test may import that, or a twin, without this."""
    if not REAL:
        monkeypatch.setenv("NUMBA_ENABLE_CUDASIM", "1")
        monkeypatch.setattr(numba.config, "ENABLE_CUDASIM", 1)
    monkeypatch.setattr(backend, "_found", FINDINGS)
    usual = sys.getswitchinterval()
    # The simulator polls at every barrier. Quick turns also interleave its threads, as a GPU does.
    sys.setswitchinterval(2e-5)
    yield
    sys.setswitchinterval(usual)


@pytest.fixture
def launches(device, monkeypatch):
    """The arguments of each kernel's last launch, by the kernel's module and name, such as "ssim._climb"."""
    from edgetrackers.cuda.device import Kernel

    seen, launch = {}, Kernel.launch

    def noting(kernel, blocks, *arguments):
        seen[f"{kernel.function.__module__.rpartition('.')[2]}.{kernel.function.__name__}"] = arguments
        launch(kernel, blocks, *arguments)

    monkeypatch.setattr(Kernel, "launch", noting)
    return seen


@pytest.fixture
def afresh(device, monkeypatch):
    """As in a process that has not yet looked at its device."""
    monkeypatch.setattr(backend, "_found", backend._Findings())


@pytest.fixture
def no_gpu(monkeypatch):
    monkeypatch.setattr(backend, "DEVICE_FILES", ())
    monkeypatch.setattr(backend, "_found", backend._Findings())
