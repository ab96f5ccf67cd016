from tests.device import afresh, break_device, device, launches, no_gpu  # noqa: F401
