"""Sliding counts of dynamic patterns, and the vectors that their symbols come from."""

import math

from bci_stream.arrays import Floats, Ints
from bci_stream.kernels.energy import ENERGY_FLOOR
from bci_stream.kernels.jit import kernel
from bci_stream.kernels.sliding import slide


@kernel
def smoothed_logs(energies: Floats, sums: Floats, step: int) -> None:
    """Replace each of energies (moments, size) by the logarithm of its sliding mean."""
    moments = energies.shape[0]
    for moment in range(moments):
        row = energies[moment]
        scale = 1.0 / slide(sums, step * moments + moment, row)
        for i in range(row.size):
            row[i] = math.log(row[i] * scale + ENERGY_FLOOR)


@kernel
def count_patterns(
    patterns: Ints, recent: Ints, sums: Floats, step: int, symbols: Ints, out: Floats
) -> None:
    """Take a hop's symbols, and give the activity of each of patterns (count, order).

    `recent` keeps the newest `order` symbols. `sums` slides over the places in the window at which
    a whole pattern can end, so each new symbol costs one comparison with each pattern.
    """
    order, places = patterns.shape[1], 1
    out[:] = 0.0
    for moment in range(symbols.size):
        for j in range(order - 1):
            recent[j] = recent[j + 1]
        recent[order - 1] = symbols[moment]
        place = step * symbols.size + moment - (order - 1)
        if place < 0:
            continue
        for p in range(patterns.shape[0]):
            matched = 0
            while matched < order and patterns[p, matched] == recent[matched]:
                matched += 1
            out[p] = 1.0 if matched == order else 0.0
        places = slide(sums, place, out)
    for p in range(out.size):
        out[p] /= places
