"""The work of the `rhythms` recipe in stateful SciPy and NumPy, as the engine's peer.

It has the engine's filters, pairs, templates and weights, and so gives the same probabilities. It
does not guard the signal, accumulate evidence or build messages, which the engine does as well.
"""

import numpy as np
from scipy import signal

from bci_stream import Model


class Filter:
    def __init__(self, sos: np.ndarray, settle: bool = True) -> None:
        self.sos, self.settle = np.array(sos), settle
        self.state: np.ndarray | None = None

    def __call__(self, block: np.ndarray) -> np.ndarray:
        if self.state is None:
            self.state = signal.sosfilt_zi(self.sos)[:, :, None] * block[0] * self.settle
        out, self.state = signal.sosfilt(self.sos, block, axis=0, zi=self.state)
        return out


class Window:
    """A running sum: the newest block is added and the oldest subtracted."""

    def __init__(self, length: int, shape: tuple[int, ...], dtype: type = float) -> None:
        self.blocks, self.total = np.zeros((length, *shape), dtype), np.zeros(shape, dtype)
        self.count = 0

    def __call__(self, block: np.ndarray) -> np.ndarray:
        slot = self.blocks[self.count % len(self.blocks)]
        self.total += block - slot
        slot[...] = block
        self.count += 1
        return self.total


class ScipyRhythms:
    def __init__(self, model: Model) -> None:
        arrays = {name.removeprefix("stages/"): array for name, array in model.arrays.items()}
        layout, window = model.layout, model.layout.window
        self.notch, self.highpass = Filter(arrays["notch/sos"]), Filter(arrays["bandpass/sos"])
        self.bands = [Filter(sos) for sos in arrays["band_energy/sos"]]
        self.phases = [
            Filter([[1, 0, 0, *np.poly(np.resize([*two, 0], 2))] for two in (p[:2], p[2:])], False)
            for p in arrays["phase_locking/poles"] @ [1, 1j]
        ]
        self.first, self.second = arrays["phase_locking/pairs"].T
        self.templates = arrays["microstates/templates"]
        self.weights, self.bias = arrays["classifier/weights"], arrays["classifier/bias"]
        self.energy = Window(window, (len(self.bands), len(model.channels)))
        self.cross = Window(window, (len(self.phases), len(self.first)), complex)
        self.states = Window(window, (3, len(self.templates)))
        self.variance = Window(window, (1,))
        self.samples, self.window, self.rate, self.label = (
            window * layout.hop,
            window,
            model.rate,
            -1,
        )

    def push(self, block: np.ndarray) -> np.ndarray:
        clean = self.notch(block)
        clean -= clean.mean(axis=1, keepdims=True)
        bank = np.array([band(clean) for band in self.bands])
        energy = np.log(self.energy(np.einsum("btc,btc->bc", bank, bank)) / self.samples)
        clean = self.highpass(clean)
        phase = np.array([band(clean)[-1] for band in self.phases])
        phase /= np.abs(phase) + 1e-30
        locking = np.abs(self.cross(phase[:, self.first] * phase[:, self.second].conj()))
        features = (energy.ravel(), locking.ravel() / self.window, *self.microstates(clean))
        scores = self.weights @ np.concatenate(features) + self.bias
        odds = np.exp(scores - scores.max())
        return odds / odds.sum()

    def microstates(self, block: np.ndarray) -> tuple[np.ndarray, ...]:
        fits, count = (block @ self.templates.T) ** 2, len(self.templates)
        labels = fits.argmax(axis=1)
        entered = labels != np.concatenate(([self.label], labels[:-1]))
        self.label = labels[-1]
        sums = [np.bincount(labels, weight, count) for weight in (None, entered, fits.max(axis=1))]
        time, visits, explained = self.states(np.array(sums))
        variance = self.variance(np.vdot(block, block))
        duration = time / (self.rate * np.maximum(visits, 1))
        share = time / self.samples
        return share, visits * self.rate / self.samples, duration, explained / (variance + 1e-30)
