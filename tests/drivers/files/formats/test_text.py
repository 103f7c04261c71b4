from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats import lvm
from rigwatch.drivers.files.formats.recording import Hints
from rigwatch.drivers.files.formats.text import table
from rigwatch.drivers.files.load import FileOptions, load_all
from tests.support import noise

X, Y = noise(1, 400, 1).round(4), noise(1, 400, 2).round(4)
TIME_S = np.arange(400) / 2000
START = datetime(2024, 3, 15, 23, 59, 59, 900000, UTC)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "a.txt"

    def read(content, **options):
        text = content if isinstance(content, str | bytes) else "\n".join(content) + "\n"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return load_all(path, FileOptions(**options))

    return read


def lines(header="time [s],x [g],y [g]", times=TIME_S):
    return [header, *(f"{t},{x},{y}" for t, x, y in zip(times, X, Y, strict=True))]


@settings(max_examples=200)
@given(
    dialect=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " .", " ,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    title=st.sampled_from(["", "Pump 7, run 2\n\n", "# saved 2024\n", "Operator: J\nGain: 10\n"]),
    time=st.sampled_from([("s", 1), ("ms", 1e3), ("µs", 1e6)]),
    style=st.sampled_from(["{:.4f}", "{:.6E}", "{:+g}"]),
    flags=st.sets(st.sampled_from(["quotes", "unit row", "trailing", "blank", "padded"])),
)
def test_however_it_was_saved_the_numbers_are_the_same(
    read, dialect, encoding, end, title, time, style, flags
):
    separator, mark = dialect
    names, units = ["Time", "x", "y"], [time[0], "m/s²", "mg"]
    rows = (
        [names, units]
        if "unit row" in flags
        else [[f"{n} [{u}]" for n, u in zip(names, units, strict=True)]]
    )
    rows += [
        [style.format(v).replace(".", mark) for v in row]
        for row in zip(TIME_S * time[1], X, Y, strict=True)
    ]
    if "quotes" in flags or separator == mark:
        rows = [[f'"{cell}"' for cell in row] for row in rows]
    joint = separator + " " * ("padded" in flags)
    saved = [joint.join(row) + separator * ("trailing" in flags) for row in rows]
    if "blank" in flags:
        saved[100:100] = ["", separator * 2]
    [block] = read((title + "\n".join(saved)).replace("\n", end).encode(encoding)).blocks
    assert [(c.number, c.name, c.unit) for c in block.channels] == [
        (2, "x", "m/s2"),
        (3, "y", "mg"),
    ]
    assert block.rate_hz == 2000
    assert np.allclose(block.samples, [X, Y])


@pytest.mark.parametrize(
    ("style", "dated"),
    [
        ("%Y-%m-%dT%H:%M:%S.%fZ", True),
        ("%Y-%m-%d %H:%M:%S.%f+00:00", True),
        ("%d.%m.%Y %H:%M:%S.%f", True),
        ("%m/%d/%Y %I:%M:%S.%f %p", True),
        ("%d-%b-%y %H:%M:%S.%f", True),
        ("%d %B %Y %H:%M:%S.%f", True),
        ("%H:%M:%S.%f", False),
    ],
)
def test_stamps_give_the_rate_and_the_start_across_midnight(read, style, dated):
    loaded = read(
        lines("when,x,y", [(START + timedelta(seconds=t)).strftime(style) for t in TIME_S])
    )
    [block] = loaded.blocks
    assert (block.rate_hz, block.samples.shape, loaded.dated) == (2000, (2, 400), dated)
    assert not dated or block.start_s == pytest.approx(START.timestamp(), abs=1e-3)


@pytest.mark.parametrize("zone", ["", "Z", "+01:00"])
def test_a_long_column_of_stamps_shows_its_one_gap(read, zone):
    offsets_ms = np.delete(np.arange(20_000), 9000)
    stamps = (np.datetime64("2024-03-15T10:00:45", "ms") + offsets_ms).astype(str)
    before, after = read([f"{stamp}{zone},1.5" for stamp in stamps]).blocks
    assert (before.samples.size, after.samples.size, after.rate_hz) == (9000, 10_999, 1000)
    assert after.start_s - before.start_s == pytest.approx(9.001)


def test_a_spreadsheets_negatives_are_negative(read):
    block = read(["x", "1.5", "(2.5)", "3.5-", "\u22124.5", "\uff15.5"], rate_hz=1).longest
    assert block.samples.tolist() == [[1.5, -2.5, -3.5, -4.5, 5.5]]


