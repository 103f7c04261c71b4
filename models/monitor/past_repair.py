"""A bearing change that is recorded afterwards, when the new bearing has already run."""

from dataclasses import replace

from rigwatch.models.life.odometer import Odometer
from rigwatch.models.life.tracking import LifeState


def take_back(state: LifeState, bearing: str, since_h: float) -> tuple[LifeState, Odometer]:
    """The state without that bearing's latest hours, and those hours. They have the mean duty."""
    life = state.bearings.get(bearing)
    if life is None or not (since_h > 0 and life.odometer.run_h):
        return state, Odometer()
    share = min(since_h / life.odometer.run_h, 1)
    before = _part(life.odometer, 1 - share)
    wear = life.wear if life.wear and life.wear.start_h < before.run_h else None
    lives = state.bearings | {bearing: replace(life, odometer=before, wear=wear)}
    return replace(state, bearings=lives), _part(life.odometer, share)


def with_odometer(state: LifeState, bearing: str, odometer: Odometer) -> LifeState:
    life = replace(state.bearings[bearing], odometer=odometer)
    return replace(state, bearings=state.bearings | {bearing: life})


def _part(whole: Odometer, share: float) -> Odometer:
    return replace(
        whole,
        run_h=share * whole.run_h,
        assumed_h=share * whole.assumed_h,
        revolutions=share * whole.revolutions,
        rated_h=share * whole.rated_h,
        used=share * whole.used,
    )
