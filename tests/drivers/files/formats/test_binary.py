"""Files that the formats' own libraries wrote."""

import gzip
import struct
import sys

import h5py
import nptdms
import numpy as np
import pytest
import pyuff
import scipy.io
import soundfile

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats import catman, matlab, pieces, recording, variables
from rigwatch.drivers.files.load import FileOptions, load, load_all, load_pieces
from tests.support import noise, rows

SAMPLES = rows(noise(0.1, 3000, 1), noise(0.1, 3000, 2))


def write_sound(kind, subtype):
    return lambda path: soundfile.write(path, SAMPLES.T, 2400, subtype, format=kind)


def write_mat(path):
    run = {"data": SAMPLES.T, "Fs": 2400, "note": "text", "limits": [1, 2, 3]}
    scipy.io.savemat(path, {"run": run}, appendmat=False, do_compression=True)


def write_mat_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["run/data"], file["run/fs"] = SAMPLES, [[2400.0]]
        file["run/note"] = np.full((5000, 1), ord("a"), np.uint16)
        file["run/note"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def write_npz(path, **more):
    with path.open("wb") as stream:
        np.savez(stream, samples=SAMPLES, rate_hz=2400, **more)


def write_npy(path):
    with path.open("wb") as stream:
        np.save(stream, np.vstack([np.arange(3000) / 2400, SAMPLES]).T)


def write_tdms(path):
    with nptdms.TdmsWriter(str(path)) as writer:
        for part in np.split(SAMPLES, 3, axis=1):
            writer.write_segment(
                [
                    nptdms.ChannelObject(f"{n}", "x", part[n], {"wf_increment": 1 / 2400})
                    for n in (0, 1)
                ]
            )


def write_uff(path):
    for row in SAMPLES:
        function = {
            "type": 58,
            "binary": 0,
            "func_type": 1,
            "data": row.astype(float),
            "abscissa_spacing": 1,
        }
        places = dict.fromkeys(
            ("rsp_node", "rsp_dir", "ref_node", "ref_dir", "orddenom_spec_data_type"), 1
        )
        pyuff.UFF(str(path)).write_sets(function | places | {"x": np.arange(3000) / 2400}, "add")


WRITERS = {
    "wav": write_sound("WAV", "PCM_24"),
    "rf64": write_sound("RF64", "FLOAT"),
    "flac": write_sound("FLAC", "PCM_24"),
    "mat": write_mat,
    "mat 7.3": write_mat_73,
    "npz": write_npz,
    "npy": write_npy,
    "tdms": write_tdms,
    "uff": write_uff,
}
every_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "RUN.DAT"


@every_format
def test_a_format_is_known_by_its_content(path, write):
    write(path)
    block = load(path, FileOptions())
    assert block.rate_hz == 2400
    assert np.allclose(block.samples, SAMPLES, atol=1e-6)
    assert len({channel.name for channel in block.channels}) == 2


@pytest.mark.parametrize("kind", ["flac", "mat", "mat 7.3", "npz", "npy", "uff"])
def test_a_cut_file_of_which_nothing_is_whole_is_refused(path, kind):
    WRITERS[kind](path)
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(InputError, match=r"cut short|not a whole"):
        load(path, FileOptions())


@pytest.mark.parametrize(("kind", "count"), [("wav", 2833), ("rf64", 2875), ("tdms", 2000)])
def test_what_is_whole_of_a_cut_file_is_read_with_one_warning(path, kind, count):
    WRITERS[kind](path)
    path.write_bytes(path.read_bytes()[:-1000])
    loaded = load_all(path, FileOptions())
    assert np.allclose(loaded.longest.samples, SAMPLES[:, :count], atol=1e-6)
    assert ["cut short" in note for note in loaded.notes] == [True]


def test_a_cut_flac_file_is_read_up_to_its_last_whole_frame(path):
    samples = noise(0.1, 50_000)
    soundfile.write(path, samples, 2400, "PCM_24", format="FLAC")
    path.write_bytes(path.read_bytes()[:-1000])
    loaded = load_all(path, FileOptions())
    [row] = loaded.longest.samples
    assert len(row) > 45_000
    assert np.allclose(row, samples[: len(row)], atol=1e-6)
    assert "cut short" in loaded.notes[0]


@pytest.mark.parametrize("claimed", [0, 600, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wav_whose_writer_never_gave_the_true_size_is_read_whole(path, claimed):
    WRITERS["wav"](path)
    raw = bytearray(path.read_bytes())
    struct.pack_into("<I", raw, raw.index(b"data") + 4, claimed)
    struct.pack_into("<I", raw, 4, min(claimed + 36, 0xFFFFFFFF))
    path.write_bytes(raw)
    loaded = load_all(path, FileOptions())
    assert np.allclose(loaded.longest.samples, SAMPLES, atol=1e-6)
    assert bool(loaded.notes) == (claimed < 1000)


@pytest.mark.parametrize("tail", [b"LIST\x0c\0\0\0INFOICMT\0\0\0\0", b"TAG" + bytes(125)])
def test_what_follows_a_wavs_samples_is_not_more_of_them(path, tail):
    WRITERS["wav"](path)
    path.write_bytes(path.read_bytes() + tail)
    loaded = load_all(path, FileOptions())
    assert (loaded.longest.samples.shape, loaded.notes) == (SAMPLES.shape, [])


@every_format
def test_a_gzipped_file_reads_as_the_file_within(path, write):
    write(path)
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert np.allclose(load(path, FileOptions()).samples, SAMPLES, atol=1e-6)


@every_format
def test_a_file_reads_the_same_in_pieces(path, write, monkeypatch):
    write(path)
    monkeypatch.setattr(pieces, "PIECE_VALUES", 1400)
    monkeypatch.setattr(variables, "LONG_VALUES", 100)
    assert len(list(load_pieces(path, FileOptions()))) > 3
    [block] = load_all(path, FileOptions()).blocks
    assert block.rate_hz == 2400
    assert np.allclose(block.samples, SAMPLES, atol=1e-6)


@pytest.mark.parametrize("kind", ["mat", "npz", "uff"])
def test_too_many_values_to_hold_are_refused(path, kind, monkeypatch):
    WRITERS[kind](path)
    monkeypatch.setattr(recording, "MOST_VALUES", 5000)
    with pytest.raises(InputError, match="over the limit"):
        load(path, FileOptions())


def test_too_large_a_file_to_hold_is_refused_unread(path):
    write_mat(path)
    with path.open("ab") as stream:
        stream.truncate(recording.MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 2 GiB"):
        load(path, FileOptions())


def test_a_capture_opens_with_no_flags(path):
    write_npz(path, names=["x", "t"], units=["g", "m/s2"], start_s=1.7e9, speed_rpm=1480.0)
    block = load(path, FileOptions())
    assert [(c.name, c.unit) for c in block.channels] == [("x", "g"), ("t", "m/s2")]
    assert (block.start_s, block.speed_rpm) == (1.7e9, 1480)


def test_pickles_are_never_loaded(path):
    write_npz(path, names=np.array(["x", None]))
    with pytest.raises(InputError, match="pickled"):
        load(path, FileOptions())


def test_channels_at_two_rates_are_not_mixed(path):
    with nptdms.TdmsWriter(str(path)) as writer:
        fast = nptdms.ChannelObject("a", "fast", SAMPLES[0], {"wf_increment": 0.001})
        slow = nptdms.ChannelObject("a", "slow", SAMPLES[1, ::2].copy(), {"wf_increment": 0.002})
        writer.write_segment([slow, fast])
    loaded = load_all(path, FileOptions())
    assert (loaded.longest.rate_hz, loaded.longest.samples.shape) == (1000, (1, 3000))
    assert '"slow"' in loaded.notes[0]
    assert load(path, FileOptions(columns=("slow",))).rate_hz == 500


@pytest.mark.parametrize(
    ("kind", "module", "extra"),
    [("tdms", "nptdms", "tdms"), ("uff", "pyuff", "uff"), ("mat 7.3", "h5py", "hdf5")],
)
def test_a_missing_extra_says_what_to_install(path, monkeypatch, kind, module, extra):
    WRITERS[kind](path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install 'rigwatch\[{extra}\]'$"):
        load(path, FileOptions())


@pytest.mark.parametrize("version", ["4", "5"])
def test_matlab_vectors_keep_their_names_and_values(tmp_path, version):
    counts = (SAMPLES[1] * 1000).astype(np.int16)
    contents = {"x": SAMPLES[0], "y": counts, "fs": 2400, "rpm": 1480.5, "unit": "mg"}
    scipy.io.savemat(tmp_path / "a.mat", contents, format=version)
    block = load(tmp_path / "a.mat", FileOptions())
    assert [(c.name, c.unit) for c in block.channels] == [("x", "mg"), ("y", "mg")]
    assert np.array_equal(block.samples, [SAMPLES[0], counts])
    assert (block.rate_hz, block.speed_rpm) == (2400, 1480.5)


def test_each_matlab_struct_keeps_its_own_rate_and_unit(tmp_path):
    stated = {"a": (2400, "g"), "b": (2400, "m/s2"), "c": (1200, "mg")}
    structs = {k: {"x": SAMPLES[0], "fs": fs, "unit": unit} for k, (fs, unit) in stated.items()}
    scipy.io.savemat(tmp_path / "a.mat", structs)
    block = load(tmp_path / "a.mat", FileOptions())
    assert [(c.name, c.unit) for c in block.channels] == [("a.x", "g"), ("b.x", "m/s2")]
    assert load(tmp_path / "a.mat", FileOptions(columns=("c.x",))).rate_hz == 1200


def test_an_hdf5_attribute_speaks_only_for_its_own_data_set(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["t"] = np.arange(SAMPLES.shape[1]) / 2
        file["x"], file["y"], file["z"] = SAMPLES[0], SAMPLES[1], SAMPLES[0]
        for name, unit in (("t", "ms"), ("x", "g"), ("y", "m/s2")):
            file[name].attrs["units"] = unit
    block = load(tmp_path / "a.h5", FileOptions())
    assert ([c.unit for c in block.channels], block.rate_hz) == (["g", "m/s2", None], 2000)


def write_nested_mat(path):
    cell, runs = np.empty(2, object), np.zeros(2, [("x", object), ("ok", object)])
    cell[:], runs[0], runs[1] = (
        (SAMPLES[0, :70], "text"),
        (SAMPLES[0, :70], True),
        (SAMPLES[1, :70], []),
    )
    scipy.io.savemat(path, {"runs": runs, "cell": cell, "fs": 9, "z": [1j, 2]}, appendmat=False)


def test_matlab_cells_and_arrays_of_structs_are_opened(path):
    write_nested_mat(path)
    block = load(path, FileOptions())
    assert [channel.name for channel in block.channels] == ["runs_1.x", "runs_2.x", "cell_1"]
    assert np.array_equal(block.samples, SAMPLES[[0, 1, 0], :70])


def test_the_matlab_parser_raises_nothing_but_input_errors(path):
    write_nested_mat(path)
    whole, refused = path.read_bytes(), 0
    for place in range(128, len(whole), 4):
        for value in (b"\0\0\0\0", b"\x09\0\0\0", b"\xff\xff\xff\xff"):
            path.write_bytes(whole[:place] + value + whole[place + 4 :])
            try:
                with np.errstate(all="ignore"):
                    list(matlab.read(path, recording.Hints()))
            except InputError:
                refused += 1
    assert refused > 100


def test_the_catman_parser_raises_nothing_but_input_errors(data, path):
    random, refused = np.random.default_rng(0), 0
    whole = next((data / "formats/catman").glob("2byte*")).read_bytes()
    for _ in range(500):
        damaged = bytearray(whole)
        struct.pack_into("<I", damaged, random.integers(2, 640), random.integers(2**32))
        path.write_bytes(damaged)
        try:
            list(catman.read(path, recording.Hints()))
        except InputError:
            refused += 1
    assert 0 < refused < 500
