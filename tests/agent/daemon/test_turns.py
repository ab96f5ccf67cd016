import os
import threading
from contextlib import ExitStack

from edgetrack.daemon import turns


def step_on_another_thread():
    stepped = threading.Event()

    def step():
        with turns.turn():
            stepped.set()

    threading.Thread(target=step, daemon=True).start()
    return stepped


def take_every_core(stack):
    for _ in os.sched_getaffinity(0):
        stack.enter_context(turns.turn())


def test_a_camera_waits_until_a_core_is_free(monkeypatch):
    monkeypatch.setattr(turns, "LONGEST_WAIT_SECONDS", 60)
    with ExitStack() as others:
        take_every_core(others)
        stepped = step_on_another_thread()
        assert not stepped.wait(0.1)
    assert stepped.wait(30)


def test_cameras_that_hang_do_not_stop_the_others():
    with ExitStack() as hung:
        take_every_core(hung)
        assert step_on_another_thread().wait(30)
