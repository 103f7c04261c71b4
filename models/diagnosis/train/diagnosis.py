"""The drive train's rules, and the step that applies them."""

from dataclasses import dataclass, field

from rigwatch.models.diagnosis.scene import Scene, Verdict
from rigwatch.models.diagnosis.train.evidence import TrainLines
from rigwatch.models.diagnosis.train.rules.belt_slip import belt_slip
from rigwatch.models.diagnosis.train.rules.belt_wear import belt_wear
from rigwatch.models.diagnosis.train.rules.blade_pass import blade_pass
from rigwatch.models.diagnosis.train.rules.electrical import electrical
from rigwatch.models.diagnosis.train.rules.gear_eccentricity import gear_eccentricity
from rigwatch.models.diagnosis.train.rules.gear_looseness import gear_looseness
from rigwatch.models.diagnosis.train.rules.gear_misalignment import gear_misalignment
from rigwatch.models.diagnosis.train.rules.gear_tooth import gear_tooth
from rigwatch.models.diagnosis.train.rules.gear_wear import gear_wear
from rigwatch.models.diagnosis.train.rules.pump_wear import pump_wear
from rigwatch.models.diagnosis.train.rules.resonance import StandingPeak, resonance
from rigwatch.models.diagnosis.train.rules.shaft import shaft_faults

# A line is evidence for one fault only, so the more telling patterns come first.
RULES = (
    electrical,
    belt_wear,
    gear_tooth,
    gear_looseness,
    gear_misalignment,
    gear_eccentricity,
    pump_wear,
    blade_pass,
    shaft_faults,
    gear_wear,
)


@dataclass(frozen=True, slots=True)
class TrainState:
    """What the rules remember between windows, by sensor."""

    standing_peaks: dict[str, StandingPeak] = field(default_factory=dict)
    driven_hz: dict[str, float] = field(default_factory=dict)


def diagnose_train(scene: Scene, state: TrainState) -> tuple[TrainState, Verdict]:
    if not scene.readings:
        return state, Verdict()
    lines = TrainLines(scene)
    standing_peaks, candidates = resonance(lines, state.standing_peaks)
    lines.judge(candidates)
    for rule in RULES:
        lines.judge(rule(lines))
    driven_hz, candidates = belt_slip(lines, state.driven_hz)
    lines.judge(candidates)
    return TrainState(standing_peaks, driven_hz), Verdict(
        tuple(lines.findings),
        tuple(lines.suspected),
        lines.features,
        dismissed=tuple(lines.dismissed),
    )
