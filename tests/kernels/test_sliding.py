import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bci_stream.kernels.sliding import slide, sliding_state


def sums(blocks, window, state=None):
    state = sliding_state(window, blocks.shape[1]) if state is None else state
    out = blocks.copy()
    return out, [slide(state, step, row) for step, row in enumerate(out)]


@given(st.integers(1, 12), st.integers(1, 40))
def test_equals_the_plain_sum(window, count):
    blocks = np.random.default_rng(count).normal(size=(count, 5))
    out, lengths = sums(blocks, window)
    expected = [blocks[max(0, i + 1 - window) : i + 1].sum(axis=0) for i in range(count)]
    np.testing.assert_allclose(out, expected, atol=1e-12)
    assert lengths == [min(i + 1, window) for i in range(count)]


def test_a_huge_artefact_leaves_no_trace():
    blocks = np.random.default_rng(0).random((40, 3))
    spoilt = blocks.copy()
    spoilt[9] = 1e30
    np.testing.assert_array_equal(sums(spoilt, 7)[0][16:], sums(blocks, 7)[0][16:])


def test_step_zero_forgets():
    blocks, state = np.random.default_rng(0).random((10, 3)), sliding_state(4, 3)
    first = sums(blocks, 4, state)[0]
    np.testing.assert_array_equal(sums(blocks, 4, state)[0], first)
