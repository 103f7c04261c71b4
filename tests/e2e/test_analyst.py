"""The analyst's plots against known signals, on one daemon, one `view` and one browser."""

import csv
import re
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser import browsing, plotted, tab, viewing
from tests.servers import eventually, free_port
from tests.support import (
    RATE_HZ,
    daemon,
    folder_config,
    noise,
    reports,
    run_up,
    tone,
    write_wav,
)

TABLES = """baseline_windows = 4
confirm_windows = 1
bearing.front.designation = "1207 EKTN9"
sensor.h = { channel = 1, bearing = "front", direction = "horizontal" }
sensor.v = { channel = 2, bearing = "front", direction = "vertical" }
"""
G_PER_UM = 1e-6 * (2 * np.pi * 40) ** 2 / 9.80665
# The line at 2000 Hz on each day, of which the first is the baseline's.
DAYS_G = {1: 0.02, 2: 0.022, 3: 0.024, 4: 0.2}


def machine_g(line_g, seed):
    """An ellipse of 4 by 2 µm at 40 Hz, and a carrier of 0.1 g that 93 Hz modulates by 30 %."""
    carrier = tone(800, 0.1) * (1 + tone(93, 0.3))
    across = tone(40, 4 * G_PER_UM) + tone(2000, line_g) + carrier + noise(0.002, seed=seed)
    return across, tone(40, 2 * G_PER_UM, phase=0.3 + np.pi / 2) + noise(0.002, seed=seed + 50)


def recordings(folder):
    acceleration_g, speed_rpm = run_up(600, 3000, 20)
    acceleration_g += noise(2e-4, acceleration_g.size)
    table = np.column_stack([np.arange(speed_rpm.size) / RATE_HZ, acceleration_g, speed_rpm])
    header = "time [s],x [g],speed [rpm]"
    np.savetxt(folder / "run-up.csv", table, "%.8g", ",", header=header, comments="")
    lines = {500.4: 0.5, 470.4: 0.1, 530.4: 0.2, 1000.8: 0.25}
    gear_g = sum(tone(hz, peak_g) for hz, peak_g in lines.items()) + noise(0.001)
    write_wav(folder / "<b>gear.wav", gear_g)
    write_wav(folder / "good.wav", tone(500, 0.05) + noise(0.001))
    return [folder / name for name in ("<b>gear.wav", "good.wav", "run-up.csv")]


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("analyst"), free_port()
    live = f"http://127.0.0.1:{port}/"
    config = folder_config(folder, f'{TABLES}[web]\nlisten = "127.0.0.1:{port}"')
    for seed, day in enumerate([1, 1, 1, 1, 2, 3, 4]):
        name = f"2024030{day}T12000{seed}Z.wav"
        write_wav(folder / "in" / name, *machine_g(DAYS_G[day], seed))
    flags = ["--unit", "g", "--rpm", "1800"]
    with daemon(config), viewing(folder, *recordings(folder), *flags) as view:
        eventually(lambda: len(list(folder.glob("state/captures/*-daily.npz"))) == 3)
        with browsing(
            live, view, folder.as_uri(), has_touch=True, timezone_id="Asia/Tokyo"
        ) as page:
            yield SimpleNamespace(page=page, live=live, view=view, folder=folder)


def opened(bench, url):
    bench.page.goto(url)
    plotted(bench.page, "waveform", "null")
    return bench.page


def curve(page, chart, trace=0):
    return np.array(plotted(page, chart, f"[plot.data[{trace}].x, plot.data[{trace}].y]"), float)


def at(page, chart, trace, x):
    xs, ys = curve(page, chart, trace)
    return ys[np.nanargmin(np.abs(xs - x))]


def point(page, chart, x=None, share=None):
    """On the screen, at a value of the x axis or a share of its length."""
    area = page.locator(f".{chart} .nsewdrag")
    area.scroll_into_view_if_needed()
    if share is None:
        low, high = plotted(page, chart, "plot.layout.xaxis.range")
        share = (x - low) / (high - low)
    box = area.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def saved(bench, button):
    with bench.page.expect_download() as download:
        bench.page.get_by_role("button", name=button, exact=True).click()
    download.value.save_as(path := bench.folder / download.value.suggested_filename)
    return path


