"""A notebook can do what the commands do."""

import dataclasses
from contextlib import closing
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from rigwatch import api
from rigwatch.daemon import api as released
from rigwatch.daemon.records import codec
from rigwatch.daemon.store.outbox import Store
from rigwatch.models.machine.description import Machine
from tests.support import (
    RATE_HZ,
    ROOT,
    START_S,
    folder_config,
    noise,
    rigwatch,
    tone,
    velocity_tone_g,
    watch,
    write_wav,
)

ROUGH_G = velocity_tone_g(40, 9) + noise(0.01)


@pytest.fixture
def table(tmp_path):
    columns = [np.arange(RATE_HZ) / RATE_HZ, ROUGH_G * 9.80665, noise(0.01), np.full(RATE_HZ, 41)]
    header = "Start: 2024-03-15 10:00:00\nSpeed: 2400 rpm\nt [s],DE [m/s2],NDE [g],oil [°C]"
    np.savetxt(tmp_path / "a.csv", np.transpose(columns), "%.7f", ",", header=header, comments="")
    return tmp_path / "a.csv"


def test_both_modules_offer_the_same_names_and_the_manual_has_each():
    manual = (ROOT / "docs/python.md").read_text()
    assert api.__all__ == released.__all__
    assert [name for name in api.__all__ if f"`{name}" not in manual] == []


def test_a_recording_has_its_samples_names_units_rate_and_start(table):
    recording = api.read(str(table), timezone="Europe/Athens")
    assert (recording.names, recording.units) == (("DE", "NDE", "oil"), ("m/s2", "g", "°C"))
    assert (recording.rate_hz, recording.duration_s, recording.speed_rpm) == (RATE_HZ, 1, 2400)
    assert recording.start == datetime(2024, 3, 15, 8, tzinfo=UTC)
    assert recording["DE"] == pytest.approx(ROUGH_G * 9.80665, abs=1e-5)
    assert "DE (m/s2)" in repr(recording)


def test_a_path_and_a_recording_give_the_commands_report(table):
    printed = rigwatch("analyze", table, "--iso", "class-2", "--json").stdout
    for source in (table, str(table), api.read(table)):
        assert api.analyze(source, iso="class-2") == codec.REPORT.validate_json(printed)


