"""Holding a history to the promises, and cutting a broken one down to what breaks it."""

from dataclasses import replace

from tests.histories import belts, handling, lines, specimens
from tests.histories.draw import draw
from tests.histories.overall import broken_with_overall
from tests.histories.promises import PROMISES
from tests.histories.staggered import draw_staggered
from tests.histories.surroundings import draw_surroundings
from tests.histories.values import broken_with_values


def failure(seed):
    """None, or the broken promise with its seed and its shortest story."""
    histories = (draw(seed), *draw_staggered(seed), *specimens.draw_specimens(seed))
    histories += (*handling.draw_handling(seed), *belts.draw_belted(seed))
    histories += (*lines.draw_lines(seed), *draw_surroundings(seed))
    broken = next(filter(None, map(broken_promise, histories)), None)
    return broken or broken_with_values(seed) or broken_with_overall(seed)


def broken_promise(history):
    seed = history.seed
    moments = history.play()
    for promise in (
        *PROMISES,
        *specimens.PROMISES,
        *handling.PROMISES,
        *belts.PROMISES,
        *lines.PROMISES,
    ):
        if next(promise(history, moments), None):
            history = _shortened(history, promise)
            at, what = _broken(history, promise)
            return f"seed {seed} breaks {promise.__name__} at moment {at}: {what}\n  {history}"
    return None


def _broken(history, promise):
    return next(promise(history, history.play()), None)


def _shortened(history, promise):
    """Without each chapter that it is broken without, from the last to the first."""
    for at in reversed(range(len(history.chapters))):
        shorter = replace(history, chapters=history.chapters[:at] + history.chapters[at + 1 :])
        if _broken(shorter, promise):
            history = shorter
    return history