def test_today_lies_over_the_baseline_with_its_limits_and_the_risen_band(bench):
    page = opened(bench, bench.live)
    assert [at(page, "spectrum", n, 2000) for n in (0, 1)] == pytest.approx([0.2, 0.02], 0.03)
    # Twice the amplitude, and the band's small spread. Its slopes leave a line 7/8 of its power.
    level, limit = (curve(page, "spectrum", n).reshape(2, -1, 3)[:, :, 0] for n in (2, 3))
    band = np.abs(level[0] - 1778).argmin()
    assert level[1, band] == pytest.approx(0.2 * np.sqrt(7 / 8), 0.02)
    assert 2 < limit[1, band] / (level[1, band] / 10) < 2.3
    risen = plotted(page, "spectrum", "plot.layout.shapes.filter(s => s.name == 'risen')")
    assert any(shape["x0"] < 2000 < shape["x1"] for shape in risen)
    assert all(shape["x0"] > 1400 for shape in risen)
    expect(page.locator(".changes tbody tr").first).to_contain_text(re.compile(r"2000 Hz(19|20)\."))

    assert [at(page, "envelope", n, 93) for n in (0, 1)] == pytest.approx([0.03, 0.03], 0.03)
    assert at(page, "envelope", 2, 100) == pytest.approx(0.03, 0.03)
    assert 8 < 20 * np.log10(curve(page, "envelope", 3)[1, 9] / 0.03) < 11
    assert np.abs(curve(page, "orbit", 1)).max(axis=1) == pytest.approx([4, 2], 0.03)


def test_any_kept_day_can_be_compared_or_opened_from_a_trend(bench):
    page = bench.page
    days = page.get_by_label("Compare with").locator("option", has_text="daily")
    expect(days).to_have_count(3)
    page.get_by_label("Compare with").select_option(days.nth(1).get_attribute("value"))
    eventually(lambda: at(page, "spectrum", 1, 2000) == pytest.approx(0.024, 0.03))
    tab(page, "Trends")
    page.mouse.click(*point(page, "level", share=0.47))
    expect(page.locator(".evidence")).to_be_visible()
    expect(page.get_by_label("From", exact=True)).to_have_value(re.compile("20240302T.*daily"))
    assert at(page, "spectrum", 0, 2000) == pytest.approx(0.022, 0.03)


def test_a_tab_outlives_a_reload_and_the_way_back_leads_to_the_one_before(bench):
    page = bench.page
    tab(page, "Records")
    tab(page, "Trends")
    page.reload()
    # The line at 2000 Hz has grown tenfold, and velocity ends at 1000 Hz.
    assert plotted(page, "level", "plot.layout.yaxis.title.text") == "g RMS"
    expect(page.locator(".card")).to_be_visible()
    expect(page.locator(".evidence")).to_be_hidden()
    page.go_back()
    expect(page.get_by_role("heading", name="History")).to_be_visible()
    expect(page.locator(".trends")).to_be_hidden()


def test_the_narrowband_waterfall_follows_a_line_from_day_to_day_in_orders(bench):
    page = bench.page
    tab(page, "Trends")
    page.get_by_label("Axis").select_option("orders")
    eventually(lambda: plotted(page, "narrowband", "plot.layout.yaxis.title.text") == "orders")
    page.get_by_label("Up to").select_option("100")
    eventually(lambda: plotted(page, "narrowband", "plot.data[0].dy") > 0.05)
    step, lines_db = plotted(page, "narrowband", "[plot.data[0].dy, plot.data[0].z]")
    near = np.abs(step * np.arange(len(lines_db)) - 50) <= step
    line_g = 10 ** (np.array(lines_db)[near].max(axis=0) / 20)
    assert line_g == pytest.approx(list(DAYS_G.values()), 0.03)


def test_the_report_has_the_baseline_and_the_changes(bench):
    tab(bench.page, "Records")
    page = opened(bench, saved(bench, "Download a report").as_uri())
    assert at(page, "spectrum", 1, 2000) == pytest.approx(0.02, 0.03)
    expect(page.locator(".changes")).to_contain_text("2000 Hz")


