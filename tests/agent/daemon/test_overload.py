import itertools

from edgetrack.daemon.overload import TOP_LEVEL, Governor

INTERVAL = 0.1


def levels(cost_at, seconds, dropped=0):
    """The level at each frame of a camera whose frames take `cost_at(level, time)` seconds."""
    governor, history = Governor(), []
    for frame in range(round(seconds / INTERVAL)):
        arrived = frame * INTERVAL
        governor.observe(arrived, arrived + cost_at(governor.level, arrived), dropped)
        history.append(governor.level)
    return history


def steps(history):
    return [level for level, _ in itertools.groupby(history)]


def test_a_camera_with_time_to_spare_sheds_nothing():
    assert steps(levels(lambda *_: 0.06, 60)) == [0]


def test_work_is_shed_before_any_frame_is_dropped_and_no_more_than_is_needed():
    assert steps(levels(lambda level, _: (0.095, 0.05, 0.01)[level], 60)) == [0, 1]


def test_work_is_shed_a_level_at_a_time_and_taken_up_again_when_the_load_has_passed():
    history = levels(lambda _, time: 0.099 if time < 20 else 0.01, 60)
    assert steps(history) == [*range(TOP_LEVEL), *range(TOP_LEVEL, -1, -1)]


def test_frames_dropped_in_the_networks_bursts_shed_nothing():
    assert steps(levels(lambda *_: 0.002, 60, dropped=1)) == [0]


def test_one_long_pause_at_the_start_sheds_nothing():
    assert steps(levels(lambda _, time: 0.9 if time == 0 else 0.01, 10)) == [0]


def test_a_box_that_cannot_carry_the_full_work_tries_it_ever_more_seldom():
    history = levels(lambda level, _: 0.01 if level else 0.099, 3600)
    assert history.count(0) < 0.01 * len(history)
    assert len(steps(history)) > 10
