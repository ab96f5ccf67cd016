import json
import time

from edgetrack.config.load import load_config
from tests.agent.history.box import box, report
from tests.agent.web.sites import TOKEN, ask, site_file
from tests.brokers import wait_until


def test_short_and_long_ranges_give_what_the_command_gives(tmp_path, broker, start):
    with box(load_config(site_file(tmp_path, broker)), "2026-03-02T08:00Z") as earlier:
        earlier.run(20, each=lambda: earlier.cross(line="road", camera="street"))
    daemon = start(fps=1, web=f"token = '{TOKEN}'")
    for end, form in (("2026-03-03", "json"), ("2026-04-01", "csv")):
        address = f"/api/v1/counts?from=2026-03-02&to={end}&every=1h&timezone=%2B05:45&camera=street&format={form}"
        answer = ask(daemon.web, address, Authorization=f"Bearer {TOKEN}")
        expected = report(daemon.config, start="2026-03-02", end=end, every="1h", timezone="+05:45", format=form)
        assert (answer.status, answer.body.decode()) == (200, expected)
        assert answer.headers["X-Content-Type-Options"] == "nosniff"
        assert ask(daemon.web, address).status == 401
    assert "2026-03-02T13:00:00+05:45,2026-03-02T14:00:00+05:45,gate,street,road,15,0,0.25" in expected


def test_the_coverage_of_an_idle_box_is_up_to_date_though_nothing_is_written(start, monkeypatch):
    daemon = start(fps=5, shapes="[cameras.street.lines.sky]\npoints = [[0.1, 0.02], [0.2, 0.02]]\n")
    monkeypatch.setattr(daemon._dispatcher.outbox, "put", lambda *_: None)

    def minutes(text):
        return sum(row["coverage"] for row in json.loads(text)["rows"])

    since, until = (time.strftime("%Y-%m-%dT%H:%MZ", time.gmtime(time.time() + shift)) for shift in (-60, 600))
    wait_until(lambda: minutes(ask(daemon.web, f"/api/v1/counts?every=1m&from={since}&to={until}").body) >= 0.04)
    assert minutes(report(daemon.config, format="json", every="1m")) <= 0.02


def test_a_wrong_request_is_answered_in_words(start):
    daemon = start(fps=1)
    for query, complaint in [
        ("evry=1h", "no parameter 'evry'"),
        ("every=7m", "not an interval"),
        ("format=xml", "must be one of"),
        ("by_class=yes", "1 or 0"),
        ("camera=%00", "NUL"),
        ("camera=--help", "no camera '--help'"),
        ("from=1970-01-01&to=2900-01-01", "2,000,000 rows"),
    ]:
        answer = ask(daemon.web, f"/api/v1/counts?{query}")
        assert answer.status == 422 and complaint in answer.json["error"]
