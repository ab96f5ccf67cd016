"""Choosing between a class or function and its twin on a CUDA device. CUDA is imported only if it may be used.

    model = twin(BackgroundModel, backend)(shape)

A twin is tried against its original when it is first asked for, so only what is used is ever compiled. For "auto" it
must also be the faster. If the device fails later, every twin carries on as its original: see `falls_back`.
"""

import functools
import importlib
import importlib.util
import logging
import os
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Original = TypeVar("Original", bound=Callable[..., Any])

log = logging.getLogger(__name__)

BACKENDS = ("auto", "cpu", "cuda")
# The module of edgetrackers.cuda that holds each twin, as TWIN, with its `trial` and its `workload`.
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
# "auto" takes a twin that needs at most this share of the CPU's time, at the best of so many frames each.
WORTHWHILE_SHARE, TIMED_FRAMES = 0.8, 5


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
        self.is_faster: dict[str, bool] = {}
        self.tester: int | None = None  # the thread that is trying a twin, and must see its errors
        self.lost = False  # It failed while in use.
        self.problem: str | None = None  # A device that has failed once is trusted with nothing more.
        self.told = False


_found = _Findings()


def twin(original: Original, backend: str) -> Original:
    """What to use for `original`: itself, or a twin that takes the same arguments and gives the same results."""
    if not uses_device(backend):
        return original
    name = original.__name__
    with _found.lock:
        known = name in _found.twins
        if not (known or _works(backend, lambda: _try_twin(name))):
            return original
        module = _found.twins[name]
        if backend == "auto" and name not in _found.is_faster:
            _works(backend, lambda: _time_twin(original, module))
        elif not known:
            log.info("%s runs on %s, where it gave the CPU's results", module.TASK, _found.device)
        return cast(Original, module.TWIN) if backend == "cuda" or _found.is_faster.get(name) else original


def falls_back(on_cpu: Callable[..., Any]) -> Callable[[Original], Original]:
    """A decorator for a twin's work on the device. Once the device has failed, `on_cpu` gets the same arguments."""

    def decorate(on_device: Original) -> Original:
        @functools.wraps(on_device)
        def call(*arguments: Any, **named: Any) -> Any:
            if not _found.lost:
                try:
                    return on_device(*arguments, **named)
                except Exception as error:
                    if _found.tester == threading.get_ident():
                        raise
                    _lose_device(error)
            return on_cpu(*arguments, **named)

        return cast(Original, call)

    return decorate


def time_share(on_device: Callable[[], object], on_cpu: Callable[[], object]) -> float:
    """The device's time for a frame's work over the CPU's. The first frame, which compiles and allocates, is free."""
    seconds: tuple[list[float], list[float]] = [], []
    for _ in range(1 + TIMED_FRAMES):
        for work, times in zip((on_device, on_cpu), seconds, strict=True):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    return min(seconds[0][1:]) / max(min(seconds[1][1:]), 1e-9)


def uses_device(backend: str) -> bool:
    """Whether twins are used. If they cannot be, "cuda" raises DeviceError, and "auto" logs why if there is a GPU."""
    if backend not in BACKENDS:
        raise ValueError(f"there is no backend named {backend!r}; choose from {', '.join(BACKENDS)}")
    if backend == "cpu" or _found.lost:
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
            _found.tester = threading.get_ident()
            attempt()
        except Exception as error:  # The driver, the compiler and their bindings share no kind of error.
            _found.problem = _describe(error)
        finally:
            _found.tester = None
    if _found.problem is None:
        return True
    if backend == "cuda":
        raise DeviceError(_found.problem)
    if not _found.told:
        _found.told = True
        level = logging.INFO if _found.problem == NO_EXTRA else logging.WARNING
        log.log(level, "using the CPU and not the GPU: %s", _found.problem)
    return False


def _describe(error: Exception) -> str:
    return " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__


def _lose_device(error: Exception) -> None:
    """Even for "cuda": most errors of a GPU last until the process ends, and a camera must not stop for that."""
    with _found.lock:
        if not _found.lost:
            _found.lost = True
            log.warning("the GPU has failed, so the CPU does its work until the next start: %s", _describe(error))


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


def _time_twin(original: Callable[..., Any], module: Any) -> None:
    share = time_share(module.workload(module.TWIN), module.workload(original))
    _found.is_faster[original.__name__] = faster = share <= WORTHWHILE_SHARE
    place = f"runs on {_found.device}, where it takes" if faster else f"stays on the CPU; on {_found.device} it takes"
    log.info("%s %s %.2f times the CPU's time", module.TASK, place, share)
