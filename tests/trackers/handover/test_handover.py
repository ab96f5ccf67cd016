import itertools

import av
import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrackers.handover.odds import match_chances
from edgetrackers.handover.signature import BINS, PARTITIONS, colour_counts, distances, normalised, pack, unpack
from edgetrackers.handover.transfer import NO_TRANSFER, cumulative_transfer, mean_transfer, transferred
from edgetrackers.picture import Picture

BOX = (0, 0, 32, 64)


def dressed(upper, lower, seed=0):
    image = np.repeat(np.array([upper, lower], float), 32, axis=0)[:, None] + np.zeros((64, 32, 3))
    return (image + np.random.default_rng(seed).normal(0, 15, image.shape)).clip(0, 255).astype(np.uint8)


def signature(image, box=BOX, moving=None, parts="bands"):
    return normalised(colour_counts(Picture.from_image(image), box, moving, PARTITIONS[parts]))


def test_the_same_colours_the_other_way_up_are_someone_else():
    red, blue = (40, 40, 200), (200, 60, 40)
    one = signature(dressed(red, blue))
    assert (
        distances(one, signature(dressed(red, blue, seed=1)))
        < 0.25
        < 0.7
        < distances(one, signature(dressed(blue, red)))
    )


@pytest.mark.parametrize(
    ("parts", "tells"),
    [
        ("bands", {"top and bottom"}),
        ("sectors", {"top and bottom", "left and right"}),
        ("rings", {"inside and outside"}),
        ("circular-sectors", {"top and bottom", "left and right", "inside and outside"}),
    ],
)
def test_each_partition_tells_its_own_arrangements_of_two_colours_apart(parts, tells):
    y, x = np.mgrid[:64, :64] - 31.5
    halves = {"top and bottom": y < 0, "left and right": x < 0, "inside and outside": np.hypot(x, y) < 22.6}
    for name, half in halves.items():
        one, other = (signature(np.uint8(40 + 160 * side), (0, 0, 64, 64), parts=parts) for side in (half, ~half))
        assert (distances(one, other) > 0.7) == (name in tells), name
        assert distances(unpack(pack(one, PARTITIONS[parts])), one) < 0.01


@given(st.sampled_from(list(PARTITIONS.values())), st.floats(0.5, 32), st.floats(0.5, 64))
def test_a_partition_counts_every_sample_once(partition, width, height):
    picture, box = Picture.from_image(dressed((40, 40, 200), (200, 60, 40))), (0, 0, width, height)
    assert (colour_counts(picture, box, None, partition).sum(axis=0) == colour_counts(picture, box).sum(axis=0)).all()


@pytest.fixture(scope="module")
def real_people(data):
    """For each partition and camera, PETS 2009's people: early in their walks, and late in other colours."""
    truth, counts = np.loadtxt(data / "counting/pets09/gt.txt", delimiter=","), {}
    middles = {person: np.median(truth[truth[:, 1] == person, 0]) for person in np.unique(truth[:, 1])}
    other_camera = np.uint8((255 * (np.arange(256)[:, None] / 255) ** 0.65 * (0.8, 1, 1.15)).clip(0, 255))[None]
    with av.open(data / "counting/pets09/video.mp4") as video:
        for number, frame in itertools.islice(enumerate(video.decode(video=0), 1), 0, None, 8):
            image = frame.to_ndarray(format="bgr24")
            for _, person, x, y, w, h, _ in truth[truth[:, 0] == number]:
                late, crop = number > middles[person], image[max(int(y), 0) : int(y + h), max(int(x), 0) : int(x + w)]
                picture = Picture.from_image(cv2.LUT(crop, other_camera) if late else crop)
                for parts, partition in PARTITIONS.items():
                    seen = counts.setdefault((parts, late), dict.fromkeys(middles, 0))
                    seen[person] = seen[person] + colour_counts(picture, (0, 0, *picture.size), None, partition)
    return {key: normalised(np.array(list(seen.values()))) for key, seen in counts.items()}


@pytest.mark.parametrize("parts", PARTITIONS)
def test_real_people_are_known_again_in_another_cameras_colours(real_people, parts):
    def known(before, after):
        return np.mean(distances(before[:, None], after).argmin(axis=0) == np.arange(len(after)))

    early, late = real_people[parts, False], real_people[parts, True]
    assert known(transferred(early, cumulative_transfer(early, late)), late) >= max(0.45, known(early, late) + 0.15)


def test_what_does_not_move_is_left_out():
    image, moving = dressed((40, 40, 40), (40, 40, 40)), np.array([[255, 0]], np.uint8)
    image[:, 16:] = 250
    assert signature(image, moving=moving)[..., BINS // 2 :].sum() < 1e-6 < signature(image)[..., -2:].sum()


@given(st.floats(-80, 80), st.floats(-80, 80), st.floats(0.5, 120), st.floats(0.5, 120))
def test_any_box_packs_to_under_a_kilobyte_of_text_and_back(x, y, w, h):
    original = signature(dressed((40, 40, 200), (200, 60, 40)), (x, y, w, h), np.ones((5, 7), np.uint8))
    assert len(pack(original)) * 4 / 3 < 1000
    assert distances(unpack(pack(original)), original) < 0.01


@pytest.mark.parametrize("learn", [cumulative_transfer, mean_transfer])
def test_a_learned_transfer_undoes_another_cameras_gamma_and_white_balance(learn):
    def elsewhere(image):
        return (255 * (image / 255) ** 0.7 * (0.8, 0.9, 1.0)).astype(np.uint8)

    random = np.random.default_rng(0)
    people = [dressed(*random.uniform(20, 220, (2, 3)), seed) for seed in range(25)]
    here, there = (np.array([signature(see(person)) for person in people]) for see in (np.asarray, elsewhere))
    corrected = transferred(here[20:], learn(here[:20], there[:20]))
    assert distances(corrected, there[20:]).mean() < 0.7 * distances(here[20:], there[20:]).mean()
    assert transferred(here, NO_TRANSFER) == pytest.approx(here, abs=1e-6)


def test_the_chances_of_a_chain_of_rivals_are_the_exact_ones():
    odds, exits, arrivals = np.array([8.0, 3.0, 5.0, 0.5]), np.array([0, 0, 1, 1]), np.array([0, 1, 1, 2])
    choices = [np.array(choice) for choice in itertools.product([False, True], repeat=4)]
    possible = [c for c in choices if len(set(exits[c])) == len(set(arrivals[c])) == c.sum()]
    exact = np.average(possible, axis=0, weights=[odds[choice].prod() for choice in possible])
    assert match_chances(odds, exits, arrivals) == pytest.approx(exact)