def test_hold_keeps_its_window_through_a_change_of_sensor_and_of_band(bench):
    page = opened(bench, bench.live)
    caption = page.locator(".evidence > .caption")
    expect(caption).to_contain_text("Mar 4")
    page.get_by_role("button", name="Hold").click()
    write_wav(bench.folder / "in" / "20240304T130000Z.wav", *machine_g(0.4, 9))
    expect(page.locator(".facts")).to_contain_text("22:00:00")
    for sensor in ("v", "h"):
        page.locator(".evidence").get_by_label("Sensor").select_option(sensor)
        expect(caption).to_contain_text(f"{sensor}, Mar 4, 2024, 21:00:06")
    for hz in ("9000", "600"):
        page.get_by_label("Band from").fill(hz)
        page.get_by_label("Band from").press("Enter")
        if hz == "9000":
            expect(page.locator(".envelope .error")).to_contain_text("within 0 to 2560 Hz")
    expect(page.locator(".envelope > .caption")).to_contain_text("600 to 2560 Hz")
    assert at(page, "spectrum", 0, 2000) == pytest.approx(0.2, 0.03)
    names = plotted(page, "spectrum", "plot.data.slice(0, 2).map(trace => trace.name)")
    assert names[0] == "Mar 4, 2024, 21:00:06"
    assert names[1].startswith("Baseline, Mar 1, 2024")
    page.get_by_role("button", name="Follow").click()
    eventually(lambda: at(page, "spectrum", 0, 2000) == pytest.approx(0.4, 0.03))
    tab(page, "Trends")
    days = plotted(page, "narrowband", "plot.layout.xaxis.ticktext")
    assert len(set(days)) == len(days)


def test_cursors_read_between_the_bins_by_touch_and_by_keyboard(bench):
    page = opened(bench, bench.view)
    expect(page.locator("h1")).to_have_text("<b>gear.wav")
    expect(page.locator(".peaks tbody tr").first).to_contain_text("500.4")
    readout = page.locator(".spectrum .readout")

    def read():
        return [float(number) for number in re.findall(r"\d+\.\d+", readout.inner_text())]

    page.touchscreen.tap(*point(page, "spectrum", 504))
    expect(readout).to_contain_text("order")
    assert read()[0] == pytest.approx(500.4, abs=0.03)
    assert read()[1:] == pytest.approx([500.4 / 30, 0.5], 0.01)
    page.locator(".spectrum .plot").press("h")
    assert read()[3] == pytest.approx(0.25, 0.01)
    page.keyboard.press("s")
    page.keyboard.press("ArrowUp")
    assert read()[3] == pytest.approx(31, abs=0.05)
    page.locator(".spectrum").get_by_label("Cursor").select_option("sidebands")
    page.touchscreen.tap(*point(page, "spectrum", 536))
    eventually(lambda: read()[3] == pytest.approx(30, abs=0.05))
    assert read()[7:9] == pytest.approx([0.1, 0.2], 0.01)
    drawn = plotted(page, "spectrum", "plot.layout.shapes.filter(s => s.name == 'cursor')")
    assert sorted(s["x0"] for s in drawn) == pytest.approx(500.4 + 30 * np.arange(-3, 4), abs=0.2)
    for key in ("s", "PageDown", "PageDown", "ArrowLeft"):
        page.locator(".spectrum .plot").press(key)
    assert read()[0] == pytest.approx(999.8, abs=0.03)


def test_a_waveform_zoomed_twice_is_drawn_against_its_own_axis(bench):
    page = bench.page
    page.locator(".waveform .plot").hover()
    for _ in range(2):
        if not plotted(page, "waveform", "plot.layout.dragmode"):
            page.locator(".waveform").get_by_role("button", name="Zoom").click()
        page.mouse.move(*point(page, "waveform", share=0.2))
        page.mouse.down()
        page.mouse.move(*point(page, "waveform", share=0.6), steps=3)
        page.mouse.up()
    eventually(lambda: np.ptp(plotted(page, "waveform", "plot.layout.xaxis.range")) < 0.2)
    line, area = (page.locator(f".waveform .{n}").bounding_box() for n in ("js-line", "nsewdrag"))
    assert line["height"] > 0.8 * area["height"]


