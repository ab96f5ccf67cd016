"""Compile kernels in a process of their own, which has no simulator.

Takes a pickle of sample arguments by kernel, and writes KERNEL.sm_NN.ptx beside it.
"""

import importlib
import pickle
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
from numba import cuda
from numba.cuda import dispatcher

CAPABILITIES = (7, 5), (8, 7)

samples = Path(sys.argv[1])
# numba asks the device for its capability whenever a kernel calls a function, and there may be no device.
dispatcher.get_current_device = lambda: SimpleNamespace(compute_capability=CAPABILITIES[0])
for name, arguments in pickle.loads(samples.read_bytes()).items():
    module, function = name.split(".")
    kernel = getattr(importlib.import_module(f"edgetrackers.cuda.{module}"), function)
    for major, minor in CAPABILITIES:
        ptx, _ = cuda.compile_ptx(kernel.function, tuple(map(numba.typeof, arguments)), cc=(major, minor))
        samples.with_name(f"{name}.sm_{major}{minor}.ptx").write_text(ptx)
