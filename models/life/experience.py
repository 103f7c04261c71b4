"""What runs to failure have shown of the worn phase."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Experience:
    """Where wear ends, and how long it takes. A `log_sd` or `log_scale` is a natural logarithm's.

    `failure_ratio` is the last vibration over the healthy, and `phase_ratio` the worn hours over
    the healthy. The last rise is steeper than any smooth path, so a bearing lasts only
    `time_share` of the time that the paths give it.
    """

    failure_ratio: float
    failure_log_sd: float
    phase_ratio: float
    phase_log_scale: float
    time_share: float


# Fitted to the runs that docs/life.md credits. `python -m benchmarks.life` prints these.
PUBLIC_RUNS = Experience(
    failure_ratio=7.8, failure_log_sd=0.64, phase_ratio=0.045, phase_log_scale=0.6, time_share=0.4
)
