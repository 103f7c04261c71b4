import json
import re
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser import browsing, plotted, tab
from tests.servers import eventually, free_port
from tests.support import (
    RIGWATCH,
    daemon,
    folder_config,
    reports,
    rigwatch,
    velocity_tone_g,
    write_wav,
)

NOTE = 'Heard it too. <img src=x onerror="alert(1)"> Spare ordered, größe 1207'
# SKF's figure for a 1207 EKTN9 at 2400 rpm.
BPFO_HZ = 251.41
TALLEST = "plot.data[0].x[plot.data[0].y.indexOf(Math.max(...plot.data[0].y))]"


def test_the_demos_alarm_is_seen_with_evidence_acknowledged_and_published(tmp_path, broker, influx):
    log = tmp_path / "log"
    command = [RIGWATCH, "demo", "--mqtt", broker.url, "--influxdb", influx.url]
    with log.open("w") as stream, broker.listen() as messages:
        demo = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=stream)
        try:
            url = eventually(lambda: re.search(r"http://127\S+/\n", log.read_text()))[0].strip()
            with browsing(url) as page:
                see_and_acknowledge(page, tmp_path)

            def told():
                events = [json.loads(text) for topic, text in messages if topic.endswith("/event")]
                return [e for e in events if e["change"] == "acknowledged"]

            event = eventually(told)[0]
            assert (event["id"], event["note"]) == ("bearing_outer_race-front", NOTE)
            query = "SELECT * FROM alarm WHERE kind='bearing_outer_race' AND change='acknowledged'"
            row = eventually(lambda: influx.query(query))[0]
            assert (row["note"], row["by"]) == (NOTE, "Ana")
        finally:
            demo.terminate()
            demo.wait()


def see_and_acknowledge(page, folder):
    cause = page.locator(".cause", has_text="Bearing damage on the outer race: front")
    cause.get_by_role("button", name="See the evidence").click(timeout=90_000)
    expect(page.locator(".cause")).to_have_count(1)
    expect(page.locator(".envelope .annotation", has_text="2× BPFO")).to_be_visible()
    assert plotted(page, "envelope", TALLEST) == pytest.approx(BPFO_HZ, rel=0.01)
    expect(page.get_by_label("Sensor").first).to_have_value(re.compile("front"))

    box = page.locator(".envelope .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 100, steps=3)
    page.mouse.up()
    eventually(lambda: plotted(page, "envelope", "plot.layout.xaxis.range[0]") > 0)
    zoom = plotted(page, "envelope", "plot.layout.xaxis.range")

    cause.get_by_role("button", name="Acknowledge").click()
    page.get_by_label("Note").fill(NOTE)
    page.get_by_label("Your name").fill("Ana")
    caption = page.locator(".evidence > .caption")
    expect(caption).not_to_have_text(caption.inner_text())
    assert plotted(page, "envelope", "plot.layout.xaxis.range") == zoom
    # The bearing may have got worse meanwhile, and then the dialog asks once more.
    for _ in range(5):
        with page.expect_response("**/actions?") as answer:
            page.locator("#action").get_by_role("button", name="Acknowledge").click()
        if answer.value.status != 409:
            break
    tab(page, "Trends")
    expect(page.locator(".trends .grid > *").first).to_have_class(re.compile("defects"))
    tab(page, "Records")
    expect(page.get_by_role("cell", name=f"{NOTE} (Ana)").first).to_be_visible()

    with page.expect_download(timeout=90_000) as download:
        saved = page.locator("tr", has=page.get_by_role("cell", name="alarm", exact=True))
        saved.get_by_role("button", name="Download").last.click(timeout=90_000)
    capture = folder / download.value.suggested_filename
    download.value.save_as(capture)
    finding = reports("analyze", capture)[0]["findings"][0]
    assert (finding["fault"], finding["component"]) == ("bearing_outer_race", "front")


def test_a_phone_with_the_token_sees_the_worst_first_and_notices_a_lost_daemon(tmp_path):
    port, token, name = free_port(), "correct-horse-battery", "<i>Pump</i> 1/2"
    config = folder_config(
        tmp_path,
        f'sensor.a.channel = 1\n[machine."{name}"]\nrpm = 2400\niso = "class-1"\n'
        'sensor."<b>x</b>".channel = 2\nsensor.y.channel = 1\n'
        f'[web]\nlisten = "127.0.0.1:{port}"\ntoken = "{token}"',
    )
    signals = [velocity_tone_g(40, mm_s, duration_s=5) for mm_s in (0.5, 8)]
    write_wav(tmp_path / "in" / "20040101T000000Z.wav", *signals)
    phone = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "color_scheme": "dark"}
    with daemon(config) as process:
        eventually(lambda: "the page is at" in (tmp_path / "log").read_text())
        with browsing(f"http://127.0.0.1:{port}/", **phone) as page:
            page.get_by_label("Token", exact=True).fill(token)
            page.get_by_role("button", name="Open").click()
            expect(page.locator(".when").first).to_have_text("Stop the machine now")
            expect(page.locator(".card h2")).to_have_text([name, "rig"])
            expect(page.locator(".card").last).to_contain_text(re.compile(r"data is \d+ years old"))

            page.get_by_role("button", name="See the evidence").first.click()
            expect(page.locator(".evidence .grid > *").first).to_have_class(re.compile("spectrum"))
            page.get_by_role("button", name="Orders").click()
            assert plotted(page, "spectrum", TALLEST) == pytest.approx(1, abs=0.01)
            assert plotted(page, "spectrum", "Math.max(...plot.data[0].y)") == pytest.approx(
                8, 0.01
            )
            assert page.evaluate("document.documentElement.scrollWidth") == 360
            tab(page, "Trends")
            expect(page.locator(".level .legendtext").first).to_have_text("<b>x</b>")
            assert page.evaluate("document.documentElement.scrollWidth") == 360

            page.get_by_role("button", name="Shelve").first.click()
            page.locator("#action").get_by_role("button", name="Shelve").click()
            expect(page.locator(".handled").first).to_contain_text("Shelved until")
            tab(page, "Records")
            page.get_by_role("button", name="Relearn the baseline").click()
            page.get_by_role("button", name="Relearn", exact=True).click()
            expect(page.get_by_role("cell", name="Relearned")).to_be_visible()
            for title in ("Alarms", "History"):
                panel = page.locator(".panel", has=page.get_by_role("heading", name=title))
                box = panel.get_by_role("cell", name="ISO zone D").first.bounding_box()
                assert 0 < box["x"] < box["x"] + box["width"] < 360

            process.terminate()
            assert process.wait() == 0
            expect(page.get_by_text("No contact with rigwatch")).to_be_visible()
    assert token not in (tmp_path / "log").read_text()


