import numpy as np
import pytest

from edgetrackers.cues.motion_mask import MotionMask
from edgetrackers.cues.sampling import pose_of
from tests.trackers.single.scenes import GREEN, film, line, target, texture


def mask_after(end, pan):
    """A target that goes from (120, 80) to `end`, and a passer-by, under a camera that pans by `pan` a frame."""
    passer = target(line((160, 64), (160, 76), 3), seed=2)
    clip = film(target(line((120, 80), end, 3)), behind=[passer], backdrop=texture((260, 160), GREEN, 25, 3.0))
    frames = [image[:, pan * frame :][:, :240] for frame, image in enumerate(clip.frames)]
    poses = [pose_of(box - (pan * frame, 0, 0, 0)) for frame, box in enumerate(clip.boxes)]
    mask = MotionMask(frames[0], poses[0])
    for image, pose in zip(frames[1:], poses[1:], strict=True):
        mask.update(image, pose)
    return mask, poses[-1]


@pytest.mark.parametrize("pan", [0, 5])
def test_the_mask_covers_the_target_and_a_passer_by_and_not_the_ground(pan):
    mask, pose = mask_after((110, 80), pan)
    moving = mask.on_target(pose * (1, 1, 1, 1.5, 1), 10, 12)
    assert moving[3:9].mean() > 0.8
    assert not moving[[0, -1]].any()
    assert mask.others(pose)[:, :2] == pytest.approx(np.array([[160 - 2 * pan, 76]]), abs=7)


def test_a_target_at_rest_has_no_mask():
    mask, pose = mask_after((120, 80), 0)
    assert mask.on_target(pose, 10, 12) is None
