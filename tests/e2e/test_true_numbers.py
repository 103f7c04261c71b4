"""Cursors and zooms against known tones, in short and long recordings and in a report."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser import browsing, plotted, viewing
from tests.servers import eventually
from tests.support import noise, rigwatch, write_wav

RATE_HZ, LENGTHS_S = 25_600, (0.5, 10, 60, 120)
TONE_HZ, TONE_G, CARRIER_HZ, STRIKE_HZ, STRIKE_G = 712.345, 0.1, 8000.37, 127.31, 0.05
FLAGS = ("--unit", "g", "--rpm", "1800")


def signal_g(time_s):
    """Four harmonics, and a carrier whose envelope has six lines and a larger, slow drift."""
    tones = sum(TONE_G * np.sin(2 * np.pi * n * TONE_HZ * time_s + n) for n in range(1, 5))
    envelope = 1 + sum(STRIKE_G * np.cos(2 * np.pi * n * STRIKE_HZ * time_s) for n in range(1, 7))
    envelope += 0.3 * np.cos(2 * np.pi * 0.1 * time_s)
    return tones + envelope * np.sin(2 * np.pi * CARRIER_HZ * time_s)


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder = tmp_path_factory.mktemp("numbers")
    samples_g = signal_g(np.arange(max(LENGTHS_S) * RATE_HZ) / RATE_HZ)
    samples_g += noise(5e-4, samples_g.size)
    paths = [
        write_wav(folder / f"{length_s}.wav", samples_g[: int(length_s * RATE_HZ)], rate_hz=RATE_HZ)
        for length_s in LENGTHS_S
    ]
    with viewing(folder, *paths, *FLAGS) as url, browsing(url, folder.as_uri()) as page:
        page.get_by_label("Band from").fill("6500")
        page.get_by_label("Band from").press("Enter")
        expect(page.locator(".envelope > .caption")).to_contain_text("6500 to 12800 Hz")
        yield SimpleNamespace(page=page, folder=folder)


@pytest.fixture(params=LENGTHS_S)
def length_s(request, bench):
    bench.page.get_by_label("From", exact=True).select_option(label=f"{request.param}.wav")
    expect(bench.page.locator("h1")).to_have_text(f"{request.param}.wav")
    return request.param


def zoom(page, chart, low, high):
    change = {"xaxis.range[0]": low, "xaxis.range[1]": high}
    page.locator(f".{chart} .plot").evaluate(
        "(p, change) => void Plotly.relayout(p, change)", change
    )
    eventually(lambda: plotted(page, chart, "plot.layout.xaxis.range") == [low, high])
    expect(page.locator(f".{chart} .thinned")).not_to_contain_text("Fetching")


def zoom_out(page, chart):
    page.locator(f".{chart} .nsewdrag").hover()
    page.locator(f".{chart}").get_by_role("button", name="Autoscale").click()


def harmonics(page, chart, hz):
    """The frequency that a click near `hz` gives, and the readings of it and of its harmonics."""
    area, readout = page.locator(f".{chart} .nsewdrag"), page.locator(f".{chart} .readout")
    page.locator(f".{chart} .plot").press("Escape")
    box, (low, high) = area.bounding_box(), plotted(page, chart, "plot.layout.xaxis.range")
    area.click(position={"x": box["width"] * (hz - low) / (high - low) + 3, "y": 100})
    expect(readout).to_contain_text("order")
    page.locator(f".{chart} .plot").press("h")
    expect(page.locator(f".{chart} .thinned")).not_to_contain_text("Fetching")
    text = readout.inner_text()
    return float(text.split()[0]), re.findall(r": ((?:under )?[\d.e-]+)", text)


def check_waveform(page, from_s):
    zoom(page, "waveform", from_s, from_s + 0.004)
    trace = plotted(page, "waveform", "(({x0, dx, y}) => ({x0, dx, y}))(plot.data[0])")
    time_s = trace["x0"] + trace["dx"] * np.arange(len(trace["y"]))
    assert trace["dx"] == pytest.approx(1 / RATE_HZ)
    assert time_s[0] <= from_s < from_s + 0.004 <= time_s[-1] + 1e-9
    assert trace["y"] == pytest.approx(signal_g(time_s), abs=0.005)


def test_cursors_and_zooms_are_true_within_one_percent(bench, length_s):
    page = bench.page
    for chart, hz, peak_g, count in (
        ("spectrum", TONE_HZ, TONE_G, 4),
        ("envelope", STRIKE_HZ, STRIKE_G, 6),
    ):
        read_hz, sizes = harmonics(page, chart, hz)
        assert read_hz == pytest.approx(hz, abs=0.05 / length_s)
        assert [float(size) for size in sizes[:count]] == pytest.approx([peak_g] * count, 0.01)
        assert float(sizes[count]) < 0.01 * peak_g

    zoom(page, "spectrum", 4 * TONE_HZ - 10 / length_s, 4 * TONE_HZ + 10 / length_s)
    hz, size_g = np.array(plotted(page, "spectrum", "[plot.data[0].x, plot.data[0].y]"))
    assert np.diff(hz) == pytest.approx(1 / length_s)
    # The main lobe of a Hann taper.
    off_bins = (hz - 4 * TONE_HZ) * length_s
    lobe_g = TONE_G * np.abs(np.sinc(off_bins) / (1 - off_bins**2))
    assert size_g == pytest.approx(lobe_g, abs=0.01 * TONE_G)
    zoom_out(page, "spectrum")
    check_waveform(page, 0.9 * length_s)


def test_harmonics_start_on_a_line_and_not_on_the_envelopes_drift(bench):
    page = bench.page
    page.get_by_label("From", exact=True).select_option(label="10.wav")
    expect(page.locator("h1")).to_have_text("10.wav")
    for key in ("Escape", "h"):
        page.locator(".envelope .plot").press(key)
    order = float(page.locator(".envelope .readout").inner_text().split()[0]) / STRIKE_HZ
    assert order == pytest.approx(round(order), abs=0.001)
    assert 1 <= round(order) <= 6


def test_a_report_is_true_in_full_where_it_has_room_and_says_where_it_has_none(bench):
    page = bench.page
    for length_s in (10, 120):
        out = bench.folder / f"{length_s}.html"
        rigwatch("analyze", bench.folder / f"{length_s}.wav", *FLAGS, "--report", out)
        page.goto(out.as_uri())
        plotted(page, "waveform", "null")
        _, sizes = harmonics(page, "spectrum", TONE_HZ)
        assert [float(size) for size in sizes[:4]] == pytest.approx([TONE_G] * 4, 0.01)
        if length_s == 10:
            check_waveform(page, 9)
    assert float(sizes[4].removeprefix("under ")) < 0.01 * TONE_G
    zoom(page, "waveform", 100, 100.1)
    expect(page.locator(".waveform .thinned")).to_contain_text("Only the extremes are drawn")
    assert plotted(page, "waveform", "plot.data[0].fill") == "toself"
