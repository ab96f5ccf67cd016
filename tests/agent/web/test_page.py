"""The page in a real browser, against a real daemon and broker."""

import json
import tomllib
from datetime import UTC, datetime

import numpy as np
from msgspec.structs import replace
from selenium.webdriver import Keys

from edgetrack.camera import Camera
from edgetrack.config.camera import LineConfig
from edgetrack.config.load import load_config
from edgetrack.config.root import Config
from edgetrack.config.web import WebConfig
from edgetrack.messages import LineHealth, Reset, Totals, TrackEnd
from edgetrack.simulator import demo_camera
from tests.agent.daemon.rig import running
from tests.agent.history.box import box, camera, report, site
from tests.agent.web.sites import TOKEN, ask, site_file
from tests.brokers import Recorder, wait_until

HOSTILE = '<img src=x onerror="window.hacked=1">'
EDITING_FPS = 1  # The browser paints with no GPU, so pictures that no test looks at only slow it down.


def saved(browser, daemon):
    """Press Save, and return the camera as the file then has it."""
    browser.click("#save")
    wait_until(lambda: not browser.texts("#savebar"), explain=lambda: browser.texts("#toast"))
    return load_config(daemon.config_path).cameras["street"]


def near(points, expected, within=0.006):
    return np.shape(points) == np.shape(expected) and np.allclose(points, expected, atol=within)


def test_a_line_drawn_on_the_demo_counts_on_the_page_and_at_a_subscriber(browser, broker, tmp_path):
    web, cameras = WebConfig(listen="127.0.0.1:0"), {"street": replace(demo_camera(), size=(480, 270), fps=10)}
    config = Config(node="demo", state_dir=str(tmp_path), mqtt=broker.config, web=web, cameras=cameras)
    with Recorder(broker) as seen, running(config) as daemon:
        browser.visit(daemon.web.url)
        browser.click("[data-tool=line]")
        browser.drag((0.55, 0.99), (0.55, 0.5), (0.55, 0.25))
        browser.click("#save")
        browser.wait_for("#notice-text", "no configuration file")
        lines = tomllib.loads(browser.find("#toml").get_property("value"))["cameras"]["street"]["lines"]
        assert near(lines["line-1"]["points"], [(0.55, 1), (0.55, 0.25)])
        browser.click("#close")

        def agreed():
            on_page = [int(text) for text in browser.texts(".selected .tally b")]
            published = json.loads(seen.last("/counts/line-1") or "{}")
            return sum(on_page) > 0 and on_page == [published.get("in"), published.get("out")]

        wait_until(agreed)
        seen.wait(lambda: any(event["line"] == "line-1" for event in seen.events("crossing")))
        browser.wait_for("#events .what", "line-1")
        browser.wait_for("#chart g:has(.in, .out)")

        browser.click("[data-tool=follow]")
        browser.drag((0.3, 0.1), (0.4, 0.25))
        browser.wait_for("#unfollow")
        browser.click("#unfollow")
        wait_until(lambda: daemon.snapshot("street").tracks.followed is None)


def test_the_page_asks_for_the_token_and_a_hostile_name_stays_text(browser, start):
    shapes = f"[cameras.street.lines.'{HOSTILE}']\npoints = [[0.25, 1], [0.25, 0.2]]\n"
    shapes += f"[cameras.'{HOSTILE}']\nsource = 'sim://street'\nsize = [64, 36]\nfps = 2\n"
    daemon = start(web=f"token = '{TOKEN}'", shapes=shapes, node=HOSTILE)
    browser.driver.get(daemon.web.url)
    browser.wait_for("#login")
    browser.press("not-the-token", Keys.ENTER)
    browser.wait_for("#login-problem", "not accepted")
    assert browser.texts("main") == []
    browser.find("#token").clear()
    browser.find("#token").send_keys(TOKEN, Keys.ENTER)

    browser.wait_for("#shapes .name", HOSTILE)
    browser.click("#shapes .summary")
    for selector in ("#node", "#cameras button", "#events .what", "#chart-subject"):
        assert browser.wait_for(selector, HOSTILE) == HOSTILE
    browser.wait_for("#overlay .tag", HOSTILE[:20])
    browser.find("#shapes input").send_keys("</script>")
    browser.click("#save")
    browser.wait_for("#toast", HOSTILE)
    assert browser.driver.execute_script("return [window.hacked, document.images.length]") == [None, 1]  # the logo
    browser.click("#discard")


