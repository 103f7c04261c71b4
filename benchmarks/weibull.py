"""How often the bounds of `rigwatch weibull` hold the truth.  Run: python -m benchmarks.weibull"""

import math

import numpy as np

from rigwatch.models.life.weibull import fit_weibull

SLOPE, SCALE = 1.5, 1000.0
L10 = SCALE * (-math.log(0.9)) ** (1 / SLOPE)
# For eight lives, the life at which each is taken off if it has not failed.
PLANS = {
    "All run until they fail": lambda lives, draw: np.inf,
    "Stopped at the fifth failure": lambda lives, draw: np.sort(lives)[4],
    "Stopped at the scale, 4.5 times L10": lambda lives, draw: SCALE,
    "Stopped at 3 times L10": lambda lives, draw: 3 * L10,
    "Taken off at random times": lambda lives, draw: draw.uniform(0, 3 * SCALE, lives.size),
}


def coverage(plan, batches, seed=0):
    """The share of batches that get a fit, and of those whose bounds hold L10 and the slope."""
    draw, held = np.random.default_rng(seed), []
    for _ in range(batches):
        lives = SCALE * draw.weibull(SLOPE, 8)
        ends = np.minimum(lives, PLANS[plan](lives, draw))
        fit = fit_weibull(ends[ends == lives].tolist(), ends[ends < lives].tolist())
        if not isinstance(fit, str):
            l10, slope = fit.life(0.1, 0.9), fit.slope_estimate(0.9)
            held.append((l10.low <= L10 <= l10.high, slope.low <= SLOPE <= slope.high))
    return len(held) / batches, *np.mean(held, axis=0)


def main():
    print(f"{'10,000 batches of 8, 90 % bounds':38}fitted     L10   slope   (target 87 to 93 %)")
    for plan in PLANS:
        print(f"{plan:36}" + "".join(f"{share:8.1%}" for share in coverage(plan, 10_000)))


if __name__ == "__main__":
    main()
