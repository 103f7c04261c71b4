"""Cases, from alarms that are raised by name."""

from dataclasses import replace

import pytest

from rigwatch.daemon.records.verdicts import follow_ups
from rigwatch.models.alarms.casebook import Casebook
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.monitor.casework import cases_of
from rigwatch.models.monitor.repeats import OutdatedError
from rigwatch.models.report.life import Life
from tests.desk import Desk, sign

DAMAGE, CHANGE = sign("bearing_outer_race", "front"), sign("vibration_change", "rig")
ZONE = sign("iso_zone", "rig", "alarm")


@pytest.mark.parametrize("answer", ["acknowledge", "shelve"])
def test_a_lesser_alarm_joins_in_silence_and_a_worse_one_says_what_is_new(answer):
    desk = Desk().see(DAMAGE).act(answer, DAMAGE.id, note="Spare ordered", hours=8)
    before = desk.case
    [joined] = desk.see(DAMAGE, CHANGE).latest
    assert (joined.case_id, joined.case_change) == (before.id, None)
    assert (joined.state, joined.note) == (before.state, "Spare ordered")
    assert (desk.case.state, desk.report.alarms) == (before.state, desk.case.alarms)

    worse, *others = desk.see(DAMAGE, CHANGE, ZONE).latest
    assert [event.change for event in others] == ["unshelved"] * 2 * (answer == "shelve")
    assert (worse.case_change, desk.case.state) == ("asks_again", "active")
    assert desk.case.news == "It has risen from warning to alarm. New: Vibration too high."
    assert (desk.case.id, desk.case.notes) == (before.id, before.notes)


def test_an_action_on_any_alarm_reaches_the_whole_case_and_no_other():
    desk = Desk().see(DAMAGE, CHANGE, sign("sensor_flat", "x")).act("acknowledge", CHANGE.id)
    assert {alarm.kind: alarm.state for alarm in desk.report.alarms} == {
        "bearing_outer_race": "acknowledged",
        "vibration_change": "acknowledged",
        "sensor_flat": "active",
    }


def test_a_change_keeps_its_case_when_its_cause_is_found():
    desk = Desk().see(CHANGE).act("acknowledge")
    before = desk.case
    case = desk.see(CHANGE, DAMAGE).case
    assert (case.id, case.kind, case.state) == (before.id, "bearing_outer_race", "active")


def test_a_change_goes_over_to_an_old_bearing_that_turns_out_to_be_damaged():
    aged = sign("remaining_life", "front")
    desk = Desk().see(aged).see(aged, CHANGE).act("acknowledge", CHANGE.id, note="Heard it")
    bearing, change = desk.cases
    case = desk.see(aged, CHANGE, DAMAGE).case
    assert (case.id, case.notes) == (bearing.id, change.notes)
    assert ("merged", change.id, "ended") in [
        (e.change, e.case_id, e.case_change) for e in desk.latest
    ]


@pytest.mark.parametrize(("hours", "same"), [(1, True), (48, False)])
def test_what_returns_within_a_day_and_was_never_answered_is_the_same_case(hours, same):
    desk = Desk().see(CHANGE)
    first = desk.case.id
    assert (desk.see().wait(hours).see(CHANGE).case.id == first) == same


def test_a_shelf_ends_for_the_whole_case_and_asks_once():
    desk = Desk().see(DAMAGE, CHANGE).act("shelve", hours=1).wait(2)
    assert [event.case_change for event in desk.latest] == ["asks_again", None]
    assert {alarm.state for alarm in desk.report.alarms} == {"active"}


def test_a_bearing_with_a_minute_left_is_not_work_to_plan():
    case = Desk(life={"front": Life(0.01, 0.02, 0.1, "trend")}).see(replace(DAMAGE, urgency=3)).case
    assert (case.level, case.deadline) == ("alarm", "Change it within a minute of running")


def test_a_repair_is_not_proven_while_another_fault_stands():
    other = sign("looseness", "foot")
    desk = Desk().see(DAMAGE, other).act("close", DAMAGE.id, verdict="repaired")
    [result] = desk.see(other, windows=30).latest
    assert result.change == "repair_unproven"
    assert result.message.endswith("Another alarm stands: Something is loose at foot.")


def test_another_fault_that_comes_with_a_repair_fails_it():
    desk = Desk().see(DAMAGE).act("close", verdict="repaired")
    checked = desk.case.id
    case = desk.see(sign("bearing_inner_race", "front")).case
    assert (case.id, case.repair, case.news) == (checked, "failed", "The repair did not work.")


