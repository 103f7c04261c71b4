import pytest

from rigwatch.models.alarms.kinds import fault_words
from rigwatch.models.report.life import Life
from rigwatch.models.report.life_words import life_words


@pytest.mark.parametrize(
    ("hours", "words"),
    [
        ((24, 72, 216), "about 3 days of running left (1 to 9 days)"),
        ((5, 30, 100), "about 30 hours of running left (5 hours to 4 days)"),
        ((0.001, 0.02, 0.1), "about 1 minute of running left (under a minute to 6 minutes)"),
        ((0.001, 0.007, 0.06), "under a minute of running left (perhaps up to 4 minutes)"),
        (
            (5, 72, 2000),
            "about 3 days of running left "
            "(perhaps only 5 hours; the far end is unknown, as wear can level off)",
        ),
        ((0, 0, 0), "no running time left"),
        ((3, 3, 3), "about 3 hours of running left"),
        ((1e5, 1e6, 1e7), "more than 20 years of running left"),
    ],
)
def test_life_is_told_in_the_units_that_people_plan_in(hours, words):
    assert life_words(Life(*hours, "trend")) == words


def test_a_kind_that_has_no_words_of_its_own_is_still_readable():
    assert fault_words("oil_whirl") == "Oil whirl"
    assert fault_words("limit_kurtosis") == "Kurtosis over its limit"
