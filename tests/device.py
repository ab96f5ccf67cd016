"""A CUDA device for tests: a GPU where there is a working one, and otherwise numba's simulator."""

import sys
import threading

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
        share_arrays_safely(monkeypatch)
    monkeypatch.setattr(backend, "_found", FINDINGS)
    usual = sys.getswitchinterval()
    # The simulator polls at every barrier. Quick turns also interleave its threads, as a GPU does.
    sys.setswitchinterval(2e-5)
    yield
    sys.setswitchinterval(usual)
    lost, FINDINGS.lost = FINDINGS.lost, False
    assert not lost, "a twin failed, and the CPU did its work"


def share_arrays_safely(monkeypatch):
    """The simulator looks for a block's shared array and then makes it, so two threads can each get their own."""
    from numba.cuda.simulator.kernelapi import FakeCUDAShared

    lock, array = threading.Lock(), FakeCUDAShared.array

    def in_turn(*arguments):
        with lock:  # The simulator tells arrays apart by this line, which will do while a kernel has only one.
            return array(*arguments)

    monkeypatch.setattr(FakeCUDAShared, "array", in_turn)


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
def quick(afresh, monkeypatch):
    """A device that takes half the CPU's time for anything."""
    monkeypatch.setattr(backend, "time_share", lambda *_: 0.5)


@pytest.fixture
def break_device(afresh, monkeypatch):
    """A function after which every launch, copy and allocation fails. It returns a list of the attempts."""
    from edgetrackers.cuda.device import Buffer, Kernel

    attempts = []

    def fail(*arguments):
        attempts.append(arguments)
        raise OSError("[700] CUDA_ERROR_ILLEGAL_ADDRESS")

    def from_now_on():
        for owner, name in (Kernel, "launch"), (Buffer, "shaped"), (Buffer, "get"):
            monkeypatch.setattr(owner, name, fail)
        return attempts

    return from_now_on


@pytest.fixture
def no_gpu(monkeypatch):
    monkeypatch.setattr(backend, "DEVICE_FILES", ())
    monkeypatch.setattr(backend, "_found", backend._Findings())
