import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bci_stream.recordings import Recording
from bci_stream.recordings.montage import electrode_positions


def positions_of(names, own=None):
    return electrode_positions(Recording(np.zeros((1, len(names))), 1, tuple(names), positions=own))


def test_names_find_their_side_of_the_head():
    left, right, front, top, unknown = positions_of(["EEG T3-Ref", "t8", "Fpz.", "CZ", "Ch5"])
    assert left[0] < -0.07 < 0.07 < right[0]
    assert front[1] > 0.08
    assert 0.1 < top[2] < 0.16
    assert np.isnan(unknown).all()


def test_a_recordings_own_positions_come_first():
    own = np.array([[0.01, 0.02, 0.03], [np.nan] * 3])
    assert_array_equal(positions_of(["C3", "C4"], own), own)


@pytest.mark.parametrize(
    "cap", ["biosemi128", "biosemi256", "GSN-HydroCel-128", "GSN-HydroCel-257"]
)
def test_a_whole_numbered_cap_is_recognised(cap):
    names = mne.channels.make_standard_montage(cap).ch_names
    info = mne.create_info(names, 100, "eeg").set_montage(cap, verbose="error")
    assert_allclose(positions_of(names), [ch["loc"][:3] for ch in info["chs"]], atol=0.002)


@pytest.mark.parametrize(("letters", "count"), [("E", 20), ("A", 32), ("ABC", 20)])
def test_part_of_a_numbered_cap_is_not_guessed_at(letters, count):
    names = [f"{letter}{n + 1}" for letter in letters for n in range(count)]
    assert np.isnan(positions_of(names)).all()