def test_an_acknowledgement_from_before_a_shelf_does_not_end_it_in_silence():
    desk = Desk().see(DAMAGE)
    seen = desk.case.revision
    desk.act("shelve", hours=8, by="Kim", note="Waits for a part")
    with pytest.raises(OutdatedError, match="shelved by Kim: Waits for a part") as refusal:
        desk.act("acknowledge", revision=seen)
    assert desk.act("acknowledge", revision=refusal.value.revision).case.state == "acknowledged"


def test_two_people_do_not_both_record_one_bearing_change():
    desk = Desk().see(DAMAGE)
    seen = desk.state.casebook.revision
    desk.act("change_bearing", "front", failed=True, by="Kim", revision=seen)
    with pytest.raises(OutdatedError, match="somebody else"):
        desk.act("change_bearing", "front", failed=True, by="Lee", revision=seen)


def test_a_request_that_comes_again_does_not_answer_what_is_new_and_cannot_be_altered():
    desk = Desk().see(DAMAGE).act("acknowledge", request_id="a").see(DAMAGE, ZONE)
    assert (desk.act("acknowledge", request_id="a").latest, desk.case.state) == ((), "active")
    with pytest.raises(OutdatedError, match="done already"):
        desk.act("acknowledge", request_id="a", note="Another note")


def test_a_repair_that_a_release_was_checking_becomes_a_case_and_gets_its_result():
    desk = Desk().see(DAMAGE).act("close", verdict="repaired")
    desk.state, desk.report = (
        replace(desk.state, casebook=Casebook()),
        replace(desk.report, cases=()),
    )
    [case] = cases_of(desk.state, desk.report)
    [result] = desk.wait(0).see(windows=30).latest
    assert (case.state, result.change, result.case_id) == ("checking", "repair_worked", case.id)


@pytest.mark.parametrize(
    ("kind", "keys"), [("acknowledge", {"note": "Seen"}), ("close", {"verdict": "repaired"})]
)
def test_a_program_that_answers_each_alarm_in_turn_answers_their_case_once(kind, keys):
    desk = Desk().see(DAMAGE, CHANGE).act(kind, DAMAGE.id, **keys)
    assert (desk.act(kind, CHANGE.id, **keys).latest, len(desk.case.notes)) == ((), 1)


def test_a_dialog_on_a_case_that_somebody_has_closed_says_so():
    desk = Desk().see(DAMAGE)
    case = desk.case
    desk.act("close", verdict="false_alarm")
    with pytest.raises(OutdatedError, match="has ended since you looked"):
        desk.act("acknowledge", case.id, revision=case.revision)


def test_a_failed_repair_is_told_for_as_long_as_its_case_stands():
    desk = Desk().see(DAMAGE).act("close", verdict="repaired").see(DAMAGE).see(DAMAGE, ZONE)
    [told] = follow_ups("rig", desk.act("acknowledge").state, desk.cases)
    assert told.endswith("the repair did not work.")


def test_a_forecast_of_minutes_that_awaits_confirmation_shows_in_the_deadline():
    case = Desk(life={"front": Life(0.5, 20, 100, "trend")}).see(DAMAGE).case
    assert case.deadline.endswith("planned stop, or sooner if the new forecast holds")


def test_a_reading_at_its_alarm_limit_does_not_wait_for_the_next_chance():
    assert Desk().see(sign("value_high", "heat", "alarm")).case.deadline == "See to it now"


def test_a_verdict_on_a_stop_request_is_refused_with_what_does_end_it():
    with pytest.raises(ModelError, match="reset it"):
        Desk().see(sign("stop_request", "rig", "trip")).act("close", verdict="repaired")


def test_no_alarm_stays_shelved_when_its_case_asks_again():
    trip, eased = (replace(ZONE, level=level, holds=level) for level in ("trip", "warning"))
    desk = Desk().see(CHANGE, trip).act("shelve", hours=8).see(CHANGE, eased, windows=3)
    assert (desk.case.level, desk.case.state) == ("warning", "shelved")
    told = {event.id: event.state for event in desk.see(CHANGE, trip).latest}
    assert told == {alarm.id: alarm.state for alarm in desk.case.alarms}
    assert {desk.case.state, *told.values()} == {"active"}
