import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rigwatch.models.measure.timeline import place
from rigwatch.models.measure.window import Window

HOUR_S = 3600.0


def placed(starts_h, received_h=None):
    """What each one-second file adds. None is late."""
    timeline, found = None, []
    for number, start_h in enumerate(starts_h):
        received_s = received_h and HOUR_S * received_h[number]
        window = Window(
            HOUR_S * start_h, 1, (), np.zeros((0, 1)), str(number), received_s=received_s
        )
        timeline, elapsed = place(timeline, window)
        found.append(elapsed)
    return found


def test_a_recorder_whose_clock_is_set_right_is_believed_at_once():
    hours = [*range(100, 130)]
    assert all(placed([*(hour + 8 for hour in hours), 130, 131], [*hours, 130, 131]))


def test_a_recorder_that_is_always_ahead_still_has_its_old_files_kept_as_history():
    hours = [*range(100, 130)]
    assert placed([*(hour + 8 for hour in hours), 20], [*hours, 130])[-1] is None


def test_a_backlog_is_history_at_once_where_the_clock_bears_out_the_newest_file():
    hours = [*range(100, 130), 200]
    assert not any(placed([*hours, *range(130, 199)], [*hours, *[200] * 69])[len(hours) :])


def test_a_first_file_with_a_wrong_date_ahead_costs_one_true_file():
    assert [bool(each) for each in placed([9000, 1, 2, 3])] == [True, False, True, True]


def test_a_series_that_becomes_monthly_is_counted_by_its_second_month():
    *_, first, second = placed([0, 1, 2, 722, 1442])
    assert (first.in_doubt, second.in_doubt) == (True, False)


@settings(max_examples=200, derandomize=True)
@given(st.permutations(range(1, 25)))
def test_true_dates_in_any_order_never_add_more_than_their_span(hours):
    added_s = sum(
        each.unseen_s + each.seen_s
        for each in placed(hours, [99] * 24)
        if each and not each.in_doubt
    )
    assert added_s <= 23 * HOUR_S + 24


def hours_of(found):
    return sum(each.unseen_s for each in found if each) / HOUR_S


def test_a_slow_clock_that_is_set_right_adds_no_more_than_passed_between_the_arrivals():
    hours = [*range(1000, 1030)]
    found = placed([*(hour - 480 for hour in hours[:10]), *hours[10:]], hours)
    assert all(found)
    assert round(hours_of(found)) == 29


def test_files_that_are_a_day_ahead_for_a_while_neither_add_hours_nor_lose_them():
    hours = [*range(1000, 1040)]
    found = placed([hour + 24 * (1010 <= hour < 1025) for hour in hours], hours)
    assert all(found)
    assert round(hours_of(found)) == 39


def test_an_outage_is_no_step_of_a_clock_that_is_ahead():
    hours = [*range(1000, 1030)]
    arrived = [max(hour, 1020) if hour > 1010 else hour for hour in hours]
    assert round(hours_of(placed([hour + 9 for hour in hours], arrived))) == 29


def test_one_wrong_date_from_a_recorder_that_is_always_behind_makes_no_true_file_late():
    hours = [*range(1000, 1020)]
    assert all(placed([hour - 8 + 9000 * (hour == 1010) for hour in hours], hours))
