"""Remaining life against the truth.  Run: python -m benchmarks.life [PLOT.png]

Every run goes through `models.monitor.step` from a config, and is then judged with a prior that
was learned from the other runs.
"""

import sys
import time
import timeit
from dataclasses import asdict

import numpy as np

from benchmarks.life_prior import learn, left_out
from benchmarks.life_runs import Run, config_of, femto_runs, ims_run, pinball
from benchmarks.records import DATA, monitor
from rigwatch.daemon.records.codec import STATE
from rigwatch.drivers.simulator.rig import CHANNELS, RPM, Rig
from rigwatch.drivers.simulator.scenarios import SCENARIOS
from rigwatch.models.life.prior import history
from rigwatch.models.life.tracking import Observation, prognose, update_life
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.measurement import measure
from rigwatch.models.measure.timeline import Elapsed
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step

SENSORS = tuple(Sensor(c.name, c.name.split("_")[0]) for c in CHANNELS)
# The reference rig's front bearing, and the lives in hours that its study gives for it.
FRONT = {
    "designation": "1207 EKTN9",
    "load_n": 3500,
    "viscosity_40": 120,
    "viscosity_100": 12,
    "temperature_c": 65,
}
# The study took this from the maker's calculator. ISO 281's equation gives 2.96.
STUDY_KAPPA = 3.53
MODIFIED_H = [
    *(({"ec": ec}, h) for ec, h in ((0.8, 4218), (0.6, 2886), (0.18, 855), (0.05, 400), (0, 111))),
    *(
        ({"particle_um": um, "particle_hv": hv}, h)
        for hv, lives_h in ((700, (688, 592, 529, 371)), (2000, (387, 350, 325, 256)))
        for um, h in zip((68, 80, 91, 141), lives_h, strict=True)
    ),
]
# C in N, P in N, rpm, L10 in hours.
BASIC_H = [
    (19_000, 3500, 2400, 1110),
    (30_700, 700, 2400, 585_800),
    (25_500, 2800, 2400, 5250),
    (19_300, 2400, 1200, 7223),
    (10_000, 1590, 1200, 3455),
    (16_300, 1747, 600, 22_562),
]


def worn_figures(forecasts):
    """Over the windows that rest on a trend: all together, and each run as one."""
    worn = [each.worn for each in forecasts if each.trend.any()]
    figures = {}
    middles = {"held": np.mean, "too_long": np.mean, "width": np.median, "loss": np.mean}
    for name, middle in middles.items():
        values = [getattr(each, name) for each in worn]
        figures[name] = middle(np.concatenate(values)), middle([middle(v) for v in values])
    return figures


def learning_set(runs, experiences):
    """The six that the PHM 2012 challenge gave to learn from."""
    pairs = zip(runs, experiences, strict=True)
    return zip(*(pair for pair in pairs if pair[0].name.endswith(("_1", "_2"))), strict=True)


def with_past_lives(runs, experiences):
    """Each run has the others as its past lives: its forecast, and its `losses`."""
    for run, experience in zip(runs, experiences, strict=True):
        past_h = tuple(other.age_h[-1] for other in runs if other is not run)
        forecast = run.forecast(experience, past_h)
        yield forecast, losses(run, forecast, past_h, experience.failure_ratio)


def losses(run, forecast, past_h, failure_ratio):
    """After the onset, by window: rigwatch, the Weibull prior alone, an exponential fit."""
    scored, worn = np.flatnonzero(forecast.trend), forecast.worn
    prior = [history(past_h).left_h(age_h) for age_h in worn.age_h]
    rms_g = np.array([max(c.rms_g for c in report.channels) for report in run.reports])
    fitted = [_exponential_h(run.age_h, rms_g, scored[0], now, failure_ratio) for now in scored]
    # Holding it between one snapshot and the longest past life spares it infinite losses.
    estimates = (worn.left_h, prior, np.clip(fitted, run.age_h[1], max(past_h)))
    return np.array([pinball(np.reshape(left_h, (-1, 3)), worn.true_h) for left_h in estimates]).T


