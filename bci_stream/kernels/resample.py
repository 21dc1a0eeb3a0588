"""Causal polyphase resampling."""

from bci_stream.arrays import Floats
from bci_stream.kernels.jit import kernel


@kernel
def resample(taps: Floats, down: int, position: int, signal: Floats, out: Floats) -> None:
    """Fill out (samples, channels) with one output for every `down` steps from `position`.

    `taps` is (up, length), and there are `up` steps to a sample of `signal`.
    """
    up, length = taps.shape
    out[:] = 0.0
    for t in range(out.shape[0]):
        newest, phase = divmod(position + t * down, up)
        for lag in range(length):
            weight, sample = taps[phase, lag], signal[newest - lag]
            for c in range(out.shape[1]):
                out[t, c] += weight * sample[c]
