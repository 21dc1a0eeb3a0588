"""Cascades of second-order sections, in SciPy's layout and transposed direct form II."""

from bci_stream.arrays import Floats
from bci_stream.kernels.jit import kernel


@kernel
def settle(sos: Floats, state: Floats, first: Floats) -> None:
    """Set state (sections, 2, channels) as if the sample `first` had lasted for ever."""
    for channel in range(first.size):
        level = first[channel]
        for section in range(sos.shape[0]):
            b0, b1, b2, _, a1, a2 = sos[section]
            output = level * (b0 + b1 + b2) / (1.0 + a1 + a2)
            state[section, 0, channel] = output - b0 * level
            state[section, 1, channel] = b2 * level - a2 * output
            level = output


@kernel
def filter_block(sos: Floats, state: Floats, step: int, block: Floats, out: Floats) -> None:
    """Filter block (samples, channels) into `out`. Step 0 starts from its first sample."""
    if step == 0:
        settle(sos, state, block[0])
    samples, channels = block.shape
    for t in range(samples):
        for c in range(channels):
            out[t, c] = block[t, c]
    for section in range(sos.shape[0]):
        b0, b1, b2 = sos[section, 0], sos[section, 1], sos[section, 2]
        a1, a2 = sos[section, 4], sos[section, 5]
        for t in range(samples):
            for c in range(channels):
                x = out[t, c]
                y = b0 * x + state[section, 0, c]
                state[section, 0, c] = b1 * x - a1 * y + state[section, 1, c]
                state[section, 1, c] = b2 * x - a2 * y
                out[t, c] = y
