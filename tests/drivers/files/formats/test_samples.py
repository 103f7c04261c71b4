"""Files as their own programs wrote them. The answers are from their headers and publishers."""

from datetime import datetime

import numpy as np
import pytest
import scipy.io

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.load import FileOptions, load, load_all

CATMAN = [
    "2byteJob1_2022_04_12_13_32_10",
    "4byteJob1_2022_04_12_13_31_47",
    "8byteJob1_2022_04_12_13_31_23",
]


def sample(data, name, **options):
    return load(data / "formats" / name, FileOptions(**options))


@pytest.mark.parametrize(
    ("name", "rate_hz", "count", "channels", "first", "start"),
    [
        (
            "lvm/long_single_header_multi_ch.lvm",
            1024,
            16384,
            {2: "g", 3: "m/s2", 4: "m/s2"},
            0.05253,
            "2013-08-30T09:18:17.725Z",
        ),
        ("lvm/short.lvm", 25600, 10, {2: "N", 3: "m/s2"}, 0.914018, "2013-02-19T09:51:40.727Z"),
        (
            "tdms/raw1.tdms",
            50000,
            2000,
            dict.fromkeys(range(1, 8), "V"),
            -0.18402661,
            "2016-12-15T22:35:21Z",
        ),
        ("tdms/big_endian.tdms", 1000, 3500, {1: None, 2: None}, 0, "2018-11-13T23:04:49.404Z"),
        ("uff/Sample_UFF58b_bin.uff", 65536, 79292, {1: "Pa"}, -0.01475526, "2016-04-18T13:49:58Z"),
        (
            "uff/time-history-not-all-columns-filled.uff",
            20000,
            13,
            {1: "m/s2"},
            -3.81956,
            "2020-04-30T19:12:52Z",
        ),
        ("mat/OuterRaceFault_vload_1.mat", 48828, 146484, {1: "g"}, -0.06989686, None),
        ("text/acc_02700.csv", 25600, 2560, {5: None, 6: None}, -0.739, None),
    ],
)
def test_a_file_that_describes_itself_needs_no_flags(
    data, name, rate_hz, count, channels, first, start
):
    block = sample(data, name)
    assert (block.rate_hz, block.samples.shape[1]) == (rate_hz, count)
    assert {channel.number: channel.unit for channel in block.channels} == channels
    assert block.samples[0, 0] == pytest.approx(first, rel=1e-5)
    if start:
        assert block.start_s == pytest.approx(datetime.fromisoformat(start).timestamp(), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("lvm/multi_time_column.lvm", "claims 51,200 samples, and it holds 3"),
        ("uff/dataset_milestone_in_header.uff", "claims 2,508,876 samples, and it holds 42"),
        ("uff/sample_dataset58_psd.uff", "power spectral density, not a time record"),
        ("mat/105.mat", "--rate"),
        ("mat/3001.mat", "--rate"),
        ("text/2004.02.17.07.12.39", "--rate"),
        ("catman/catmanBinaryFormat.xls", "an old Excel workbook"),
        ("catman/LICENSE", "no table of numbers"),
    ],
)
def test_the_others_are_refused_for_a_true_reason(data, name, said):
    with pytest.raises(InputError, match=said):
        sample(data, name)


@pytest.mark.parametrize(
    ("name", "options", "speed_rpm"),
    [
        ("105.mat", {"rate_hz": 12000}, 1797),
        ("3001.mat", {"rate_hz": 12000}, None),
        ("OuterRaceFault_vload_1.mat", {}, 1500),
    ],
)
def test_a_speed_in_the_file_is_delivered(data, name, options, speed_rpm):
    assert sample(data, f"mat/{name}", **options).speed_rpm == speed_rpm


def test_matlab_values_match_scipys(data):
    block = sample(data, "mat/105.mat", rate_hz=12000)
    theirs = scipy.io.loadmat(block.file, squeeze_me=True)
    assert len(block.channels) == 3
    assert np.allclose(block.samples, [theirs[channel.name] for channel in block.channels])


def test_text_with_no_extension_is_known_by_its_content(data):
    block = sample(data, "text/2004.02.17.07.12.39", rate_hz=20480)
    assert np.allclose(block.samples.T, np.loadtxt(block.file))
    assert block.start_s == datetime.fromisoformat("2004-02-17T07:12:39Z").timestamp()


@pytest.mark.parametrize("name", CATMAN)
def test_catman_reads_alike_at_every_sample_width(data, name):
    loaded = load_all(data / f"formats/catman/{name}.bin", FileOptions(columns=(9, 4, 5)))
    [block] = loaded.blocks
    assert (block.rate_hz, [c.unit for c in block.channels]) == (300, ["mm", "N", "Ohm"])
    assert block.samples[0] == pytest.approx(222.768, abs=1e-3)
    assert np.isnan(block.samples[1]).all()
    assert block.samples[2] == pytest.approx(-1.75, abs=0.2)
    named = datetime.strptime(f"{name[-19:]}+0200", "%Y_%m_%d_%H_%M_%S%z")
    assert block.start_s == pytest.approx(named.timestamp(), abs=2)


def test_a_log_of_other_quantities_keeps_its_units(data):
    channels = sample(data, "lvm/with_comments.lvm").channels
    assert [channel.unit for channel in channels] == ["MPa", "°C", "ml"]


def test_a_unit_that_is_no_vibrations_can_be_overruled_with_a_warning(data, caplog):
    assert sample(data, "uff/Sample_UFF58b_bin.uff", unit="g").channels[0].unit == "g"
    assert "in Pa; reading it as g" in caplog.text


def test_catmans_first_channel_is_time(data):
    with pytest.raises(InputError, match="channel 1 holds times"):
        sample(data, f"catman/{CATMAN[0]}.bin", columns=(1,))


def test_damage_anywhere_in_any_sample_gives_a_message_or_numbers(data, tmp_path):
    random, refused = np.random.default_rng(0), 0
    for source in sorted((data / "formats").glob("*/*.*")):
        raw = source.read_bytes()
        for trial in range(24 if len(raw) < 100_000 else 2):
            damaged = bytearray(raw[: random.integers(1, len(raw))] if trial % 2 else raw)
            for place in random.integers(0, min(len(damaged), 1500), 3):
                damaged[place] = random.integers(256)
            (path := tmp_path / source.name).write_bytes(damaged)
            try:
                assert load(path, FileOptions()).samples.size
            except InputError:
                refused += 1
    assert refused > 100
