from tests.device import afresh, device, launches, no_gpu  # noqa: F401