def test_each_export_reads_back_with_its_unit_and_rate_and_the_sound_plays(bench):
    [*paths, spectrum] = (saved(bench, n) for n in ("WAV", "CSV", "UFF 58", "Spectrum as CSV"))
    rms_g = np.linalg.norm([0.5, 0.1, 0.2, 0.25]) / np.sqrt(2)
    read = [report["channels"][0] for report in reports("analyze", *paths)]
    assert [c["rate_hz"] for c in read] == pytest.approx([RATE_HZ] * 3, 1e-5)
    assert [c["rms_g"] for c in read] == pytest.approx([rms_g] * 3, 0.005)
    rows = list(csv.DictReader(spectrum.read_text().splitlines()))
    tallest = max(rows, key=lambda row: float(row["acceleration [g peak]"]))
    assert (len(rows), tallest["frequency [Hz]"]) == (RATE_HZ // 2, "500")
    assert [bool(row["velocity [mm/s RMS]"]) for row in rows[:3]] == [False, True, True]

    page = bench.page
    page.evaluate(
        """() => { const { start } = AudioBufferSourceNode.prototype;
        AudioBufferSourceNode.prototype.start = function () { window.heard = this.buffer; start.call(this); }; }"""  # noqa: E501
    )
    page.get_by_role("button", name="Listen").click()
    page.get_by_role("button", name="Stop").click()
    sound = page.evaluate("[...heard.getChannelData(0)]")
    assert np.abs(np.fft.rfft(sound)).argmax() == 500


def test_a_refused_band_does_not_keep_another_file_from_opening(bench):
    page = bench.page
    page.get_by_label("Band from").fill("9000")
    page.get_by_label("Band from").press("Enter")
    expect(page.locator(".envelope .error")).to_contain_text("Not changed: the band")
    page.get_by_label("From", exact=True).select_option(label="good.wav")
    expect(page.locator("h1")).to_have_text("good.wav")
    assert at(page, "spectrum", 0, 500) == pytest.approx(0.05, 0.01)
    assert saved(bench, "WAV").name.startswith("good-")
    expect(page.locator(".envelope .error")).to_be_empty()
    opened(bench, bench.view)


def test_two_files_are_compared_in_a_chosen_band_and_in_remembered_units(bench):
    page = bench.page
    page.get_by_label("Band from").fill("400")
    page.get_by_label("Band to").fill("600")
    page.get_by_label("Band to").press("Enter")
    expect(page.locator(".envelope > .caption")).to_contain_text("400 to 600 Hz")
    # Sidebands of 0.1 and 0.2 g swing a much larger carrier's envelope by their sum.
    assert at(page, "envelope", 0, 30) == pytest.approx(0.3, 0.03)
    for label, value in (("Frequency in", "CPM"), ("Units", "in/s"), ("Amplitude", "peak")):
        page.get_by_label(label, exact=True).select_option(value)
    page = opened(bench, bench.view)
    page.get_by_label("Compare with").select_option(label="good.wav")
    expect(page.locator(".evidence > .caption")).to_contain_text("good.wav")
    expect(page.locator(".spectrum .legendtext")).to_have_text(["<b>gear.wav", "good.wav"])
    inches_s = 0.05 * 386.09 / (2 * np.pi * 500)
    page.get_by_role("button", name="Velocity").click()
    assert at(page, "spectrum", 1, 30_000) == pytest.approx(inches_s, 0.01)
    page.get_by_role("button", name="Displacement").click()
    assert at(page, "spectrum", 1, 30_000) == pytest.approx(inches_s / np.pi, 0.01)
    assert plotted(page, "spectrum", "plot.layout.yaxis.title.text") == "mils peak"


def test_a_run_up_shows_its_range_and_its_resonance_on_a_phone(bench):
    page = bench.page
    page.set_viewport_size({"width": 360, "height": 740})
    page.get_by_label("From", exact=True).select_option(label="run-up.csv")
    expect(page.locator(".facts")).to_contain_text("between 600 and 3000 rpm")
    speed_rpm, mils = curve(page, "run-up")
    assert (speed_rpm[mils.argmax()], mils.max()) == pytest.approx((1500, 100 / 25.4), 0.04)
    assert plotted(page, "run-up", "plot.layout.shapes.map(s => s.x0)") == [
        pytest.approx(1500, 0.01)
    ]
    assert [at(page, "phase", 0, rpm) for rpm in (1000, 1500, 2500)] == pytest.approx(
        [7, 90, 175], abs=5
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 360
