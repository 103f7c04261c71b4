import contextlib
from dataclasses import astuple, replace
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.sizes import catalogue_misses
from rigwatch.models.machine.catalog import built_in_bearings, find_bearing
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.machine.kinematics import DefectOrders, Geometry, most_elements
from rigwatch.models.machine.sizes import standard_size

SERIES = ("618", "619", "60", "63", "64", "42", "72", "12", "23", "NU10", "231", "302", "313")
CWRU = DefectOrders(3.5848, 5.4152, 2.3568, 0.39828)


# From the tables that docs/bearings.md names.
@pytest.mark.parametrize(
    ("name", "design", "bore_mm", "outer_mm"),
    [
        ("SKF 6309-2Z/C3", "deep-groove ball", 45, 100),
        ("63092rs", "deep-groove ball", 45, 100),
        ("6004 DDU", "deep-groove ball", 20, 42),
        ("6202RS", "deep-groove ball", 15, 35),
        ("6302ZZ", "deep-groove ball", 15, 42),
        ("625/2RS", "deep-groove ball", 5, 16),
        ("6403", "deep-groove ball", 17, 62),
        ("6805", "deep-groove ball", 25, 37),
        ("61908", "deep-groove ball", 40, 62),
        ("16101", "deep-groove ball", 12, 30),
        ("UC201", "deep-groove ball", 12, 47),
        ("UCP203", "deep-groove ball", 17, 47),
        ("UC205", "deep-groove ball", 25, 52),
        ("YAR203", "deep-groove ball", 17, 40),
        ("4213-B-TVH", "double-row ball", 65, 120),
        ("7201 BECBP", "angular-contact ball", 12, 32),
        ("2205", "wide self-aligning ball", 25, 52),
        ("NJ 2203 ECP", "cylindrical roller", 17, 40),
        ("N248-E-TB-M1", "cylindrical roller", 240, 440),
        ("22212 EK/W33", "spherical roller", 60, 110),
        ("FAG 23152-BE-XL", "spherical roller", 260, 440),
        ("24060", "spherical roller", 300, 460),
        ("30206 J2/Q", "tapered roller", 30, 62),
        ("NSK HR30206J", "tapered roller", 30, 62),
        ("320/28 X", "tapered roller", 28, 52),
    ],
)
def test_a_standard_name_gives_its_type_and_size(name, design, bore_mm, outer_mm):
    size = find_bearing(name).estimate.size
    assert (size.design.value, size.bore_mm, size.outer_diameter_mm) == (design, bore_mm, outer_mm)


@pytest.mark.parametrize("name", ["UC201", "UC202", "UCFL203"])
def test_the_smallest_inserts_have_the_rings_of_a_uc204(name):
    small, uc204 = find_bearing(name), find_bearing("UC204")
    assert (small.orders, small.pitch_diameter_mm) == (uc204.orders, 33.5)


def test_a_suffix_may_name_the_contact_angle_but_a_clearance_does_not():
    names = ("7210 BECBP", "7210AC", "7210 CD", "7210 C3")
    assert [standard_size(name).contact_angle_deg for name in names] == [40, 25, 15, 40]


def test_every_sourced_row_agrees_with_the_plan_and_comes_before_it():
    for row in (row for row in built_in_bearings() if row.bore_mm):
        size = standard_size(row.designation)
        assert (size.bore_mm, size.outer_diameter_mm) == (row.bore_mm, row.outer_diameter_mm)
        assert find_bearing(row.designation).estimate is None


@pytest.mark.parametrize("series", SERIES)
def test_a_series_grows_with_its_bore_and_every_estimate_could_be_built(series):
    sizes = list(filter(None, (standard_size(f"{series}{code:02}") for code in range(100))))
    outers_mm = [size.outer_diameter_mm for size in sizes]
    assert len(sizes) > 20
    assert outers_mm == sorted(set(outers_mm))
    for estimate in filter(None, (find_bearing(size.designation).estimate for size in sizes[::4])):
        assert estimate.geometry.element_diameter_mm < estimate.size.section_mm
        assert sum(chance for _, chance in estimate.chances) == pytest.approx(1)
        for count in estimate.counts:
            orders = estimate.orders(count)
            assert orders.bpfo + orders.bpfi == pytest.approx(count)


def test_any_name_gives_a_bearing_or_a_plain_error():
    random, cages = Random(0), []
    for _ in range(400):
        digits = random.choice(["", *SERIES]) + str(random.randrange(10 ** random.randint(1, 3)))
        with contextlib.suppress(ModelError):
            name = digits + random.choice(["", "RS", "Z", "ZZ", " B", "/8", "/500", "/0"])
            cages.append(find_bearing(name).orders.ftf)
    assert len(cages) > 50
    assert 0.3 < min(cages) < max(cages) < 0.5


def test_nine_rows_in_ten_are_estimated_from_the_others():
    misses = catalogue_misses()
    assert sum(not what for what in misses.values()) >= 0.9 * len(misses) > 20


@given(st.floats(0.05, 0.4), st.floats(0.45, 1), st.floats(0, 90))
def test_no_real_geometry_is_warned_of(diameter, fill, angle_deg):
    count = max(int(fill * most_elements(diameter, 1)), 3)
    orders = Geometry(count, diameter, 1, angle_deg).orders
    assert not list(DefectOrders(*(round(order, 3) for order in astuple(orders))).warnings())


def test_twice_the_spin_is_told_in_every_row():
    for orders in (row.orders for row in built_in_bearings()):
        assert not list(orders.warnings())
        [warning] = replace(orders, bsf=2 * orders.bsf).warnings()
        assert f"2 BSF, the rate of strikes: give half, {orders.bsf:g}" in warning


@pytest.mark.parametrize(
    ("slip", "words"),
    [({"bpfi": 5.9}, "add up to 9.485"), ({"ftf": 0.3}, "has 0.398"), ({"bsf": 0.9}, "too large")],
)
def test_other_impossible_orders_are_told(slip, words):
    [warning] = replace(CWRU, **slip).warnings()
    assert words in warning


def test_the_cage_of_a_turning_outer_ring_is_possible():
    assert not list(replace(CWRU, ftf=1 - CWRU.ftf).warnings())
