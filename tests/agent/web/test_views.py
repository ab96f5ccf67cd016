import email
import json
import socket
from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest

from edgetrack.simulator import Street
from edgetrack.web.views import _shrunk
from edgetrackers.picture import Picture
from tests.agent.web.sites import ask
from tests.brokers import wait_until


def view(daemon, query=""):
    answer = wait_until(lambda: (got := ask(daemon.web, f"/api/view?camera=street&{query}")).status != 204 and got)
    form = email.message_from_bytes(f"Content-Type: {answer.headers['Content-Type']}\r\n\r\n".encode() + answer.body)
    parts = {part.get_filename(): part.get_payload(decode=True) for part in form.get_payload()}
    images = {name: cv2.imdecode(np.frombuffer(part, np.uint8), cv2.IMREAD_UNCHANGED) for name, part in parts.items()}
    return images | json.loads(parts["view"])


def metrics(daemon):
    rows = ask(daemon.web, "/metrics").body.decode().splitlines()
    return {name: float(value) for name, value in (row.rsplit(" ", 1) for row in rows if not row.startswith("#"))}


def wait_for_frames(daemon, count):
    goal = daemon.health().cameras["street"].frames + count
    wait_until(lambda: daemon.health().cameras["street"].frames >= goal)


def test_a_view_holds_the_picture_of_its_frame_with_the_tracks_and_the_motion_on_the_actors(start):
    daemon, street = start(), Street(size=(480, 270), fps=12)
    shown = wait_until(lambda: (seen := view(daemon, "motion=1"))["tracks"] and seen["motion"].any() and seen)
    assert cv2.PSNR(shown["picture"], street.image(shown["seconds"])) > 28
    true_boxes = street.truth(shown["seconds"]).boxes / (480, 270, 480, 270)
    centres = [(x + w / 2, y + h / 2) for x, y, w, h in (track["box"] for track in shown["tracks"])]
    assert any(x < u < x + w and y < v < y + h for x, y, w, h in true_boxes for u, v in centres)
    assert 0 < (shown["motion"][..., 3] > 0).mean() < 0.2

    later = view(daemon, f"after={shown['frame']}&width=240")
    assert (later["frame"] > shown["frame"], later["picture"].shape, "motion" in later) == (True, (134, 240, 3), False)


@pytest.mark.parametrize("shape", [(271, 481, 3), (270, 480), (16, 2000, 3)])
def test_any_picture_can_be_shrunk(shape):
    image = np.full(shape, (40, 120, 200) if len(shape) == 3 else 120, np.uint8)
    small = _shrunk(Picture.from_image(image), 2)
    assert small.shape[:2] == pytest.approx((shape[0] / 4, shape[1] / 4), abs=2)
    assert np.abs(small.astype(int) - image[0, 0]).max() <= 3


def test_nothing_is_encoded_with_nobody_watching_and_a_stalled_viewer_stalls_no_one_else(start):
    daemon = start()
    wait_for_frames(daemon, 3)
    assert metrics(daemon)["edgetrack_page_pictures_total"] == 0
    view(daemon)
    wait_for_frames(daemon, 3)
    assert metrics(daemon)["edgetrack_page_pictures_total"] == 1

    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", urlsplit(daemon.web.url).port))
        stalled.sendall(b"GET /api/view?camera=street HTTP/1.1\r\nHost: localhost\r\n\r\n")
        wait_until(lambda: metrics(daemon)["edgetrack_page_pictures_total"] == 2)
        first = view(daemon)["frame"]
        wait_for_frames(daemon, 3)
        assert view(daemon)["frame"] >= first + 2


def test_metrics_and_healthz_follow_the_counts_and_the_broker(start, broker):
    daemon = start(shapes="[cameras.street.lines.'a \"b\" \\c']\npoints = [[0.25, 1], [0.25, 0.2]]\n")
    crossings = r'edgetrack_crossings_total{camera="street",line="a \"b\" \\c",direction="in"}'
    wait_until(lambda: metrics(daemon)[crossings] >= 1)
    assert metrics(daemon)['edgetrack_camera_online{camera="street"}'] == 1
    assert ask(daemon.web, "/healthz").json == {"ok": True, "faults": []}
    broker.stop()
    try:
        wait_until(lambda: metrics(daemon)["edgetrack_broker_connected"] == 0)
        answer = ask(daemon.web, "/healthz")
        assert (answer.status, answer.json["faults"][0]) == (503, "The broker is not connected.")
    finally:
        broker.start()


def test_following_a_track_begins_where_it_is_now_and_not_where_its_box_was_drawn(start):
    daemon = start()

    def well_inside():
        tracks = view(daemon)["tracks"]
        return next((t for t in tracks if 0.1 < t["box"][0] < 0.6 and t["box"][3] > t["box"][2]), None)

    track, stale = wait_until(well_inside), [0.8, 0.05, 0.1, 0.1]
    assert ask(daemon.web, "/api/follow?camera=street", "PUT", {"box": stale, "track": track["id"]}).status == 200
    followed = wait_until(lambda: [t for t in view(daemon)["tracks"] if t.get("followed")])
    assert followed[0]["box"][1::2] == pytest.approx(track["box"][1::2], abs=0.1)
    assert ask(daemon.web, "/api/follow?camera=street", "PUT", {"box": [10, 10, 50, 50]}).status == 422
