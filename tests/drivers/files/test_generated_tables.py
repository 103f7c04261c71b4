"""Whatever the layout, header, unit and damage: the right values, or a message with the cause."""

import re

import numpy as np
import pytest

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.load import FileOptions, load_all
from rigwatch.drivers.units import G_PER_UNIT
from tests.drivers.files.tables import CAUSES, table


def in_g(block):
    rows = [row for row, channel in enumerate(block.channels) if not channel.aside]
    factors = [[G_PER_UNIT.get(block.channels[row].unit, np.nan)] for row in rows]
    return block.samples[rows] * factors


def check(seed, folder):
    made, path = table(seed), folder / "table.txt"
    path.write_bytes(made.text.encode())
    try:
        piece = load_all(path, FileOptions())
    except InputError as error:
        said = str(error)
    else:
        block, said = piece.longest, " ".join(piece.notes)
        found_g = in_g(block)
        right = found_g.shape == made.signals_g.shape and np.allclose(
            found_g, made.signals_g, 0, 1e-5
        )
        if right and block.rate_hz == pytest.approx(made.rate_hz, rel=1e-4) and not block.doubt:
            return
        # What is analysed must be true as far as it goes, or else carry a doubt.
        assert block.doubt or all(is_part(row, made.signals_g) for row in found_g), (
            made.recipe,
            said,
        )
    assert made.damage, (made.recipe, said)
    assert re.search(CAUSES[made.damage], said), (made.recipe, said)


def is_part(found_g, true_g):
    return any(
        np.allclose(signal_g[start : start + len(found_g)], found_g, 0, 1e-5)
        for signal_g in true_g
        for start in np.flatnonzero(np.abs(signal_g - found_g[0]) < 1e-5)
        if start + len(found_g) <= len(signal_g)
    )


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_the_values_come_back_right_or_a_message_names_the_cause(tmp_path, first):
    for seed in range(first, first + 50):
        check(seed, tmp_path)