def test_the_mouse_moves_bends_flips_renames_and_deletes(browser, start):
    daemon = start(shapes="[cameras.street.lines.road]\npoints = [[0.2, 0.5], [0.8, 0.5]]\n", fps=EDITING_FPS)
    browser.visit(daemon.web.url)
    browser.drag((0.3, 0.5), (0.3, 0.97))
    browser.wait_for(".caution", "near the edge")
    browser.click("#undo")
    assert browser.texts(".caution, #savebar") == []
    browser.drag((0.3, 0.5), (0.3, 0.6))
    browser.drag((0.5, 0.6), (0.5, 0.8))
    browser.drag((0.8, 0.6), (0.999, 0.6))
    browser.click(".selected .flip")
    browser.find(".selected input").send_keys(" one")
    browser.wait_for(".caution", "afresh")
    browser.click("[data-tool=mask]")
    browser.drag((0.1, 0.1), (0.3, 0.3))
    camera = saved(browser, daemon)
    assert near(camera.lines["road one"].points, [(1, 0.6), (0.5, 0.8), (0.2, 0.6)])
    assert near(camera.masks["mask-1"].points, [(0.1, 0.1), (0.3, 0.1), (0.3, 0.3), (0.1, 0.3)])

    browser.click(".selected .danger")
    daemon.config_path.write_text(daemon.config_path.read_text() + "# theirs\n")
    browser.click("#save")
    browser.wait_for("#notice-title", "Changed")
    browser.click("#reload")
    browser.wait_for("#toast", "edits are kept")
    assert saved(browser, daemon).masks == {}
    assert "# theirs" in daemon.config_path.read_text()


def test_settings_hints_paths_and_the_totals_of_a_flipped_line(browser, start):
    shapes = "[cameras.street.lines.road]\npoints = [[0.2, 0.5], [0.8, 0.5]]\n"
    daemon = start(
        shapes=shapes + "[cameras.street.zones.kerb]\npoints = [[0, 0], [0.1, 0], [0, 0.1]]", fps=EDITING_FPS
    )
    walked = TrackEnd(camera="street", time=0, track=1, duration=1, path=[(0.1, 0.9), (0.9, 0.9)], lines=[], zones=[])
    wait_until(lambda: daemon.snapshot("street"))
    daemon.workers["street"].command(
        lambda _: [walked, Reset(camera="street", time=0, line="road", totals=Totals(30, 0))]
    )
    daemon.workers["street"].command(lambda running: running.set_totals("road", Totals(30, 0)))
    browser.visit(daemon.web.url)
    browser.wait_for("#audits-off", "[audit]")
    browser.click("#paths")
    wait_until(lambda: np.ptp(browser.colour_at(0.5, 0.9)) > 80)  # a bright colour, on a grey street

    browser.click("[data-kind=zone] .summary")
    browser.type(".selected [name=loiter_seconds]", "45")
    browser.click("[data-kind=line] .summary")
    browser.find(".selected [name=anchor]").send_keys("Top")
    browser.find(".selected [name=wrong_way]").send_keys("Out")
    browser.type(".selected [name=dead_band]", "0.05")
    assert not browser.find(".selected [name=classes]").is_enabled() and browser.texts(".offer") == []
    browser.click(".selected .flip")
    browser.wait_for(".offer", "Swap its totals")
    browser.click(".selected .offer")
    browser.find("#view").send_keys("Straight")
    browser.click("#drag-size")
    browser.drag((0.4, 0.2), (0.5, 0.45))
    camera = saved(browser, daemon)
    assert camera.lines["road"] == LineConfig(
        points=((0.8, 0.5), (0.2, 0.5)), anchor="top", dead_band=0.05, wrong_way="out"
    )
    assert (camera.zones["kerb"].loiter_seconds, camera.view) == (45, "overhead")
    assert near(camera.object_size, (0.1, 0.25))
    assert daemon.totals("street")["road"].outward >= 30

    wait_until(lambda: daemon.snapshot("street"))
    browser.click("#reset-all")
    browser.click("#confirm-no")
    assert daemon.totals("street")["road"].outward >= 30
    browser.click("#reset-all")
    browser.click("#confirm-yes")
    wait_until(lambda: daemon.totals("street")["road"].outward < 30)


def test_a_finger_draws_on_a_phone(browser, start):
    daemon = start(shapes="", fps=EDITING_FPS)
    browser.screen(360, 740, "dark", phone=True)
    browser.visit(daemon.web.url)
    browser.click("[data-tool=line]")
    browser.drag((0.1, 0.2), (0.1, 0.5), (0.1, 0.8), pointer="touch")
    browser.click("[data-tool=zone]")
    for corner in [(0.4, 0.3), (0.8, 0.3), (0.6, 0.8), (0.4, 0.3)]:
        browser.drag(corner, pointer="touch")
    browser.drag((0.62, 0.83), (0.7, 0.85), (0.8, 0.8), pointer="touch")
    camera = saved(browser, daemon)
    assert near(camera.lines["line-1"].points, [(0.1, 0.2), (0.1, 0.8)])
    assert near(camera.zones["zone-1"].points, [(0.4, 0.3), (0.8, 0.3), (0.8, 0.8)])
    assert browser.driver.execute_script("return document.documentElement.scrollWidth") == 360