def test_a_unit_within_the_cells_is_read(read):
    block = read(lines("time,x [g],y [mg]", [f"{1e3 * t:.1f} ms" for t in TIME_S])).longest
    assert ([(c.name, c.unit) for c in block.channels], block.rate_hz) == (
        [("x", "g"), ("y", "mg")],
        2000,
    )
    assert np.allclose(block.samples, [X, Y])


def test_a_sensor_that_is_named_for_a_speed_is_no_speed(read):
    block = read(lines("t,high speed shaft,DE_1500_rpm"), unit="g").longest
    assert ([channel.unit for channel in block.channels], block.speed_rpm) == (["g", "g"], None)


def test_a_vertical_sensor_is_not_in_volts(read):
    block = read(lines("t [s],Motor (H),Motor (V)"), unit="g").longest
    assert [(c.name, c.unit) for c in block.channels] == [("Motor (H)", "g"), ("Motor (V)", "g")]


def test_a_date_that_reads_two_ways_is_not_guessed(read):
    loaded = read(lines(times=[f"01/02/2024 10:00:{t:07.4f}" for t in TIME_S]))
    assert (loaded.dated, loaded.longest.rate_hz) == (False, 2000)
    assert "01/02/2024" in loaded.notes[0]


def test_unix_time_gives_away_its_unit(read):
    block = read(lines("timestamp,x,y", 1.7e12 + TIME_S * 1e3)).longest
    assert (block.rate_hz, block.start_s) == (2000, 1.7e9)


@pytest.mark.parametrize("day", [0.5, 45366.5])
def test_a_spreadsheets_days_are_not_taken_for_seconds(read, day):
    text = lines("time,x,y", day + TIME_S / 86400)
    with pytest.raises(InputError, match="--rate"):
        read(text)
    assert read(text, rate_hz=2000).longest.samples.shape == (2, 400)


def test_a_time_column_that_could_be_s_or_ms_is_asked_about(read):
    with pytest.raises(InputError, match="--time-unit"):
        read(lines("time,x,y", TIME_S * 1e3))
    assert read(lines("time,x,y", TIME_S * 1e3), time_unit="ms").longest.rate_hz == 2000
    assert read(lines("time,x,y")).longest.rate_hz == 2000


@pytest.mark.parametrize(
    ("text", "as_point"),
    [("1,234\t5,678\n2,345\t987\n", [[1234], [5678]]), ("1,234\n2,345\n", [[1], [234]])],
)
def test_a_mark_that_could_be_decimal_or_not_is_asked_about(read, text, as_point):
    with pytest.raises(InputError, match="--decimal"):
        read(text * 9, rate_hz=1)
    assert read(text * 9, rate_hz=1, decimal="comma").longest.samples[0, 0] == np.float32(1.234)
    assert read(text * 9, rate_hz=1, decimal="point").longest.samples[:, :1].tolist() == as_point


def test_thousands_and_marks_that_first_show_late_are_read(read):
    text = "0;0\n" * 50_000 + "0,5;1.234,5\n1,500;2.000\n"
    assert read(text, rate_hz=1).longest.samples[:, -2:].tolist() == [[0.5, 1.5], [1234.5, 2000]]


@pytest.mark.parametrize("header", ["x", "x [g]", ""])
def test_one_column_with_decimal_commas_is_one_column(read, header):
    block = read([header, *(f"{x}".replace(".", ",") for x in X)], rate_hz=1).longest
    assert np.allclose(block.samples, [X])


def test_titles_give_rate_speed_unit_and_start(read):
    titles = ["Sample rate: 25.6 kHz", "Speed: 1480 rpm", "Unit: mg", "Start: 2024-03-15 10:00:00"]
    block = read([*titles, "x", *map(str, X)], timezone="Europe/Athens").longest
    assert (block.rate_hz, block.speed_rpm, block.channels[0].unit) == (25600, 1480, "mg")
    assert block.start_s == datetime(2024, 3, 15, 8, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("title", "rate_hz"),
    [
        ("Sample rate: 2,048 Hz", 2048),
        ("Sample rate: 16,384 Hz", 16384),
        ("Sample rate: 99.873 Hz", 99.873),
        ("Sample rate: 12,8 kHz", 12800),
        ("Sample rate: 25.600 kHz", 25600),
        ("Sample rate: 5k", 5000),
        ("Sample rate: 1 MS/s", 1e6),
        ("Sample rate: 200 us", 5000),
        ("Sample rate,5000,5000", 5000),
    ],
)
def test_a_stated_rate_is_read_with_its_prefix_and_thousands(read, title, rate_hz):
    rows = [f"{x},{y}" for x, y in zip(X, Y, strict=True)]
    assert read([title, "x,y", *rows]).longest.rate_hz == rate_hz


