import numpy as np

from edgetrackers.cues.presence import Presence


def test_a_sample_shows_the_target_if_it_is_two_deviations_nearer_than_the_background():
    presence = Presence()
    presence.learn_background(np.array([0.72, 0.88]))
    assert [presence.appearing(np.array([distance])) for distance in (0.1, 0.63, 0.65, 0.97)] == [1, 1, 0, 0]
