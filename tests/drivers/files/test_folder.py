import os
import shutil
import time
from datetime import datetime
from functools import partial
from unittest.mock import ANY
from zoneinfo import ZoneInfo

import nptdms
import numpy as np
import pytest

from rigwatch.daemon.store.outbox import Store
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.folder import FolderSource
from rigwatch.drivers.source import Acquisition
from tests.support import START_S, noise, write_wav


class Script:
    """Stands in for the stop event: does one step in each wait, and stops after the last."""

    def __init__(self, steps):
        self._steps = iter(steps)

    def is_set(self):
        return False

    def wait(self, _seconds):
        step = next(self._steps, None)
        return step is None or (step() and False)


def idle():
    pass


def run(folder, *steps, taken=(), **keys):
    source = FolderSource(kind="folder", path=folder, **keys)
    return list(source.blocks(Acquisition(Script([*steps, idle, idle]), taken.__contains__)))


def names(blocks):
    return [block.file.rpartition("/")[2] for block in blocks]


def save(path, seed=0, written_s=None):
    write_wav(path, noise(0.1, seed=seed))
    if written_s:
        os.utime(path, (written_s, written_s))


def test_numbered_files_keep_their_order_whatever_copying_did_to_their_times(tmp_path):
    for number, offset_s in ((10, 0), (2, 720), (1, 360)):
        save(tmp_path / f"run ({number}).wav", number, START_S + offset_s)
    blocks = run(tmp_path)
    assert names(blocks) == ["run (1).wav", "run (2).wav", "run (10).wav"]
    assert [block.start_s - START_S for block in blocks] == [0, 360, 720]


def test_files_written_at_one_time_follow_one_another_across_a_restart(tmp_path):
    for number in range(4):
        save(tmp_path / f"{number}.wav", number, START_S)
    blocks = run(tmp_path)
    assert [block.start_s - START_S for block in blocks] == [0, 1, 2, 3]
    rest = run(tmp_path, taken={block.key for block in blocks[:2]})
    assert [block.start_s - START_S for block in rest] == [2, 3]


def test_the_time_in_the_file_comes_before_name_and_writing(tmp_path):
    for name, offset_s in (("a1", 60), ("a2", 0), ("b", 30)):
        np.savez(tmp_path / name, samples=[noise(1)], rate_hz=5120, start_s=START_S + offset_s)
    assert [block.start_s - START_S for block in run(tmp_path)] == [0, 30, 60]


def test_new_data_under_an_old_name_is_new_and_a_copy_of_old_data_is_not(tmp_path):
    path, taken = tmp_path / "latest.wav", set()
    save(path)
    taken.add(run(tmp_path)[0].key)
    shutil.move(shutil.copy(path, tmp_path / "copy.tmp"), path)
    assert run(tmp_path, taken=taken) == []
    [block] = run(tmp_path, idle, lambda: save(path, 1), taken=taken)
    assert np.allclose(block.samples, noise(0.1, seed=1))
    assert block.key not in taken


def append(path, values):
    with path.open("a") as stream:
        np.savetxt(stream, values)


def test_a_growing_file_is_waited_for_but_not_for_good(tmp_path):
    def grow():
        append(tmp_path / "run 1.csv", noise(1, 100))

    grow()
    save(tmp_path / "run 2.wav")
    assert names(run(tmp_path, *[grow] * 3, rate_hz=100)) == ["run 1.csv", "run 2.wav"]
    os.utime(tmp_path / "run 1.csv", (START_S, START_S))
    (tmp_path / "run 2.wav").unlink()
    append(tmp_path / "run 2.csv", noise(1, 100))
    assert names(run(tmp_path, *[grow] * 15, rate_hz=100)) == ["run 2.csv", "run 1.csv"]


