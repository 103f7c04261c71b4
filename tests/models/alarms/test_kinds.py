from rigwatch.models.alarms.kinds import kind_of
from rigwatch.models.measure.sensor_health import PROBLEMS


def test_no_problem_of_a_sensor_is_taken_for_a_fault_of_the_machine():
    assert {kind_of(f"sensor_{problem}").sort for problem in PROBLEMS} == {"sensor"}