@pytest.mark.parametrize(
    ("title", "speed_rpm"),
    [
        ("Drehzahl: 1.480 U/min", 1480),
        ("RPM: 1480\nMax RPM: 6000\nRPM channel: 3", 1480),
        ("Test 3 at 1480 rpm, 2000 samples a second", None),
        ("RPM: 1480\nRated rpm: 3000", None),
    ],
)
def test_no_other_number_is_taken_for_the_speed(read, title, speed_rpm):
    loaded = read([title, *lines()])
    assert loaded.longest.speed_rpm == speed_rpm
    assert any("--rpm" in note for note in loaded.notes) == ("Rated" in title)


@pytest.mark.parametrize(
    "title",
    [
        "Start: 2024-03-15 02:00:00 PM",
        "Start: 2024-03-15T09:00:00-05:00",
        "Start time: 15.03.2024 14:00:00",
        "Date: 2024-03-15\nTime: 14:00:00",
    ],
)
def test_a_stated_start_keeps_its_afternoon_and_its_zone(read, title):
    start_s = datetime(2024, 3, 15, 14, tzinfo=UTC).timestamp()
    assert read([title, *lines()]).longest.start_s == start_s


@pytest.mark.parametrize(
    "saved",
    [
        ["time_s,x [g],y [mg]", *(f'"{n}",{row}' for n, row in enumerate(lines()[1:], 1))],
        lines("x [g],y [mg]"),
        lines(";Headers, time,x [g],y [mg]"),
        lines("Units: s, g, mg\ntime,x,y"),
        lines("Type,Event,Time\n1,started,0\n2,stopped,1\n\nTime (s),x (g),y (mg)"),
    ],
    ids=["row names", "unnamed times", "caption", "units first", "events"],
)
def test_names_and_units_stay_with_their_columns(read, saved):
    [block] = read(saved).blocks
    assert [(c.name, c.unit) for c in block.channels] == [("x", "g"), ("y", "mg")]
    assert block.rate_hz == 2000
    assert np.allclose(block.samples, [X, Y])


@pytest.mark.parametrize("sensors", [("front", "rear"), (1, 2)])
def test_sensors_that_take_turns_in_one_column_are_not_read_as_one(read, sensors):
    rows = [f"{t},{sensor},{x}" for t, x in zip(TIME_S, X, strict=True) for sensor in sensors]
    [block] = read(["time [s],sensor,value [g]", *rows]).blocks
    assert np.allclose(block.samples, [X, X])


def test_a_channel_with_a_time_column_of_its_own_keeps_its_rate(read):
    rows = [f"{t},{x},{2 * t},{y}" for t, x, y in zip(TIME_S, X, Y, strict=True)]
    saved = ["t [s],x [g],t [s],y [g]", *rows]
    loaded = read(saved)
    assert ([c.name for c in loaded.longest.channels], loaded.longest.rate_hz) == (["x"], 2000)
    assert '"y" differs in rate' in loaded.notes[0]
    assert read(saved, columns=("y",)).longest.rate_hz == 1000


@pytest.mark.parametrize(
    ("label", "values", "speed_rpm"),
    [("RPM", [5, 5, 5, 0], None), ("RPM", [12, 12.1], 12.05), ("Speed [krpm]", [1.48], 1480)],
)
def test_a_speed_column_is_not_taken_at_face_value(read, label, values, speed_rpm):
    rows = [f"{x},{value}" for x, value in zip(X, np.resize(values, len(X)), strict=True)]
    block = read([f"x [g],{label}", *rows], rate_hz=2000).longest
    assert block.speed_rpm == pytest.approx(speed_rpm)


def test_a_measured_speed_comes_before_its_setpoint(read):
    rows = ["x [g],setpoint [rpm],actual [rpm]", *(f"{x},1500,1472" for x in X)]
    assert read(rows, rate_hz=2000).longest.speed_rpm == 1472


def test_a_sensor_named_for_a_speed_may_feel_gravity(read):
    block = read(["z_1800rpm", *map(str, 9.81 + X / 10)], rate_hz=2000, unit="m/s2").longest
    assert (block.channels[0].unit, block.speed_rpm) == ("m/s2", None)


