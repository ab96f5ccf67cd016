import argparse

import pytest

from edgetrack.cli.camera_flags import add_camera_flags, chosen_camera
from edgetrack.errors import ConfigError


def camera(*flags):
    parser = argparse.ArgumentParser(exit_on_error=False)
    add_camera_flags(parser)
    return chosen_camera(parser.parse_args(flags, argparse.Namespace(camera=None)))[1]


def test_the_view_and_the_size_of_an_object_are_optional_hints():
    plain, hinted = camera("a.mp4"), camera("a.mp4", "--view=overhead", "--object-size=0.1,0.25")
    assert (plain.view, plain.object_size) == ("auto", None)
    assert (hinted.view, hinted.object_size) == ("overhead", (0.1, 0.25))


@pytest.mark.parametrize(("size", "message"), [("0.1", "a width and a height"), ("60,160", "fractions of the frame")])
def test_a_wrong_object_size_is_refused(size, message):
    with pytest.raises((argparse.ArgumentError, ConfigError), match=message):
        camera("a.mp4", f"--object-size={size}")