def test_twenty_machines_fit_a_laptops_screen_and_each_leads_to_its_own_page(tmp_path):
    port, names = free_port(), [f"<b>Cooling water pump</b> {n}" for n in range(2, 21)]
    machines = "".join(
        f'[machine."{name}"]\nrpm = 2400\niso = "class-1"\nsensor.a.channel = {n}\n'
        for n, name in enumerate(names, 2)
    )
    tables = f'sensor.a.channel = 1\n{machines}[web]\nlisten = "127.0.0.1:{port}"'
    config = folder_config(tmp_path, tables)
    signals = [velocity_tone_g(40, mm_s, duration_s=5) for mm_s in [0.5] * 19 + [8]]
    write_wav(tmp_path / "in" / "20040101T000000Z.wav", *signals)
    with daemon(config):
        eventually(lambda: "the page is at" in (tmp_path / "log").read_text())
        with browsing(f"http://127.0.0.1:{port}/", viewport={"width": 1366, "height": 700}) as page:
            rows = page.locator(".fleet tbody tr")
            expect(rows).to_contain_text([re.compile(r"Data \d+ years old")] * 20)
            expect(rows.first).to_contain_text(re.compile("Stop now.*Stop the machine now.*New"))
            expect(page.locator(".fleet")).not_to_contain_text("Good")
            expect(rows.last).to_be_in_viewport(ratio=1)
            page.set_viewport_size({"width": 360, "height": 740})
            expect(rows.first.get_by_text("Stop the machine now")).to_be_in_viewport(ratio=1)
            rows.first.get_by_role("link").click()
            expect(page.locator(".card h2")).to_have_text(names[-1])


def test_analyze_writes_one_file_that_draws_the_evidence_and_keeps_names_as_text(tmp_path):
    time_s = np.arange(25600) / 25600
    ringing = np.exp(-800 * (time_s % (1 / BPFO_HZ))) * np.sin(2 * np.pi * 4000 * time_s)
    samples_g = ringing + np.random.default_rng(0).normal(0, 0.1, time_s.size)
    path = write_wav(tmp_path / "<!--<script>.wav", samples_g, rate_hz=25600)
    out = tmp_path / "out.html"
    flags = ("--unit", "g", "--rpm", 2400, "--bearing", "1207 EKTN9", "--report", out)
    rigwatch("analyze", path, tmp_path / "gone.wav", *flags, status=2)
    with browsing(out.as_uri()) as page:
        expect(page.locator(".cause h3").first).to_contain_text("outer race")
        expect(page.get_by_text(path.name)).to_be_visible()
        expect(page.get_by_text(re.compile("Left out: .*gone.wav"))).to_be_visible()
        assert plotted(page, "envelope", TALLEST) == pytest.approx(BPFO_HZ, abs=1)


def test_replay_reports_the_history_and_plots_the_last_running_window(tmp_path):
    config, out = folder_config(tmp_path), tmp_path / "out.html"
    for minute, mm_s in enumerate([1, 1, 3, 3, 3]):
        write_wav(tmp_path / "in" / f"20040101T000{minute}00Z.wav", velocity_tone_g(40, mm_s))
    write_wav(tmp_path / "in" / "20040101T000500Z.wav", np.zeros(5120))
    rigwatch("replay", config, "--report", out)
    with browsing(out.as_uri(), timezone_id="Europe/Athens") as page:
        assert plotted(page, "level", "plot.data[0].y")[:5] == pytest.approx([1, 1, 3, 3, 3], 0.01)
        assert plotted(page, "level", "plot.data[0].x[0]").startswith("2004-01-01T02:00")
        assert plotted(page, "spectrum", TALLEST) == 40
        expect(page.get_by_role("cell", name="Alarm raised")).to_be_visible()


@pytest.mark.parametrize("command", ["analyze", "replay"])
def test_a_report_tells_of_a_gap_in_its_recording(tmp_path, command):
    config, out = folder_config(tmp_path), tmp_path / "out.html"
    samples_g = velocity_tone_g(40, 1, duration_s=3)
    samples_g[5120] = np.nan
    path = write_wav(tmp_path / "in" / "a.wav", samples_g)
    rigwatch(command, path if command == "analyze" else config, "--report", out)
    with browsing(out.as_uri()) as page:
        expect(page.get_by_text("1 empty or unreadable value")).to_be_visible()


def test_a_forgotten_report_name_does_not_overwrite_a_recording(tmp_path):
    paths = [write_wav(tmp_path / name, velocity_tone_g(40, 1)) for name in ("a.wav", "b.wav")]
    assert "must end in .html" in rigwatch("analyze", "--report", *paths, status=2).stderr
    assert paths[0].read_bytes().startswith(b"RIFF")