def _exponential_h(age_h, rms_g, onset, now, failure_ratio):
    """A line through log RMS since just before the onset, carried to the same failure level.

    Its interval is from the slope's standard error.
    """
    span = slice(onset - 5, now + 1)
    line, covariance = np.polyfit(age_h[span], np.log(rms_g[span]), 1, cov=True)
    to_rise = np.log(failure_ratio * np.median(rms_g[:30])) - np.polyval(line, age_h[now])
    slopes = line[0] + np.array([1.2816, 0, -1.2816]) * np.sqrt(covariance[0, 0])
    return to_rise / np.maximum(slopes, 1e-9)


def rig_machine(**front):
    machine = {"rpm": RPM, "bearing": {"front": front, "rear": {"designation": "2207 EKTN9"}}}
    config = config_of({"source": {"daq": {"kind": "simulator"}}, "machine": {"rig": machine}})
    return config.machine["rig"].machine("rig")


def simulated_run(name):
    """As the reference rig recorded it: at 2400 Hz, every six minutes."""
    machine = rig_machine(**FRONT, particle_um=141, particle_hv=2000)
    scenario, rig = SCENARIOS[name], Rig(2400, seed=0)
    windows = (
        Window(
            used * scenario.life_h * 3600, 2400, SENSORS, rig.samples_g(scenario.state(used), 2400)
        )
        for used in np.linspace(0, 1, round(10 * scenario.life_h) + 1).tolist()
    )
    return Run(f"Simulated {name}", machine.bearings[0], monitor(machine, windows))


def overruled_at(run):
    """The share of the life gone when the trend takes over for good, with P90 under the rating."""
    rating_h, forecast = 256, run.forecast()
    standing = np.flatnonzero(~(forecast.trend & (forecast.left_h[:, 2] < rating_h)))
    return run.age_h[standing[-1] + 1] / run.age_h[-1]


def table_errors(**kappa):
    """The worst relative error of L10, and of the modified life."""

    def rating(rpm, **keys):
        service = rig_machine(**keys).bearings[0].duty.service
        return service.rating(rpm, service.load_n, service.temperature_c)

    return (
        max(abs(rating(rpm, c_n=c, load_n=p).l10_h / h - 1) for c, p, rpm, h in BASIC_H),
        max(
            abs(rating(2400, **FRONT, **kappa, **keys).best_l10_h / h - 1) for keys, h in MODIFIED_H
        ),
    )


def last_48_h(forecast):
    """How often the interval holds the truth, and how often P50 is within a factor of 2."""
    last = forecast[forecast.true_h <= 48]
    ratio = last.left_h[:, 1] / last.true_h
    return last.held.mean(), ((ratio >= 0.5) & (ratio <= 2)).mean()


def cost(used):
    """Milliseconds of CPU for one update of both bearings, and the bytes of their state."""
    machine, rig, state = rig_machine(**FRONT), Rig(25_600, seed=0), MachineState()
    for second in range(60):
        now = SCENARIOS["outer-race"].state(used * max(second / 30 - 1, 0))
        window = Window(second, 25_600, SENSORS, rig.samples_g(now, 25_600))
        state = step(machine, state, window).state
    seen = Observation(measure(machine, window), Elapsed(seen_s=1), duty=state.baselines[0])
    times_s = timeit.repeat(
        lambda: prognose(machine, update_life(machine, state.life, seen)[0]),
        timer=time.process_time,
        number=20,
        repeat=30,
    )
    return 1e3 * min(times_s) / 20, len(STATE.dump_json(MachineState(life=state.life)))