def test_the_keyboard_alone_draws_and_saves(browser, start):
    daemon = start(shapes="", fps=EDITING_FPS)
    browser.visit(daemon.web.url)
    browser.press("l", Keys.ENTER, Keys.SHIFT + Keys.LEFT, Keys.TAB, Keys.UP, Keys.UP)
    browser.press(Keys.TAB, Keys.TAB, Keys.ENTER, Keys.SHIFT + Keys.RIGHT, Keys.CONTROL + "s")
    browser.wait_for("#toast", "Saved to site.toml")
    points = load_config(daemon.config_path).cameras["street"].lines["line-1"].points
    assert points == ((0.45, 0.29), (0.5, 0.545), (0.45, 0.8))


def test_an_unreliable_line_shows_on_the_page_in_health_and_in_the_metrics(browser, start, broker, monkeypatch):
    judged = {"road": LineHealth(reliable=True, unexplained=0.1)}
    monkeypatch.setattr(Camera, "line_health", property(lambda camera: judged))
    with Recorder(broker) as seen:
        daemon = start(fps=4)
        browser.visit(daemon.web.url)
        assert browser.texts(".caution") == []
        judged["road"] = LineHealth(reliable=False, unexplained=0.62)
        browser.wait_for(".caution", "unreliable now: 62%")
        seen.wait(lambda: b'"lines":{"road":{"reliable":false,"unexplained":0.62}}' in seen.last("/health"))
    metrics = ask(daemon.web, "/metrics").body.decode()
    assert 'edgetrack_line_reliable{camera="street",line="road"} 0\n' in metrics
    assert 'edgetrack_line_unexplained_ratio{camera="street",line="road"} 0.62\n' in metrics


def test_the_history_is_shown_line_by_line_with_downtime_as_missing_and_can_be_downloaded(
    browser, start, broker, tmp_path
):
    shapes = "".join(f"[cameras.street.lines.{name}]\npoints = [[0.1, 0.02], [0.2, 0.02]]\n" for name in ("a", "b"))
    shapes += "[areas.shop]\nlines = ['street/a']\ncapacity = 9\n"
    config = load_config(site_file(tmp_path, broker, shapes=shapes))
    with box(config, datetime.fromtimestamp(config.calendar.parse("2026-03-02T08:00", 0), UTC).isoformat()) as earlier:
        earlier.run(15, each=lambda: [earlier.cross(line=line, camera="street") for line in "aab"])
        earlier.run(15)
    browser.visit(start(shapes=shapes, fps=EDITING_FPS).web.url)
    browser.wait_for("#areas li", "0 of 9 inside shop")
    wait_until(lambda: browser.texts("#figures .in") == ["0", "0"])
    browser.click("[data-span=dates]")
    for field in ("#first-day", "#last-day"):
        script = "arguments[0].value = '2026-03-02'; arguments[0].dispatchEvent(new Event('change'))"
        browser.driver.execute_script(script, browser.find(field))
    wait_until(lambda: browser.texts("#figures .in") == ["30", "15"] and len(browser.texts("#chart g")) == 96)
    browser.click("#figures tr:last-child button")
    tips = [text.partition(": ")[2] for text in browser.texts("#chart g")]
    assert tips[31:35] == ["not counted", "15 in, 0 out", "0 in, 0 out", "not counted"]
    assert len(browser.texts("#chart .missing")) == 94

    for form, content in (("csv", ",gate,street,b,15,0,1.00,"), ("html", "<h2>street / b</h2>")):
        assert content in browser.download(f"#get-{form}", tmp_path, f"counts-2026-03-02.{form}").read_text()


def test_the_html_report_stands_alone_and_tells_missing_from_zero(browser, tmp_path):
    config = site(tmp_path, cameras={"door": camera(HOSTILE)})
    for day, crossings in (("02", 1), ("09", 2)):  # two Mondays, on one of which the line has a bad hour
        with box(config, f"2026-03-{day}T00:00Z") as monday:
            monday.run(9 * 60)
            monday.run(10, each=lambda: [monday.cross(line=HOSTILE) for _ in range(crossings)])  # noqa: B023
            monday.scene("line_unreliable" if crossings == 2 else "line_reliable", HOSTILE)
            monday.run(50)
            monday.scene("line_reliable", HOSTILE)
            monday.run(14 * 60)
    (tmp_path / "report.html").write_text(report(config, format="html"))
    browser.driver.get((tmp_path / "report.html").as_uri())
    assert browser.texts("h2") == [f"door / {HOSTILE}"]
    assert browser.texts("figcaption b") == [
        "By hour, on average",
        "By day",
        "In, by weekday and hour, on average",
        "In, against the week before",
    ]
    assert browser.texts(".heat tr:nth-child(2) td") == ["0"] * 9 + ["15"] + ["0"] * 14
    assert (len(browser.texts(".heat .missing")), browser.texts(".heat .unreliable")) == (6 * 24, ["15"])
    browser.wait_for("section p", "20 in, against 10 the week before (+100%), on the 1 of 7 days")
    fetched = (
        "return [document.images.length, document.scripts.length, performance.getEntriesByType('resource').length]"
    )
    assert browser.driver.execute_script(fetched) == [0, 0, 0]