def test_a_changed_copy_of_a_recording_is_analysed_as_changed(table):
    recording = api.read(table)
    half = dataclasses.replace(recording, samples=recording.samples[:, : RATE_HZ // 2] / 2)
    report = api.analyze(half)
    assert report.duration_s == 0.5
    assert report.channels[0].velocity_rms_mm_s == pytest.approx(4.5, rel=0.01)


def test_a_config_gives_the_machine_and_its_sources_unit_and_scale(tmp_path):
    config = folder_config(tmp_path, '[machine.fan]\nrpm = 2400\niso = "class-4"')
    config.write_text(config.read_text().replace('unit = "g"', 'unit = "g"\nscale = 10'))
    path = write_wav(tmp_path / "in/a.wav", ROUGH_G / 10)
    for source in (path, api.read(path), api.read(path, scale=10)):
        [rig], [fan] = (
            api.analyze(source, config=config, machine=m).channels for m in ("rig", "fan")
        )
        assert rig.velocity_rms_mm_s == pytest.approx(9, rel=0.01)
        assert (rig.iso_zone, fan.iso_zone) == ("D", "C")
    with pytest.raises(api.InputError, match="Choose from: rig, fan"):
        api.analyze(path, config=config)


def test_no_record_of_a_file_is_dropped_in_silence(data, caplog):
    path = data / "field/more/runs_in_groups.tdms"
    assert [each.start.hour for each in api.read_all(path)] == [10, 11, 12]
    assert "read_all" in api.read(path).warnings[0]
    assert api.analyze(path).channels[0].rms_g == pytest.approx(0.2124, rel=0.01)
    assert "worst of 3 records" in caplog.text


def test_a_report_prints_its_conclusions_in_a_few_lines_and_an_arrays_is_dated_now():
    before = datetime.now(UTC).replace(microsecond=0)
    report = api.analyze(ROUGH_G, RATE_HZ, unit="g", rpm=2400, iso="class-2")
    assert report.time >= before
    assert len(repr(report)) < 800
    assert all(word in str(report) for word in ("2400 rpm", "zone D", "unbalance", "TRIP"))
    assert "No all-clear" in str(api.analyze(ROUGH_G / 20, RATE_HZ, rpm=2400))


def test_a_folder_or_its_config_is_replayed_in_order(tmp_path):
    config = folder_config(tmp_path)
    for hour, mm_s in enumerate([1, 1, 9, 9, 9, 9]):
        signal = velocity_tone_g(40, mm_s) + noise(0.01, seed=hour)
        write_wav(tmp_path / f"in/20240101T0{hour}0000Z.wav", signal)
    (tmp_path / "in/20240101T090000Z.wav").write_text("?")
    for played in (
        api.replay(config),
        api.replay(tmp_path / "in", config=config),
        api.replay(tmp_path / "in", unit="g", rpm=2400, iso="class-1"),
    ):
        frame = pd.DataFrame(played.columns())
        assert [*frame.time.dt.hour] == [0, 1, 2, 3, 4, 5]
        assert [*frame.velocity_rms_mm_s] == pytest.approx([1, 1, 9, 9, 9, 9], rel=0.05)
        assert (frame.alarm.iloc[0], frame.alarm.iloc[-1]) == ("", "trip")
        assert ("iso_zone", "trip") in {(event.kind, event.level) for event in played.events}
        assert [path.name for path in played.passed_over] == ["20240101T090000Z.wav"]


def test_a_stores_history_is_columns_that_pandas_takes(tmp_path):
    config = folder_config(tmp_path)
    (tmp_path / "state").mkdir()
    with closing(Store(tmp_path / "state")) as store:
        for name in ("rig", "fan"):
            for outcome in watch(
                Machine(name), [tone(40, n * 2**0.5) for n in (1, 2, 3)], every_s=60
            ):
                store.commit(outcome)
    frame = pd.DataFrame(api.history(config, "rig"))
    assert [*frame.rms_g] == pytest.approx([1, 2, 3], rel=1e-3)
    assert frame.time.iloc[0].tz_localize("UTC").timestamp() == START_S
    later = api.history(tmp_path / "state", start=datetime.fromtimestamp(START_S + 61, UTC))
    assert sorted(later["machine"]) == ["fan", "rig"]
    assert pd.DataFrame(api.history(config, stop="2000-01-01")).empty
    with pytest.raises(api.InputError, match='Did you mean "rig"'):
        api.history(config, "rigg")


def test_a_late_report_is_marked_in_the_history(tmp_path):
    with closing(Store(tmp_path)) as store:
        first, second = watch(Machine("rig"), [tone(40, 1)] * 2, every_s=60)
        store.commit(second)
        store.commit(
            dataclasses.replace(first, report=dataclasses.replace(first.report, late=True))
        )
    assert api.history(tmp_path)["late"].tolist() == [True, False]


def test_a_6205_has_the_frequencies_that_case_western_gives():
    lines = api.bearing("SKF 6205-2RS", 1797)
    assert (lines.bpfo_hz, lines.bpfi_hz) == pytest.approx((107.36, 162.19), abs=0.05)
    with pytest.raises(api.InputError, match="banana"):
        api.bearing("banana", 1797)


@pytest.mark.parametrize(
    ("quantity", "unit", "peak"),
    [("acceleration", "g", 1), ("velocity", "mm/s", 31.216), ("displacement", "µm", 99.362)],
)
@pytest.mark.parametrize(("given", "size"), [("g", 1), ("m/s2", 9.80665), ("mm/s", 31.216)])
def test_one_g_at_50_hz_is_31_mm_s_and_99_um(quantity, unit, peak, given, size):
    found = api.spectrum(tone(50, size, duration_s=8), RATE_HZ, unit=given, quantity=quantity)
    frequency_hz, amplitude = found
    assert (frequency_hz[amplitude.argmax()], found.unit) == (pytest.approx(50, abs=0.1), unit)
    # A tone between two bins reads up to 15 % low, but their power holds.
    assert np.sqrt(np.sum(amplitude**2) / 1.5) == pytest.approx(peak, rel=0.005)


def test_a_spectrum_is_of_the_named_channel_and_needs_a_unit_to_integrate(table):
    assert api.spectrum(api.read(table)).name == "DE"
    assert api.spectrum(api.read(table), channel="NDE").amplitude.max() < 0.01
    with pytest.raises(api.InputError, match="unit: velocity needs"):
        api.spectrum(ROUGH_G, RATE_HZ, quantity="velocity")


def test_one_column_needs_no_list_and_an_unknown_speed_is_bad_input(tmp_path):
    samples = np.random.default_rng(0).normal(0, 1, (256, 2))
    np.savetxt(tmp_path / "a.csv", samples, delimiter=",", header="DE,NDE", comments="")
    for column in ("NDE", 2):
        assert api.read(tmp_path / "a.csv", rate_hz=1000, columns=column).names == ("NDE",)
    with pytest.raises(api.InputError, match="rpm"):
        api.bearing("6205", None)


@pytest.mark.parametrize("as_index", [False, True])
@pytest.mark.parametrize("zone", ["seconds", None, "Europe/Athens"])
def test_a_dataframes_times_give_the_rate_and_are_no_sensor(zone, as_index):
    times = np.arange(RATE_HZ) / RATE_HZ
    if zone != "seconds":
        times = pd.Timestamp("2024-03-15 10:00", tz=zone) + pd.to_timedelta(times, "s")
    frame = pd.DataFrame({"time": times, "DE [m/s2]": ROUGH_G * 9.80665, "site": "north"})
    report = api.analyze(frame.set_index("time") if as_index else frame)
    assert [(c.name, c.rate_hz) for c in report.channels] == [("DE", RATE_HZ)]
    assert report.channels[0].rms_g == pytest.approx(ROUGH_G.std(), rel=0.01)
    if zone != "seconds":
        assert report.time.astimezone(UTC).hour == (8 if zone else 10)


def test_a_dataframe_with_no_names_or_times_is_read_as_its_array_is():
    frame = pd.DataFrame(np.column_stack([ROUGH_G, noise(0.01)]))
    as_frame, as_array = (api.analyze(each, RATE_HZ, unit="g") for each in (frame, frame.values))
    assert as_frame.channels == as_array.channels
    with pytest.raises(api.InputError, match="rate_hz"):
        api.analyze(frame)
