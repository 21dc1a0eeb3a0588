"""Training a Kohonen map with a conscience."""

import math

import numpy as np

from bci_stream.arrays import Floats, Ints
from bci_stream.kernels.jit import kernel


@kernel
def kohonen_epoch(
    units: Floats, wins: Floats, vectors: Floats, order: Ints, radius: float, rate: float
) -> None:
    """Show vectors (count, size), in this order, to a chain of units (microstates, size).

    The conscience multiplies a unit's squared distance by its recent share of the `wins`.
    """
    count, size = units.shape
    reach, fading = int(3 * radius), 0.02 / count
    pulls = np.empty(reach + 1)
    for away in range(reach + 1):
        pulls[away] = rate * math.exp(-0.5 * (away / radius) ** 2)
    for row in order:
        least, winner = np.inf, 0
        for unit in range(count):
            distance = 0.0
            for i in range(size):
                difference = vectors[row, i] - units[unit, i]
                distance += difference * difference
            if distance * wins[unit] < least:
                least, winner = distance * wins[unit], unit
            wins[unit] *= 1.0 - fading
        wins[winner] += fading
        for unit in range(max(0, winner - reach), min(count, winner + reach + 1)):
            pull = pulls[abs(unit - winner)]
            for i in range(size):
                units[unit, i] += pull * (vectors[row, i] - units[unit, i])
