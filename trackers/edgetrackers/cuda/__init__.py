"""Twins of the heaviest kernels, for a CUDA device. Only `edgetrackers.backend` imports them.

Each module has `TWIN`; a `TASK` to name it by in the log; `trial()`, whether it agrees with its original; and
`workload(kind)`, a function that does a usual frame's work with the twin or with the original, for timing.
A twin touches the device only under `falls_back`, and keeps enough on the host to carry on without it.
Only device code says `cuda.` in them: during a launch, the simulator takes that name over for all threads.
"""
