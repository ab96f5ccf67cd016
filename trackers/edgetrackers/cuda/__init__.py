"""Twins of the heaviest kernels, for a CUDA device. Only `edgetrackers.backend` imports them.

Each module has `TWIN`, a `TASK` to name it by in the log, and `trial()`: whether it agrees with its original.
Only device code says `cuda.` in them: during a launch, the simulator takes that name over for all threads.
"""
