import json
import math
import threading

import numpy as np
import pytest

from benchmarks import calibration as room
from edgetrack.calibration.read import read_calibration
from edgetrack.calibration.track import fit_camera, fit_scanner
from edgetrack.cli import main
from edgetrack.config.mqtt import MqttConfig
from edgetrack.outputs.mqtt.subscriber import Subscriber
from edgetrackers.geometry.least_median import Pairs
from edgetrackers.geometry.lens import Lens
from tests.brokers import Broker

SECONDS = 16


def calibrated(folder, write, *flags):
    positions = room.write_positions(folder / "known.csv", seconds=SECONDS)
    source = write(folder / "seen", seconds=SECONDS)
    return source, room.calibrate("track", *source, *flags, "--positions", positions, "-o", folder / "out.yml")


@pytest.mark.parametrize(("write", "said"), [(room.write_boxes, "ground plane"), (room.write_scans, "at 0.6")])
def test_a_room_calibrates_to_6_cm_with_30_percent_wrong_pairs_and_a_bystander(tmp_path, write, said):
    assert said in calibrated(tmp_path, write)[1]
    assert room.errors_at_checks(tmp_path / "out.yml").mean() <= 0.06


def test_positions_with_a_spreadsheets_dates_need_the_recordings_start_and_then_calibrate(tmp_path, capsys):
    rows = np.loadtxt(room.write_positions(tmp_path / "known.csv", seconds=SECONDS), delimiter=",", skiprows=1)
    rows[:, 0] = 46053.5 + rows[:, 0] / 86_400
    np.savetxt(tmp_path / "known.csv", rows, "%.10f", ",", header="time,x,y,z", comments="")
    source = room.write_boxes(tmp_path / "seen", seconds=SECONDS)
    command = "track", *source, "--positions", tmp_path / "known.csv", "-o", tmp_path / "out.yml"
    assert main(["calibrate", *map(str, command)]) == 2
    assert "are dates; say when the recording began" in capsys.readouterr().err
    room.calibrate(*command, "--offset", "2026-01-31T12:00:00")
    assert room.errors_at_checks(tmp_path / "out.yml").mean() <= 0.06


def test_a_flag_with_no_effect_gets_a_warning(tmp_path, capsys):
    flags = "--positions", "none.csv", "--broker", "mqtt://127.0.0.1:1", "--target-height", "1"
    assert main(["calibrate", "track", "scan://room.ld06", *flags, "-o", str(tmp_path / "out.yml")]) == 2
    said = capsys.readouterr().err
    assert "--broker has no effect" in said and "--target-height has no effect" in said and "--lens" not in said


def test_two_heights_with_30_percent_wrong_pairs_give_the_full_camera(tmp_path):
    positions = room.write_positions(tmp_path / "known.csv", height=room.marker_height)
    flags = "--positions", positions, "-o", tmp_path / "out.yml"
    assert "full camera" in room.calibrate("track", *room.write_markers(tmp_path / "seen"), *flags)
    assert room.errors_at_checks(tmp_path / "out.yml").mean() <= 0.06


def test_two_colour_markers_among_other_red_things_give_the_full_camera(tmp_path):
    assert "full camera" in calibrated(tmp_path, room.write_film)[1]
    assert room.errors_at_checks(tmp_path / "out.yml").mean() <= 0.06


def test_odometry_takes_the_positions_from_the_tag_to_the_robots_centre(tmp_path, capsys):
    tags = room.write_positions(tmp_path / "tag.csv", seconds=SECONDS, ahead=0.3)
    wheels = room.write_odometry(tmp_path / "wheels.csv", seconds=SECONDS)
    source = room.write_boxes(tmp_path / "seen", seconds=SECONDS)
    command = (
        "track",
        *source,
        "--positions",
        tags,
        "--odometry",
        wheels,
        "--tag-ahead",
        0.3,
        "-o",
        tmp_path / "out.yml",
    )
    room.calibrate(*command)
    assert room.errors_at_checks(tmp_path / "out.yml").mean() <= 0.06
    wheels.write_text(wheels.read_text().replace(" (rad/s)", ""))
    assert main(["calibrate", *map(str, command)]) == 1
    assert "turn is in degrees a second" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--marker", "808080"], "too grey"),
        (["--marker", "red"], "neither a colour such as ff0000 nor a file"),
        (["--marker", __file__], "not a picture"),
        (["--marker", "ff0000=high"], "no height in metres"),
        (["--marker", "ff0000", "--target-height", "1"], "are for a box"),
        (["--tag-ahead", "0.3"], "needs --odometry"),
    ],
)
def test_a_bad_marker_or_tag_is_refused_before_the_video_is_opened(tmp_path, capsys, flags, cause):
    assert main(["calibrate", "track", "a.mp4", "--positions", "a.csv", *flags, "-o", str(tmp_path / "a.yml")]) == 2
    assert cause in capsys.readouterr().err


