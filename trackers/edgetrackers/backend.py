"""Choosing between a class or function and its twin on a CUDA device. CUDA is imported only if it may be used.

    model = twin(BackgroundModel, backend)(shape)

A twin is tried against its original when it is first asked for, so only what is used is ever compiled.
"""

import importlib
import importlib.util
import logging
import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Original = TypeVar("Original", bound=Callable[..., Any])

log = logging.getLogger(__name__)

BACKENDS = ("auto", "cpu", "cuda")
# The module of edgetrackers.cuda that holds each twin, as TWIN, and `trial`, which compares it with the original.
TWINS = {
    "BackgroundModel": "background",
    "SsimCue": "ssim",
    "HistogramCue": "histogram",
    "PiscCue": "pisc",
    "EpipolarSearch": "stereo",
    "minimum_cut": "max_flow",
}
# The driver makes one of these: for a card, on two generations of Jetson, and under WSL.
DEVICE_FILES = ("/dev/nvidiactl", "/dev/nvhost-ctrl-gpu", "/dev/nvgpu", "/dev/dxg")
NO_EXTRA = "the extra edgetrack[cuda] is not installed"


class DeviceError(ValueError):
    """The backend "cuda" was asked for, and cannot be had."""

    def __init__(self, problem: str) -> None:
        super().__init__(f'the backend "cuda" cannot be used: {problem}. Mend that, or choose "auto" or "cpu"')


class _Findings:
    """What this process has learned of its device. Cameras start on threads of their own, and share it."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.device: str | None = None
        self.twins: dict[str, Any] = {}
        self.problem: str | None = None  # A device that has failed once is trusted with nothing more.
        self.told = False


_found = _Findings()


def twin(original: Original, backend: str) -> Original:
    """What to use for `original`: itself, or a twin that takes the same arguments and gives the same results."""
    if not uses_device(backend):
        return original
    name = original.__name__
    with _found.lock:
        if name not in _found.twins and _works(backend, lambda: _try_twin(name)):
            log.info("%s runs on %s, where it gave the CPU's results", _found.twins[name].TASK, _found.device)
        return cast(Original, _found.twins[name].TWIN) if name in _found.twins else original


def uses_device(backend: str) -> bool:
    """Whether twins are used. If they cannot be, "cuda" raises DeviceError, and "auto" logs why if there is a GPU."""
    if backend not in BACKENDS:
        raise ValueError(f"there is no backend named {backend!r}; choose from {', '.join(BACKENDS)}")
    if backend == "cpu":
        return False
    if not (numba.config.ENABLE_CUDASIM or any(map(os.path.exists, DEVICE_FILES))):
        if backend == "cuda":
            raise DeviceError("no NVIDIA GPU is present, or its driver is not loaded, or this process may not see it")
        return False
    with _found.lock:
        return _works(backend, _open_device)


def _works(backend: str, attempt: Callable[[], None]) -> bool:
    if _found.problem is None:
        try:
            attempt()
        except Exception as error:  # The driver, the compiler and their bindings share no kind of error.
            _found.problem = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
    if _found.problem is None:
        return True
    if backend == "cuda":
        raise DeviceError(_found.problem)
    if not _found.told:
        _found.told = True
        level = logging.INFO if _found.problem == NO_EXTRA else logging.WARNING
        log.log(level, "using the CPU and not the GPU: %s", _found.problem)
    return False


def _open_device() -> None:
    if _found.device is None:
        if not (numba.config.ENABLE_CUDASIM or importlib.util.find_spec("numba_cuda")):
            raise ImportError(NO_EXTRA)
        from edgetrackers.cuda.device import device_name

        _found.device = device_name()


def _try_twin(name: str) -> None:
    module = importlib.import_module(f"edgetrackers.cuda.{TWINS[name]}")
    if not module.trial():
        raise ArithmeticError(f"{module.TASK} gives other results on {_found.device} than on the CPU")
    _found.twins[name] = module