def plot(runs, forecasts, path):
    """Each run's last stretch, which is its worn phase and a little more."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(3, 4, figsize=(12, 7.5), layout="constrained")
    for run, said, ax in zip(runs, forecasts, axes.flat, strict=True):
        p10, p50, p90 = np.where(said.trend, said.left_h.T, np.nan)
        ax.fill_between(said.age_h, p10, p90, color="C1", alpha=0.3, lw=0, label="P10 to P90")
        ax.plot(said.age_h, p50, ".-", color="C1", markersize=2, label="P50")
        ax.plot(said.age_h, said.true_h, "k--", linewidth=1, label="truth")
        end_h, lead_h = run.age_h[-1], run.leads_h().get("remaining_life", np.nan)
        ax.axvline(end_h - lead_h, color="C3", label="life alarm")
        shown_h = min(1.2 * said.worn.true_h.max(initial=10 * said.true_h[-1]), end_h)
        ax.set(title=run.name, yscale="log", xlim=(end_h - shown_h, end_h))
        ax.set_ylim(said.true_h[-1] / 30, 100 * shown_h)
        ax.locator_params("x", nbins=4)
    figure.supxlabel("Hours run")
    figure.supylabel("Hours left")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=80)


def print_worn_phase(runs, forecasts):
    print(f"{'Once worn':11}windows  held  P90/P10   minutes before the end, by alarm")
    for run, forecast in zip(runs, forecasts, strict=True):
        worn, leads = forecast.worn, sorted(run.leads_h().items(), key=lambda lead: -lead[1])
        row = f"{worn.held.mean():6.0%}{np.median(worn.width):9.1f}" if worn.held.size else ""
        alarms = ", ".join(f"{kind} {60 * lead_h:.1f}" for kind, lead_h in leads)
        print(f"{run.name:11}{worn.held.size:7}{row:15}   {alarms or 'none'}")
    figures = worn_figures(forecasts)
    for column, name in enumerate(("All windows", "Each run as one")):
        held, too_long, width, loss = (values[column] for values in figures.values())
        print(
            f"{name}: held {held:.0%}, failed before P10 {too_long:.0%}, P90/P10 {width:.1f}, "
            f"pinball loss {loss:.3f}"
        )
    warned = sum(max(run.leads_h().values(), default=0) >= 2 / 60 for run in runs)
    print(f"An alarm stood for the last 2 minutes in {warned} of {len(runs)}")
    print("Targets, each run as one: held 75 to 90%, before P10 12%, loss 0.457, 10 alarms\n")


def print_past_lives(femto, experiences):
    forecasts, by_run = zip(*with_past_lives(femto, experiences), strict=True)
    whole = np.mean([forecast.held.mean() for forecast in forecasts])
    worn = worn_figures(forecasts)
    ours, prior, fitted = np.mean([each.mean(axis=0) for each in by_run], axis=0)
    print(
        f"{len(femto)} FEMTO runs as each other's past lives: held {whole:.0%} (target 70 to 90%)"
    )
    print(f"  once worn: held {worn['held'][1]:.0%}, P90/P10 {worn['width'][1]:.1f}")
    print(f"  pinball loss {ours:.3f}; Weibull alone {prior:.3f}; exponential fit {fitted:.3f}")


def main():
    basic, modified = table_errors(kappa=STUDY_KAPPA)
    print(f"Life tables: L10 within {basic:.1%} (target 1%), modified {modified:.1%} (target 6%)")
    print(f"  with the standard's kappa for the study's {STUDY_KAPPA}: {table_errors()[1]:.1%}\n")

    runs = [*femto_runs(DATA.resolve()), ims_run(DATA.resolve())]
    learned = ", ".join(f"{key}={value:.2g}" for key, value in asdict(learn(runs)).items())
    print(f"From all the runs, for models/life/experience.py: {learned}\n")
    experiences = left_out(runs)
    forecasts = [run.forecast(each) for run, each in zip(runs, experiences, strict=True)]
    print_worn_phase(runs, forecasts)
    print_past_lives(runs[:-1], experiences[:-1])
    print_past_lives(*learning_set(runs, experiences))
    held, near = last_48_h(forecasts[-1])
    print(f"IMS 2, last 48 h: held {held:.0%} (target 70%), P50 within 2x {near:.0%} (target 50%)")

    simulated = [simulated_run(name) for name in ("run-5", "run-6")]
    for run in simulated:
        print(
            f"{run.name}: rating overruled at {overruled_at(run):.0%} of its life (target 50%); "
            f"once worn, held {run.forecast().worn.held.mean():.0%}"
        )
    for label, used in (("both healthy", 0), ("one worn", 0.8)):
        milliseconds, size = cost(used)
        print(f"Two bearings, {label}: {milliseconds:.2f} ms a window, {size} bytes of state")

    path = sys.argv[1] if len(sys.argv) > 1 else "life.png"
    plot([*runs, simulated[0]], [*forecasts, simulated[0].forecast()], path)
    print(f"\nEstimate against truth: {path}")


if __name__ == "__main__":
    main()