def test_the_targets_top_gives_the_full_camera_and_so_heights(tmp_path):
    source, _ = calibrated(tmp_path, room.write_boxes, "--target-height", room.TARGET_HEIGHT)
    assert room.errors_at_checks(tmp_path / "out.yml").mean() <= 0.06
    assert read_calibration([f"{tmp_path}/out.yml"]).centre == pytest.approx(room.EYE, abs=0.35)
    flags = "--calibration", tmp_path / "out.yml", "--line", "a=0.5,0,0.5,1", "--events", tmp_path / "e"
    assert main(["analyze", *map(str, (*source, *flags))]) == 0
    events = [json.loads(line) for line in (tmp_path / "e").read_text().splitlines()]
    heights = sorted(event["height"] for event in events if event["type"] == "crossing")
    assert (heights[0], heights[-1]) == pytest.approx((1.0, 1.7), abs=0.15)


@pytest.mark.parametrize("handed", [1, -1])
def test_two_markers_give_the_lenss_distortion_on_a_map_of_either_hand(handed):
    places = np.array([(*room.eight(t), 0.2 if t % 0.4 < 0.25 else 1.0) for t in np.arange(0, 15, 0.1)])
    site, rows = places * (1, handed, 1) + (500_000, 4_000_000, 0), np.arange(len(places))
    fitted = fit_camera(Pairs(site, room.pixels(places), rows, 0 * rows), Lens.ideal(room.SIZE, 320), False)
    assert fitted.calibration.lens.distortion[0] == pytest.approx(-0.12, abs=0.01)
    assert fitted.errors.max() < 0.005


def test_a_scanner_that_hangs_upside_down_is_mirrored():
    places, rows = np.array([(*room.eight(t), 0) for t in np.arange(0, 15, 0.2)]), np.arange(75)
    pose = fit_scanner(Pairs(places, (places[:, :2] - (1, 2)) * (1, -1), rows, 0 * rows)).calibration.matrix
    assert pose[:2] == pytest.approx(np.array([[1, 0, 1], [0, -1, 2]]))


def there_and_back(seconds):
    return 3 + 1.8 * math.sin(seconds / 2), 2.5 + 0.5 * math.sin(seconds / 2)


@pytest.mark.parametrize(
    ("route", "wrong", "flags", "cause"),
    [
        (there_and_back, 0.0, [], "too straight"),
        (there_and_back, 0.3, [], "too straight"),
        (room.eight, 0.8, [], "do not agree"),
        (room.eight, 0.0, ["--offset", "1000"], "align the clocks"),
    ],
)
def test_what_does_not_determine_the_answer_is_refused(tmp_path, capsys, route, wrong, flags, cause):
    source = room.write_boxes(tmp_path / "seen", route, seconds=SECONDS)
    positions = room.write_positions(tmp_path / "known.csv", route, wrong, seconds=SECONDS)
    command = [*source, *flags, "--positions", positions, "-o", tmp_path / "out.yml"]
    assert main(["calibrate", "track", *map(str, command)]) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out.yml").exists()


def test_positions_from_an_mqtt_topic(tmp_path):
    def loop(seconds):
        return 3 + 0.8 * math.cos(2 * seconds), 2.5 + 0.8 * math.sin(2 * seconds)

    source, done = room.write_scans(tmp_path / "seen", loop, seconds=4.5), threading.Event()
    with Broker(tmp_path) as broker, Subscriber(MqttConfig(url=broker.url), ["nothing"]) as robot:

        def publish():
            # Over and over, since nothing tells when the command has subscribed.
            while not done.wait(0.5):
                for t in np.arange(0, 4.5, 0.1).tolist():
                    robot.client.publish("robot/pose", json.dumps({"time": 700 + t, "x": loop(t)[0], "y": loop(t)[1]}))

        threading.Thread(target=publish).start()
        try:
            flags = "--topic", "robot/pose", "--broker", broker.url, "--offset", 700, "-o", tmp_path / "out.yml"
            room.calibrate("track", *source, *flags)
        finally:
            done.set()
    assert room.errors_at_checks(tmp_path / "out.yml").mean() <= 0.1
