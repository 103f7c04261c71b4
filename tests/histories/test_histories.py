import pytest

from tests.histories.check import failure


@pytest.mark.parametrize("seed", range(40))
def test_a_drawn_history_breaks_no_promise(data, seed):
    found = failure(seed)
    assert found is None, found
