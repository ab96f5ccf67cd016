import numpy as np
import pytest

import edgetrackers
from edgetrackers.cues.similarity import MEASURES
from tests.trackers.single.scenes import GREY, SIZE, Thing, arc, film, follow, line, target, texture, wall

BOX = (96, 56, 48, 48)
PROBE = (0.25, 0.85, 0.75, 0.85)
VESSEL_SIGMA_PX = 2.0


def vessel(frame, absorption):
    """A forked tube that beats round a circle. By Lambert and Beer it dims the light by exp(-absorption)."""
    x, y = np.meshgrid(np.arange(SIZE[0]) + 0.5, np.arange(SIZE[1]) + 0.5)
    u, v = x - 120 - 14 * np.sin(frame / 2.5), y - 80 - 9 * (1 - np.cos(frame / 2.5))
    depth = np.exp(-((np.abs(u) - np.maximum(-v, 0)) ** 2) / (2 * VESSEL_SIGMA_PX**2))
    light = (150 + 0.3 * x) * (1 + 0.1 * np.sin(frame))
    noise = np.random.default_rng(frame).normal(0, 0.5, x.shape)
    return np.rint(light * np.exp(-absorption * depth) + noise).astype(np.uint8)


def readings(absorptions, moving=True):
    tracker, values = edgetrackers.create("template", probe=PROBE), []
    for frame, absorption in enumerate(absorptions):
        image = vessel(frame, absorption)
        tracker.update(image) if frame and moving else tracker.init(image, BOX)
        values.append(tracker.shape.density)
    return np.array(values)


def test_the_probe_rides_on_a_beating_tube_and_reads_its_density_where_a_fixed_line_cannot():
    absorptions = np.linspace(0.8, 0.2, 20)
    truth = -absorptions * VESSEL_SIGMA_PX * np.sqrt(2 * np.pi)
    assert np.abs(readings(absorptions) / truth - 1).max() < 0.05
    assert np.abs(readings(absorptions, moving=False) / truth - 1).max() > 0.5


def test_there_is_no_reading_without_a_probe_outside_the_frame_or_of_a_hidden_target():
    for probe in None, (-2, -2, 0.5, 0.5):
        tracker = edgetrackers.create("template", probe=probe)
        tracker.init(vessel(0, 0.5), BOX)
        assert tracker.update(vessel(1, 0.5))[0]
        assert tracker.shape is None
    tracker = edgetrackers.create("template", probe=PROBE)
    tracker.init(vessel(0, 0.5), BOX)
    assert not tracker.update(vessel(1, 0))[0]
    assert tracker.shape is None


@pytest.fixture(scope="module")
def camouflaged():
    return film(target(arc((120, 80), 40, 0, 150, 20), colour=GREY), backdrop=texture(SIZE, GREY, 35, 2.5))


@pytest.mark.parametrize("measure", MEASURES)
def test_each_measure_follows_a_camouflaged_target_to_half_a_pixel(camouflaged, measure):
    run = follow("template", camouflaged, measure=measure)
    assert run.found.all()
    assert np.abs(run.boxes - camouflaged.boxes).max() < 0.5


def test_mean_shift_loses_that_target(camouflaged):
    assert follow("mean-shift", camouflaged).lost


def test_normalised_correlation_outlasts_squared_differences_when_the_light_fails(camouflaged):
    dimmed = camouflaged._replace(frames=camouflaged.frames[:3] + [image // 3 for image in camouflaged.frames[3:]])
    assert follow("template", dimmed).held
    assert follow("template", dimmed, measure="squared-differences").lost


def test_only_mutual_information_follows_into_a_negative(camouflaged):
    negative = camouflaged._replace(frames=camouflaged.frames[:3] + [255 - image for image in camouflaged.frames[3:]])
    assert follow("template", negative, measure="mutual-information", learning_rate=0).held
    assert not follow("template", negative, learning_rate=0).held


def test_the_template_is_not_replaced_by_what_covers_the_target():
    thing = Thing(texture((28, 36), GREY, 35, 1.5, seed=1), line((120, 80), (124, 80), 40))
    clear, covered = film(thing), film(thing, in_front=[wall((80, 40, 80, 80), 40)])
    run = follow("template", clear._replace(frames=clear.frames[:4] + covered.frames[4:34] + clear.frames[34:]))
    assert not run.found[4:34].any()
    assert run.held


@pytest.mark.parametrize("measure", MEASURES)
def test_every_measure_is_about_as_sure_of_a_target_that_has_changed_a_little(measure):
    first, other = (texture(SIZE, GREY, 30, 1.5, seed) - 120.0 for seed in (0, 1))
    tracker = edgetrackers.create("template", measure=measure)
    tracker.init((120 + first).astype(np.uint8), BOX)
    assert tracker.update((120 + 0.8 * first + 0.6 * other).clip(0, 255).astype(np.uint8))[0]
    assert tracker.confidence == pytest.approx(0.8, abs=0.1)
    assert not tracker.update((120 + other).astype(np.uint8))[0]
