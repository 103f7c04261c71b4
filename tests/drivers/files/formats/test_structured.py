"""Formats that describe their arrays, each written by its own library."""

import json
import zipfile
from datetime import UTC, datetime, timedelta

import asammdf
import h5py
import nptdms
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.folder import FolderSource
from rigwatch.drivers.files.load import FileOptions, load_all
from tests.support import noise

X, Y = (noise(1, 640, seed).round(4) for seed in (1, 2))
TIMES_S = np.arange(640) / 1000
START = datetime(2024, 3, 5, 10, 20, 30, tzinfo=UTC)
STAMPS = [START + timedelta(seconds=each) for each in TIMES_S]


def check(path, names, units="g g", signals=(X, Y), start=None, **options):
    piece = load_all(path, FileOptions(**options))
    [block] = piece.blocks
    assert piece.notes == []
    assert [c.name for c in block.channels] == names.split()
    assert [c.unit for c in block.channels] == units.split()
    assert block.rate_hz == 1000
    assert block.samples == pytest.approx(np.array(signals), abs=1e-5)
    assert start is None or block.start_s == pytest.approx(start.timestamp(), abs=1e-4)


ABOUT, XS, YS = {"sampleRate": 1000, "unit": "g"}, X.tolist(), Y.tolist()
ROWS = [{"time": t.isoformat(), "x": x, "y": y} for t, x, y in zip(STAMPS, XS, YS, strict=True)]
PACKETS = [
    ABOUT | {"ts": 1000 * START.timestamp() + n, "x": XS[n : n + 8], "y": YS[n : n + 8]}
    for n in range(0, 640, 8)
]
DOCUMENTS = {
    "lists": ABOUT | {"x": XS, "y": YS},
    "nested": {"meta": {"odr": "1 kHz", "units": "g"}, "data": {"x": XS, "y": YS}},
    "channels": {
        "dt": 0.001,
        "channels": [{"name": n, "unit": "g", "data": v} for n, v in (("x", XS), ("y", YS))],
    },
    "matrix": {
        "fs": 1000,
        "columns": ["x", "y"],
        "units": ["g", "g"],
        "data": np.c_[X, Y].tolist(),
    },
    "records": {"unit": "g", "samples": ROWS},
    "packets": PACKETS,
    "by index": ABOUT | {"x": dict(enumerate(XS)), "y": dict(enumerate(YS))},
    "as text": ABOUT | {"x": [str(x) for x in XS], "y": [str(y) for y in YS]},
    "counts": ABOUT
    | {"scale": 1e-4, "x": (X * 1e4).round().tolist(), "y": (Y * 1e4).round().tolist()},
}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("shape", DOCUMENTS)
def test_json_of_any_shape_gives_the_same_signals(tmp_path, shape, indent):
    (tmp_path / "a.json").write_text(json.dumps(DOCUMENTS[shape], indent=indent))
    check(tmp_path / "a.json", "x y", start=START if shape in ("records", "packets") else None)


@pytest.mark.parametrize("form", ["// node 7\n{}", "```json\n{}\n```\n"])
def test_json_under_a_comment_or_in_a_fence_is_still_json(tmp_path, form):
    (tmp_path / "a.txt").write_text(form.format(json.dumps(DOCUMENTS["lists"], indent=1)))
    check(tmp_path / "a.txt", "x y")


def test_json_lines_of_packets_show_a_lost_one(tmp_path):
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, PACKETS[:30] + PACKETS[31:])))
    blocks = load_all(tmp_path / "a.jsonl", FileOptions()).blocks
    assert [block.samples.shape for block in blocks] == [(2, 240), (2, 392)]


def test_json_that_is_cut_short_is_refused_as_that(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(DOCUMENTS["lists"], indent=2)[:-900])
    with pytest.raises(InputError, match="JSON is cut short"):
        load_all(tmp_path / "a.json", FileOptions())


@pytest.mark.parametrize("pattern", ["*", "*.json", "*.xlsx"])
def test_a_folder_takes_json_and_workbooks_but_no_sidecar(tmp_path, pattern):
    (tmp_path / "a.json").write_text(json.dumps(DOCUMENTS["lists"]))
    (tmp_path / "b.json").write_text(json.dumps({"rig": 7, "gains": [1, 2, 3]}))
    workbook(tmp_path / "c.xlsx")
    found = FolderSource(kind="folder", path=tmp_path, pattern=pattern).files()
    expected = {"*": {"a", "c"}, "*.json": {"a"}, "*.xlsx": {"c"}}[pattern]
    assert {slot.path.stem for slot in found} == expected


def test_parquet_gives_its_stamps_and_the_units_in_its_metadata(tmp_path):
    fields = [
        ("time", pa.timestamp("us", "Europe/Athens")),
        pa.field("x", "f8", metadata={"unit": "mg"}),
    ]
    schema = pa.schema(
        [*fields, ("y", "f4"), ("site", pa.string())], {"PANDAS_ATTRS": '{"unit": "g"}'}
    )
    table = pa.table([STAMPS, X, Y.astype("f4"), ["north"] * 640], schema=schema)
    pq.write_table(table, tmp_path / "a.parquet", row_group_size=100)
    check(tmp_path / "a.parquet", "x y", "mg g", start=START, timezone="Asia/Tokyo")


def test_parquet_in_long_form_or_in_packets_gives_the_same_signals(tmp_path):
    long = {"time [s]": TIMES_S.repeat(2), "axis": ["x", "y"] * 640, "a_g": np.c_[X, Y].ravel()}
    for table in (pa.table(long), pa.Table.from_pylist(PACKETS)):
        pq.write_table(table, tmp_path / "a.parquet")
        check(tmp_path / "a.parquet", "x y")


