import pytest

from rigwatch.models.machine.iso10816 import SEVERITIES, band_bottom_hz


@pytest.mark.parametrize(
    ("name", "bounds_mm_s"),
    [
        ("class-1", (0.71, 1.8, 4.5)),
        ("class-2", (1.12, 2.8, 7.1)),
        ("class-3", (1.8, 4.5, 11.2)),
        ("class-4", (2.8, 7.1, 18)),
        ("group-1-rigid", (2.3, 4.5, 7.1)),
        ("group-1-flexible", (3.5, 7.1, 11)),
        ("group-2-rigid", (1.4, 2.8, 4.5)),
        ("group-2-flexible", (2.3, 4.5, 7.1)),
        ("pump-1-small", (2.5, 4.0, 6.6)),
        ("pump-1-large", (3.5, 5.0, 7.6)),
        ("pump-2-small", (3.2, 5.1, 8.5)),
        ("pump-2-large", (4.2, 6.1, 9.5)),
    ],
)
def test_a_value_on_a_bound_is_in_the_lower_zone(name, bounds_mm_s):
    zones = [SEVERITIES[name].zone(bound + past, 0) for bound in bounds_mm_s for past in (0, 0.01)]
    assert "".join(zones) == "ABBCCD"


def test_the_worse_of_velocity_and_displacement_counts():
    assert SEVERITIES["group-2-rigid"].zone(1.0, 50) == "C"
    assert SEVERITIES["class-1"].zone(0.5, 5000) == "A"


def test_alarm_and_trip_levels_follow_clause_5_4():
    iso = SEVERITIES["group-2-rigid"]
    assert (iso.alarm_mm_s(1), iso.alarm_mm_s(3), iso.trip_mm_s) == pytest.approx((1.7, 3.5, 5.625))


def test_slow_machines_are_measured_from_2_hz():
    assert (band_bottom_hz(599), band_bottom_hz(600)) == (2, 10)
