"""Groups, series and rows are kept apart or put in order, or else the cause is named."""

import json

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats import pieces
from rigwatch.drivers.files.load import FileOptions, load_all, peek_start_s
from tests.support import RATE_HZ, noise, tone

TIMES_S = np.arange(RATE_HZ) / RATE_HZ
QUIET, LOUD = (tone(29.5, size) + noise(0.003, seed=n) for n, size in enumerate((0.03, 0.3)))
TEN_S = 1710496800  # 2024-03-15 10:00 UTC


def blocks(path, **options):
    return load_all(path, FileOptions(**options)).blocks


def table(folder, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    (folder / "a.csv").write_text("\n".join([header, *rows]) + "\n")
    return folder / "a.csv"


def grouped(path, early, late):
    groups = {
        "a": {"x": LOUD, "fs": RATE_HZ, "rpm": 900, **late},
        "b": {"x": QUIET, "fs": RATE_HZ, "rpm": 1770, **early},
    }
    if path.suffix == ".mat":
        savemat(path, groups)
    elif path.suffix == ".json":
        path.write_text(json.dumps(groups, default=np.ndarray.tolist))
    else:
        with h5py.File(path, "w") as file:
            for name, fields in groups.items():
                group = file.create_group(name)
                for key, value in fields.items():
                    (group if np.ndim(value) else group.attrs)[key] = value
    return path


@pytest.mark.parametrize("suffix", [".h5", ".mat", ".json"])
@pytest.mark.parametrize(
    ("early", "late"),
    [
        ({"start_time": "2024-03-15T10:00:00Z"}, {"start_time": "2024-03-15T11:00:00Z"}),
        ({"timestamp": TEN_S}, {"timestamp": TEN_S + 3600}),
        ({"date": "2024-03-15", "time": "10:00:00"}, {"date": "2024-03-15", "time": "11:00:00"}),
        ({"t": TEN_S + TIMES_S}, {"t": TEN_S + 3600 + TIMES_S}),
    ],
    ids=["stamps", "unix", "date and time", "own times"],
)
def test_groups_that_start_at_different_times_are_records(tmp_path, suffix, early, late):
    found = blocks(grouped(tmp_path / f"a{suffix}", early, late))
    assert [(b.start_s - TEN_S, b.speed_rpm, b.apart, b.doubt) for b in found] == [
        (0, 1770, True, None),
        (3600, 900, True, None),
    ]
    assert np.vstack([b.samples for b in found]) == pytest.approx(np.array([QUIET, LOUD]))


def test_groups_that_start_together_are_sensors(tmp_path):
    [block] = blocks(grouped(tmp_path / "a.h5", {"t0": TEN_S}, {"t0": TEN_S + 0.01}))
    assert [channel.name for channel in block.channels] == ["a.x", "b.x"]


def test_a_channel_of_one_record_can_be_asked_for(tmp_path):
    path = grouped(tmp_path / "a.h5", {"t0": 0}, {"t0": 60})
    [block] = blocks(path, columns=("a.x",))
    assert block.samples[0] == pytest.approx(LOUD)
    with pytest.raises(InputError, match="--channel"):
        blocks(path, columns=("c.x",))


@pytest.mark.parametrize("keys", [("DE", "NDE"), (7, 9), (0, 1)])
@pytest.mark.parametrize("second", [QUIET, LOUD[:3000]], ids=["as long", "louder"])
def test_series_on_one_clock_under_an_unknown_name_are_doubted(tmp_path, keys, second):
    values = np.append(QUIET, second)
    columns = np.arange(len(values)) / RATE_HZ, np.repeat(keys, (RATE_HZ, len(second))), values
    path = table(tmp_path, "t [s],where,x [g]", *columns)
    assert '"where" seems to part the rows into 2 series' in blocks(path)[0].doubt
    assert not blocks(path, columns=("x",))[0].doubt
    assert not blocks(table(tmp_path, "t [s],state,x [g]", *columns))[0].doubt


def test_a_slow_reading_that_steps_beside_a_steady_signal_is_not_doubted(tmp_path):
    path = table(tmp_path, "t [s],oil,x [g]", TIMES_S, 41 + (TIMES_S > 0.3), QUIET)
    assert not blocks(path)[0].doubt


@pytest.mark.parametrize(
    ("form", "mark"), [('"[{}]"', ", "), ("[{}]", ","), ('"{}"', ","), ("{}", " "), ("{}", ";")]
)
def test_a_list_of_samples_in_a_cell_is_named_as_the_cause(tmp_path, form, mark):
    cells = [form.format(mark.join(map(str, row))) for row in QUIET.round(4).reshape(20, -1)]
    with pytest.raises(InputError, match="list of samples in one cell"):
        blocks(table(tmp_path, "t [s],rms,samples", range(20), [0.02] * 20, cells))


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("t [s],x (g pk)", "g"),
        ("t [s],x [g peak]", "g"),
        ("t [s],x [mm/s 0-pk]", "mm/s"),
        ("t,x\ns,g Pk", "g"),
        ("Unit: g peak\nt [s],x", "g"),
    ],
)
def test_a_unit_that_is_marked_as_peak_is_that_unit(tmp_path, header, unit):
    [block] = blocks(table(tmp_path, header, TIMES_S, QUIET))
    assert (block.channels[0].unit, block.doubt) == (unit, None)


