import time

import pytest

from edgetrack.daemon.health import FrameMeter, memory_mb


def meter_of(fps, frames, silent_seconds=0.0):
    meter, last = FrameMeter(), 1000.0 - silent_seconds
    for back in reversed(range(frames)):
        done = last - back / fps
        meter.add(done - (0.5 if back < 5 else 0.002), done)
    return meter


@pytest.mark.parametrize(
    ("fps", "frames", "silent_seconds", "expected"),
    [(25, 1000, 0, 25), (500, 1000, 0, 500), (0.1, 10, 3, 0.1), (25, 1, 0, 0), (25, 1000, 4, 4.9), (25, 1000, 60, 0)],
)
def test_the_frame_rate_is_that_of_the_last_seconds(monkeypatch, fps, frames, silent_seconds, expected):
    monkeypatch.setattr(time, "monotonic", lambda: 1000.0)
    assert meter_of(fps, frames, silent_seconds).fps() == pytest.approx(expected, rel=0.05)


def test_the_latency_is_that_of_the_slowest_frames():
    assert meter_of(25, 1000).latency_ms() == 500


def test_memory_is_what_is_in_ram_now():
    before = memory_mb()
    ballast = b"x" * 80_000_000
    with_ballast = memory_mb()
    del ballast
    assert with_ballast - before > 60
    assert with_ballast - memory_mb() > 60