def test_of_a_file_that_grows_after_a_pause_only_the_rest_is_taken(tmp_path):
    path, values = tmp_path / "a.csv", noise(1, 500)
    append(path, values[:200])
    first, rest = run(tmp_path, idle, lambda: append(path, values[200:]), rate_hz=100)
    assert np.allclose(np.hstack([first.samples, rest.samples]), values)
    assert rest.start_s == pytest.approx(first.start_s + 2, abs=1e-5)


def test_a_time_far_in_the_future_is_not_believed(tmp_path):
    save(tmp_path / "2099-01-01 00-00-00.wav")
    save(tmp_path / "a.wav", 1, time.time() + 1e9)
    assert [block.start_s for block in run(tmp_path)] == pytest.approx([time.time()] * 2, abs=60)


def test_each_stretch_has_a_key_and_only_the_last_finishes_the_file(tmp_path):
    append(tmp_path / "a.csv", [*noise(1, 200), np.nan, *noise(1, 200)])
    first, last = run(tmp_path, rate_hz=100)
    assert len(run(tmp_path, rate_hz=100, taken={first.key})) == 2
    assert run(tmp_path, rate_hz=100, taken={last.key}) == []


def test_strays_are_passed_in_silence_and_a_bad_recording_is_reported_once(tmp_path, caplog):
    for name in ("README", "notes.txt", "rig.toml", "a.wav.part", "~$a.csv", "a.lock", "bad.wav"):
        (tmp_path / name).write_text("Pump 7 runs at 1480 rpm.\nAsk Jo, on 5512.\n")
    (tmp_path / "old.wav").mkdir()
    save(tmp_path / "good.wav")
    assert names(run(tmp_path, idle, idle)) == ["good.wav"]
    assert ["bad.wav" in record.message for record in caplog.records] == [True]
    source = FolderSource(kind="folder", path=tmp_path)
    assert {slot.path.name for slot in source.files()} == {"bad.wav", "good.wav"}
    assert run(tmp_path, pattern="*.CSV") == []


@pytest.mark.parametrize(
    ("keys", "said"), [({}, "rate_hz"), ({"rate_hz": 9, "columns": (2,)}, "no channel 2")]
)
def test_the_probe_names_a_missing_key(tmp_path, keys, said):
    append(tmp_path / "a.csv", noise(1, 100))
    with pytest.raises(InputError, match=said):
        FolderSource(kind="folder", path=tmp_path, **keys).probe()


@pytest.mark.parametrize("name", ["run (2).txt", "2024.01.01.00.00.00", "run7"])
@pytest.mark.parametrize("content", [bytes(900), b"t [s],x [g]\n"], ids=["zeros", "header"])
def test_a_spoilt_text_recording_is_reported(tmp_path, caplog, name, content):
    (tmp_path / name).write_bytes(content)
    assert run(tmp_path, idle, idle) == []
    assert [name in record.message for record in caplog.records] == [True]


def test_no_one_odd_file_decides_the_probe(tmp_path):
    source = FolderSource(kind="folder", path=tmp_path)
    (tmp_path / "bad.wav").write_text("?")
    assert source.probe() is None
    for name in "ab":
        write_wav(tmp_path / f"{name}.wav", noise(1), noise(1))
    save(tmp_path / "mono.wav")
    append(tmp_path / "no rate.csv", noise(1, 100))
    assert len(source.probe().channels) == 2


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("*", ["a.wav"]),
        ("**", ["a.wav", "b.wav", "c.wav"]),
        ("**/*.WAV", ["a.wav", "b.wav", "c.wav"]),
        ("**.wav", ["a.wav", "b.wav", "c.wav"]),
        ("*/*.wav", ["b.wav"]),
        ("day */**/c*", ["c.wav"]),
    ],
)
def test_a_pattern_reaches_into_sub_folders(tmp_path, pattern, expected):
    for seed, name in enumerate(("a", "day 1/b", "day 1/late/c", ".trash/d", "state/e")):
        save(tmp_path / f"{name}.wav", seed)
    Store(tmp_path / "state").close()
    (tmp_path / "day 1/late/up").symlink_to(tmp_path)
    assert sorted(names(run(tmp_path, pattern=pattern))) == expected


