from rigwatch.daemon.records.units import USUAL, Units
from rigwatch.models.report.sentences import Measure, plain
from tests.support import folder_config, rigwatch, velocity_tone_g, write_wav


def test_measures_are_in_the_readers_units_and_names_stay_as_they_are():
    velocity, band = Measure((2.54, 25.4), "mm/s"), Measure((8, 16), "Hz")
    sentence = ("fan 50 Hz has gone from ", velocity, ", and 3 dB at ", band)
    sentence += (", by ", Measure((50.8,), "µm"), ".")
    text = "fan 50 Hz has gone from 2.54 to 25.4 mm/s, and 3 dB at 8 to 16 Hz, by 50.8 µm."
    assert USUAL.said(sentence) == plain(sentence) == text
    assert Units("CPM", "in/s").said(sentence) == (
        "fan 50 Hz has gone from 0.1 to 1 in/s, and 3 dB at 480 to 960 CPM, by 2 mils."
    )


def test_the_command_line_follows_the_config(tmp_path):
    config = folder_config(tmp_path, '[units]\nvelocity = "in/s"\namplitude = "peak"')
    path = write_wav(tmp_path / "in" / "a.wav", velocity_tone_g(40, 0.5 * 25.4 / 2**0.5))
    said = rigwatch("analyze", path, "--config", config).stdout
    assert "reads 0.5 in/s peak" in said
    assert "mm/s" not in said


def test_check_and_bearing_follow_the_config(tmp_path):
    bearing = "bearing.b.orders = { bpfo = 4, bpfi = 6, bsf = 2.5, ftf = 0.4 }"
    config = folder_config(tmp_path, f'{bearing}\n[units]\nvelocity = "in/s"\nfrequency = "CPM"')
    write_wav(tmp_path / "in" / "a.wav", velocity_tone_g(40, 1))
    said = " ".join(rigwatch("check", config).stdout.split())
    assert "BPFO CPM" in said
    assert "9600 14400 6000 960" in said
    # Class 1 ends its zones at 0.71, 1.8 and 4.5 mm/s.
    assert "end at 0.028, 0.0709, 0.177 in/s" in said
    assert "mm/s" not in said
    assert "at 5120 Hz" in said
    # CWRU gives 3.5848 as this bearing's outer race order.
    for name, line in (("6205", " 3585"), ("6309", "CPM")):
        said = rigwatch("bearing", name, "--rpm", 1000, "--config", config).stdout
        assert line in said
        assert "Hz" not in said
