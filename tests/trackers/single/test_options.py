import pytest

import edgetrackers


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("graph-cut", "resolution", 40.5),
        ("graph-cut", "resolution", True),
        ("graph-cut", "colour_weight", float("nan")),
        ("graph-cut", "temporal_seeds", "no"),
        ("mesh", "grid", (2, 5)),
        ("mesh", "grid", (4.5, 5)),
        ("mesh", "grid", 5),
        ("mesh", "grid", "55"),
        ("mesh", "stiffness", "1"),
        ("mesh", "levels", 0),
        ("template", "measure", "ncc"),
        ("template", "measure", ["correlation"]),
        ("template", "probe", (0, 0, 1)),
        ("template", "probe", (120, 80, 140, 80)),
        ("template", "probe", (0.5, 0.5, 0.5, 0.5)),
        ("keypoint-hybrid", "variant", 1),
        ("keypoint-hybrid", "learning_rate", -0.1),
    ],
)
def test_a_bad_value_is_refused_with_the_options_name(name, option, value):
    with pytest.raises(ValueError, match=f"the option {option} must"):
        edgetrackers.create(name, **{option: value})
