import argparse

import pytest

from edgetrack.camera import Camera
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


def test_options_reach_the_tracker_with_their_types():
    options = camera("a.mp4", "--tracker=ssim-pf", "--option=particles=50", "--option=a=true", "--option=b=0.5,1")
    assert options.tracker_options == {"particles": 50, "a": True, "b": (0.5, 1.0)}
    with pytest.raises(ConfigError, match="particle_count"):
        Camera("main", camera("a.mp4", "--tracker=ssim-pf", "--option=particle_count=50"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["a.mp4", "--option=particles=50"], "name that with --tracker"),
        (["a.mp4", "--tracker=ssim-pf", "--option=particles"], "KEY=VALUE"),
        (["a.mp4", "--line=a=0,0,1,1", "--line-option=b.anchor=top"], "'b', which no --line gives"),
        (["a.mp4", "--line=a=0,0,1,1", "--line-option=a.ancor=top"], "the nearest valid one is 'anchor'"),
        (["a.mp4", "--line=a=0,0,1,1", "--line-option=anchor=top"], "NAME.KEY=VALUE"),
        (["site.toml", "--option=particles=50"], "--option cannot go with a configuration file"),
    ],
)
def test_an_option_that_cannot_act_is_refused(flags, message):
    with pytest.raises((argparse.ArgumentError, ConfigError), match=message):
        camera(*flags)