def test_unit_and_scale_touch_only_the_vibration(read):
    rows = [f"{n},{n / 2000},{x},1480,{40 + x},ok" for n, x in enumerate(X)]
    block = read([",t,acc,RPM,temperature,status", *rows], unit="g", scale=2).longest
    assert [(c.number, c.unit == "g") for c in block.channels] == [
        (3, True),
        (4, False),
        (5, False),
    ]
    assert np.allclose(block.samples, [2 * X, np.full(400, 1480), 40 + X])
    assert (block.speed_rpm, block.rate_hz) == (1480, 2000)


@pytest.mark.parametrize("row", [None, "0.1,,1", "0.1,OVER,1", "0.1,#N/A,1", "0.1,1,2,3,4", ",,"])
def test_a_lost_sample_is_reported_and_parts_the_record(read, row):
    saved = lines()
    saved[201:202] = [row] if row else []
    loaded = read(saved)
    before, after = loaded.blocks
    assert np.allclose(before.samples, [X[:200], Y[:200]])
    assert np.allclose(after.samples, [X[201:], Y[201:]])
    assert after.start_s - before.start_s == pytest.approx(201 / 2000, abs=1e-6)
    assert "sample 20" in loaded.notes[-1]


def test_a_dead_channel_does_not_spoil_the_others(read):
    loaded = read(["x,dead,y", *(f"{x},,{y}" for x, y in zip(X, Y, strict=True))], rate_hz=1)
    assert np.allclose(loaded.longest.samples, [X, X * np.nan, Y], equal_nan=True)
    assert '"dead" has 400 empty' in loaded.notes[0]


def test_a_last_row_that_is_cut_short_is_left_out(read):
    loaded = read("\n".join(lines()) + "\n0.2,1")
    assert (loaded.longest.samples.shape, loaded.notes[0]) == (
        (2, 400),
        "the last row is cut short",
    )


@pytest.mark.parametrize(
    "header", ["Frequency,x,y", "f [Hz],x,y", "Freq (CPM),x,y", "n,x [g²/Hz],y"]
)
def test_a_spectrum_is_refused(read, header):
    with pytest.raises(InputError, match="not a time record"):
        read(lines(header), rate_hz=1000)


def test_too_many_columns_are_refused(read):
    with pytest.raises(InputError, match="over the limit of 1,024"):
        read("1.5," * 5000, rate_hz=1)


def lvm_text(*starts):
    text = "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n"
    for start, part in zip(starts, np.split(X, len(starts)), strict=True):
        text += (
            f"\t\nChannels\t1\t\nSamples\t{len(part)}\t\nDate\t2024/03/15\t\nTime\t10:00:{start}\t\n"
            "Y_Unit_Label\tg\t\nX0\t0\t\nDelta_X\t0.001000\t\n***End_of_Header***\t\t\n"
            "X_Value\tx\tComment\n" + "".join(f"\t{x}\n" for x in part)
        )
    return text


def test_labview_segments_join_only_where_no_time_passed_between(read):
    blocks = read(lvm_text("00.0", "00.1", "00.2", "05.0")).blocks
    assert [(b.start_s % 60, b.samples.shape[1]) for b in blocks] == [(0, 300), (5, 100)]
    assert np.allclose(np.hstack([block.samples for block in blocks]), [X])


WORDS = ["1", "0.5", "1,234", "nan", "1e999", "10:00:01", "2024-01-01", "time", "ms", "Channels\t1"]
PIECES = st.sampled_from([*'\n\t,;. "-:#[]\0e', *WORDS])


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.integers(0, 400), st.lists(PIECES, max_size=9)), max_size=6),
    st.integers(0, 600),
)
def test_the_parsers_raise_nothing_but_input_errors(read, tmp_path_factory, edits, length):
    path = tmp_path_factory.getbasetemp() / "fuzz"
    for reader, whole in ((table, "\n".join(lines())), (lvm, lvm_text("00.0"))):
        text = whole[:length] if reader is table else whole
        for place, pieces in edits:
            text = text[:place] + "".join(pieces) + text[place + 1 :]
        path.write_text(text)
        try:
            found = reader.read(path, Hints())
            columns = (next(found) if reader is table else found).columns
            read(text, rate_hz=1000)
        except InputError:
            continue
        assert max(len(column.values) for column in columns) <= text.count("\n") + 1
