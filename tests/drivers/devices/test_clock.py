import numpy as np
import pytest

from rigwatch.drivers.devices.clock import SampleClock, SteadyUtc

EPOCH_S = 1_700_000_000.0


class Computer:
    def __init__(self):
        self.now_s, self.set_by_s = 0.0, EPOCH_S
        self.utc = SteadyUtc(lambda: self.now_s + self.set_by_s, lambda: self.now_s)
        self.clock, self.sampled_s = SampleClock(self.utc), 0.0
        self.random = np.random.default_rng(0)

    def receive(self, count, block_s=1, fast_by=0.0):
        """Each block's time, its error and whether it follows. They come late, some very late."""
        found, samples = [], np.zeros((1, block_s), np.float32)
        delays_s = self.random.exponential(0.01, count) + 3 * (self.random.random(count) < 0.001)
        for delay_s in delays_s:
            true_s = self.sampled_s + self.set_by_s
            self.sampled_s += block_s / (1 + fast_by)
            self.now_s = max(self.now_s, self.sampled_s + delay_s)
            block = self.clock.block(1, (), samples)
            found.append((block.start_s, block.start_s - true_s, block.follows))
        return np.array(found).T


@pytest.mark.parametrize(("days", "fast_by"), [(21, 200e-6), (1, -200e-6)])
def test_weeks_on_a_poor_crystal_stay_within_30_ms_of_utc(days, fast_by):
    """Counting samples alone would be 17 s out after a day."""
    times_s, errors_s, follows = Computer().receive(days * 86_400 // 5, 5, fast_by)
    assert np.quantile(np.abs(errors_s), 0.99) < 0.03
    assert abs(np.median(errors_s[-100:])) < 0.02
    assert (np.diff(times_s) > 0).all()
    assert follows.mean() > 0.9999


def test_times_follow_the_samples_and_not_their_arrival():
    times_s, _, follows = Computer().receive(3000)
    jitter_s = np.abs(np.diff(times_s[30:]) - 1)
    assert jitter_s.max() < 0.02
    assert jitter_s.mean() < 0.001
    assert follows[1:].all()


@pytest.mark.parametrize("step_s", [5, 86_400 * 365, -86_400 * 365])
def test_a_step_forward_or_a_huge_one_back_is_followed_at_once(step_s):
    computer = Computer()
    computer.receive(50)
    computer.set_by_s += step_s
    _, errors_s, follows = computer.receive(50)
    assert np.abs(errors_s).max() < 0.02
    assert follows.all()


def test_time_never_runs_back_when_the_clock_loses_an_hour_even_across_a_reconnection():
    computer = Computer()
    before_s, *_ = computer.receive(50)
    computer.set_by_s -= 3600
    during_s, *_ = computer.receive(50)
    computer.clock = SampleClock(computer.utc)
    after_s, errors_s, _ = computer.receive(4 * 3600)
    assert (np.diff(np.r_[before_s, during_s, after_s]) > 0).all()
    assert abs(errors_s[-1]) < 0.02


@pytest.mark.parametrize(("noticed", "blocks_wrong"), [(True, 0), (False, 20)])
def test_lost_samples_end_as_one_gap_and_the_right_time(noticed, blocks_wrong):
    computer = Computer()
    computer.receive(55)
    computer.sampled_s += 60
    if noticed:
        computer.clock.gap()
    _, errors_s, follows = computer.receive(50)
    assert np.abs(errors_s[blocks_wrong:]).max() < 0.05
    assert np.count_nonzero(follows == 0) == 1


def test_two_gaps_in_one_read_put_no_samples_in_the_future():
    computer, starts_s = Computer(), []
    computer.now_s = 100.0
    for count, later_s in ((2, 0.3), (3, 0.0)):
        computer.clock.gap()
        starts_s.append(computer.clock.block(10, (), np.zeros((1, count), "f4"), later_s).start_s)
    assert np.subtract(starts_s, EPOCH_S) == pytest.approx([99.5, 99.7], abs=1e-3)