def test_levels_in_g_peak_are_a_trend(tmp_path):
    with pytest.raises(InputError, match="trend"):
        blocks(table(tmp_path, "t [s],x (g pk)", TIMES_S, np.abs(QUIET)))


@pytest.mark.parametrize(("name", "keys"), [("where", ("DE", "NDE")), ("sensor_id", (1, 2))])
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_rows_that_take_turns_are_a_sensor_each(tmp_path, name, keys, order):
    values = np.column_stack([QUIET, LOUD]).ravel()
    columns = np.repeat(TIMES_S, 2), np.tile(keys, RATE_HZ), values
    [block] = blocks(table(tmp_path, f"t [s],{name},a [g]", *(c[::order] for c in columns)))
    assert (block.rate_hz, block.doubt) == (RATE_HZ, None)
    assert block.samples == pytest.approx(np.array([QUIET, LOUD]), abs=1e-6)


def test_rows_that_take_turns_in_two_columns_are_refused(tmp_path):
    keys = np.tile(["DE", "DE", "NDE", "NDE"], RATE_HZ // 4), np.tile(["x", "y"], RATE_HZ // 2)
    with pytest.raises(InputError, match="take turns"):
        blocks(table(tmp_path, "t [s],sensor,axis,a", np.repeat(TIMES_S[::4], 4), *keys, QUIET))


def test_newest_first_rows_are_turned_over_unless_the_table_is_long(tmp_path, monkeypatch):
    stamps = [f"2024-03-15T10:00:{time_s:09.6f}Z" for time_s in TIMES_S[::-1]]
    path = table(tmp_path, "row,time,x [g]", range(RATE_HZ), stamps, QUIET[::-1])
    [block] = blocks(path)
    assert (block.start_s, block.rate_hz, block.doubt) == (TEN_S, RATE_HZ, None)
    assert block.samples == pytest.approx(QUIET[None], abs=1e-6)
    monkeypatch.setattr(pieces, "PIECE_VALUES", RATE_HZ)
    with pytest.raises(InputError, match="newest row is first"):
        blocks(path)


def test_newest_first_rows_need_no_header(tmp_path):
    [block] = blocks(table(tmp_path, "", TIMES_S[::-1], QUIET[::-1]))
    assert block.samples == pytest.approx(QUIET[None], abs=1e-6)


def test_an_unfinished_last_turn_is_left_out(tmp_path):
    columns = np.repeat(TIMES_S, 2)[:-1], np.tile(["DE", "NDE"], RATE_HZ)[:-1]
    values = np.column_stack([QUIET, LOUD]).ravel()[:-1]
    [block] = blocks(table(tmp_path, "t [s],sensor,a [g]", *columns, values))
    assert block.samples.shape == (2, RATE_HZ - 1)


def test_short_runs_of_two_words_on_one_clock_are_doubted(tmp_path):
    keys = np.resize(np.repeat(["DE", "NDE"], 32), RATE_HZ)
    assert "2 series" in blocks(table(tmp_path, "t [s],where,x", TIMES_S, keys, QUIET))[0].doubt


def test_a_folder_can_order_hdf5_files_by_their_first_record(tmp_path):
    path = grouped(tmp_path / "a.h5", {"start": "2024-03-15T10:00:00Z"}, {"start": TEN_S + 60})
    assert peek_start_s(path, FileOptions()) == TEN_S


def test_a_whole_row_in_brackets_is_no_list_in_a_cell(tmp_path):
    rows = np.column_stack([noise(0.1, seed=n) for n in range(9)]).round(4).tolist()
    (tmp_path / "a.txt").write_text("\n".join(map(str, rows)))
    assert blocks(tmp_path / "a.txt", rate_hz=RATE_HZ)[0].samples.shape == (9, RATE_HZ)