@pytest.mark.parametrize("version", ["4.10", "3.30"])
def test_mdf_gives_physical_values_and_leaves_a_slow_group_out(tmp_path, version):
    counts = (Y * 1e4).round().astype("i4")
    with asammdf.MDF(version=version) as file:
        file.header.start_time = START
        scaled = asammdf.Signal(counts, TIMES_S, "m/s^2", "y", conversion={"a": 1e-4, "b": 0})
        file.append([asammdf.Signal(X, TIMES_S, "g", "x"), scaled])
        file.append([asammdf.Signal(np.full(7, 41.0), TIMES_S[::100], "degC", "oil")])
        path = file.save(tmp_path / "a.mf4")
    check(path, "x y", "g m/s2", start=START if version == "4.10" else None)


def test_hdf5_applies_a_scale_and_an_offset_unless_the_user_gives_a_scale(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs["sampling_frequency"] = np.bytes_("1000 Hz")
        file["x"] = ((X - 2) * 1e4).round().astype("i4")
        file["x"].attrs.update(units=np.bytes_("g"), scale_factor=1e-4, add_offset=2.0)
    check(tmp_path / "a.h5", "x", "g", [X])
    block = load_all(tmp_path / "a.h5", FileOptions(scale=1e-4)).longest
    assert block.samples[0] == pytest.approx(X - 2, abs=1e-5)


def test_each_channel_of_a_matrix_takes_its_own_name_unit_and_scale(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["data"] = np.c_[X * 1e4, Y * 2e4].round().astype("i4")
        file["data"].attrs.update(fs=1000, names=["x", "y"], units=["g", "mg"], scale=[1e-4, 5e-5])
    check(tmp_path / "a.h5", "x y", "g mg")
    check(tmp_path / "a.h5", "y", "mg", [Y], columns=("data_2",))


def test_a_factor_that_may_or_may_not_be_applied_is_a_doubt(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"x": X, "fs": 1000, "unit": "g", "scale": 9.81})
    assert "scale: 9.81" in load_all(tmp_path / "a.mat", FileOptions()).longest.doubt


def test_an_array_of_three_dimensions_is_named_as_left_out(tmp_path):
    np.savez(tmp_path / "a.npz", x=X, fs=1000, cube=np.ones((4, 5, 6)))
    [column] = load_all(tmp_path / "a.npz", FileOptions()).longest.unread
    assert (column.name, column.reason) == ("cube", "an array of 3 dimensions")


@pytest.mark.parametrize("late_s", [None, 0, 0.02], ids=["one start", "exact", "jittery"])
def test_tdms_segments_that_follow_on_are_one_record(tmp_path, late_s):
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        for n in range(0, 640, 160):
            since_s = 0 if late_s is None else n / 1000 + late_s * (n % 320 > 0)
            start = np.datetime64((START + timedelta(seconds=since_s)).replace(tzinfo=None))
            about = {"wf_increment": 1e-3, "wf_start_time": start, "unit_string": "g"}
            slow = {"wf_increment": 0.5, "wf_start_time": start + np.timedelta64(n, "s")}
            writer.write_segment([nptdms.ChannelObject("slow", "temp", np.ones(1), slow)])
            parts = {"x": X[n : n + 160], "y": Y[n : n + 160]}
            writer.write_segment(
                [nptdms.ChannelObject("g", *part, about) for part in parts.items()]
            )
    check(tmp_path / "a.tdms", "x y", start=START)


def test_a_tdms_step_that_changes_with_no_start_begins_a_record(tmp_path):
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        for step_s in (1e-3, 2e-4):
            writer.write_segment([nptdms.ChannelObject("g", "x", X, {"wf_increment": step_s})])
    first, second = load_all(tmp_path / "a.tdms", FileOptions()).blocks
    assert (first.rate_hz, second.rate_hz) == (1000, 5000)
    assert second.start_s - first.start_s == pytest.approx(0.64, abs=1e-5)


def workbook(path):
    book = openpyxl.Workbook()
    for row in [("time [s]", "x [g]"), *zip(TIMES_S.tolist(), XS, strict=True)]:
        book.active.append(row)
    book.save(path)


def test_a_workbook_with_a_row_beyond_excels_last_is_refused(tmp_path):
    workbook(tmp_path / "a.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as old,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<row r="641"', b'<row r="999999999999"'))
    with pytest.raises(InputError, match="row number beyond"):
        load_all(tmp_path / "b.xlsx", FileOptions())


@pytest.mark.parametrize(
    ("name", "head", "said"),
    [
        ("a.ide", b"\x1a\x45\xdf\xa3", "enDAQ.*Export"),
        ("a.raw", b"|CF,2,1,1;|CK,1,3,1,1;", "imc.*Export"),
        ("a.dxd", b"", "Dewesoft.*Export"),
        ("a.dxz", b"PK\x03\x04", "Dewesoft.*Export"),
        ("a.ods", b"PK\x03\x04", "OpenDocument.*Save"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_what_to_export(tmp_path, name, head, said):
    (tmp_path / name).write_bytes(head + bytes(range(256)))
    with pytest.raises(InputError, match=said):
        load_all(tmp_path / name, FileOptions())


def test_text_that_is_called_xls_is_read(tmp_path):
    np.savetxt(tmp_path / "a.xls", np.c_[TIMES_S, X], "%.4f", "\t", header="t [s]\tx [g]")
    check(tmp_path / "a.xls", "x", "g", [X])
