"""Short, seeded versions of the runs in benchmarks/."""

import gc
import sys

from benchmarks.fleet import run_fleet
from benchmarks.reliability import interrupt_stream, kill_rounds
from tests import rtsp
from tests.agent.daemon.rig import make_config, running, walkers
from tests.brokers import MOSQUITTO, Broker, wait_until


def test_kills_and_outages_lose_no_event_and_lower_no_total(tmp_path):
    figures, faults = kill_rounds(tmp_path, rounds=5)
    assert faults == dict.fromkeys(faults, 0)
    assert figures["events"] > 25


def test_counting_resumes_after_the_stream_stops_stalls_and_changes_resolution(tmp_path, need):  # R1, C9
    need(rtsp.is_installed(), "GStreamer's RTSP server is not installed")
    assert len(interrupt_stream(tmp_path, read_timeout=1.0)) == 3


def test_two_consumers_on_a_shared_subscription_get_every_event_of_a_fleet(tmp_path, need):
    need(MOSQUITTO, "Mosquitto is not installed, and the embedded broker has no shared subscriptions")
    figures = run_fleet(tmp_path, nodes=10, events_each=12, pause_seconds=0.01)
    assert (figures["events"], figures["lost"]) == (120, 0)
    assert min(figures["to the first consumer"], figures["to the second"]) > 0


def test_nothing_is_kept_of_tracks_that_have_ended(tmp_path):  # R8
    def blocks_after(crossings):
        wait_until(lambda: daemon.totals("door")["entry"].inward >= crossings)
        with daemon.workers["door"].camera():  # which holds the camera still
            wait_until(lambda: not daemon.health().backlog)
            gc.collect()
            return sys.getallocatedblocks(), daemon.totals("door")["entry"].inward

    with Broker(tmp_path) as broker:
        camera = walkers(tmp_path, 1000)
        with running(make_config(tmp_path, broker, door=camera), fast=True) as daemon:
            blocks_before, tracks_before = blocks_after(50)
            blocks, tracks = blocks_after(tracks_before + 400)
    assert blocks - blocks_before < tracks - tracks_before