def test_files_of_one_name_in_new_sub_folders_are_each_taken_once(tmp_path):
    save(tmp_path / "1/run.wav")
    steps = [idle, idle, idle, lambda: save(tmp_path / "2/run.wav", 1), idle, idle, idle]
    blocks = run(tmp_path, *steps, lambda: save(tmp_path / "2/z.wav", 2), pattern="**/*.wav")
    assert [block.file[-9:] for block in blocks] == ["1/run.wav", "2/run.wav", ANY]


def test_a_pattern_that_names_a_suffix_gets_it(tmp_path):
    append(tmp_path / "a.tst", noise(1, 100))
    assert run(tmp_path, rate_hz=100) == []
    assert names(run(tmp_path, rate_hz=100, pattern="*.tst")) == ["a.tst"]


# Berlin's clocks went back from 03:00 to 02:00 at 01:00 UTC on 27 October 2024.
BERLIN = ZoneInfo("Europe/Berlin")
AUTUMN_S = [1_729_990_800 + 60 * minute for minute in range(-75, 80, 11)]


def save_local(folder, time_s, written_s):
    name = f"{datetime.fromtimestamp(time_s, BERLIN):%Y-%m-%d_%H-%M-%S}.wav"
    save(folder / name, time_s, written_s)


@pytest.mark.parametrize("arrive", ["together", "one by one"])
@pytest.mark.parametrize("copied_s", [1, 30 * 86400], ids=["as recorded", "copied later"])
def test_local_names_in_the_repeated_autumn_hour_get_their_true_times(tmp_path, arrive, copied_s):
    saves = [partial(save_local, tmp_path, time_s, time_s + copied_s) for time_s in AUTUMN_S]
    if arrive == "together":
        steps = [lambda: [each() for each in saves]]
    else:
        steps = [step for each in saves for step in (each, idle, idle)]
    assert [block.start_s for block in run(tmp_path, *steps, timezone=BERLIN)] == AUTUMN_S


def test_the_first_file_after_a_restart_in_the_repeated_hour_gets_its_true_time(tmp_path):
    save_local(tmp_path, AUTUMN_S[8], AUTUMN_S[8] + 1)
    assert [block.start_s for block in run(tmp_path, timezone=BERLIN)] == [AUTUMN_S[8]]


def test_a_name_with_its_own_zone_is_never_moved_by_the_repeated_hour(tmp_path):
    save(tmp_path / "20241027T003000Z.wav", written_s=1_729_992_601)
    assert [block.start_s for block in run(tmp_path, timezone=BERLIN)] == [1_729_989_000]


def test_stamps_later_on_the_day_that_the_clocks_changed_are_right(tmp_path):
    rows = (f"2024-10-27 12:00:00.{n:03},{x:.3f}\n" for n, x in enumerate(noise(1, 200)))
    (tmp_path / "a.csv").write_text("time,x\n" + "".join(rows))
    [block] = run(tmp_path, timezone=BERLIN)
    assert block.start_s == datetime.fromisoformat("2024-10-27T11:00Z").timestamp()


def test_each_burst_that_is_appended_to_a_tdms_file_is_taken_once_at_its_own_time(tmp_path):
    def append_burst(hour):
        about = {
            "wf_increment": 1e-3,
            "wf_start_time": np.datetime64(int(START_S) + 3600 * hour, "s"),
        }
        with nptdms.TdmsWriter(tmp_path / "a.tdms", "a") as writer:
            writer.write_segment([nptdms.ChannelObject("g", "x", noise(1, 500, hour), about)])

    steps = [step for hour in range(4) for step in (partial(append_burst, hour), idle, idle)]
    blocks = run(tmp_path, *steps)
    assert [(b.start_s - START_S, b.samples.size) for b in blocks] == [
        (3600 * n, 500) for n in range(4)
    ]
