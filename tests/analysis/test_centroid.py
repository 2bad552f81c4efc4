import numpy as np
import pytest

from ionledger.analysis.centroid import centroid


@pytest.mark.parametrize("keeps_zeros", [True, False])
def test_profile_peaks_become_their_centres_and_centroids_stay(keeps_zeros):
    grid, centres, heights = np.arange(499.9, 501.2, 0.004), [500.0013, 500.5021, 501.0039], [1e6, 5e5, 1e5]
    profile = sum(top * np.exp(-0.5 * ((grid - mz) / 0.005) ** 2) for mz, top in zip(centres, heights, strict=True))
    kept = (profile > 100) | keeps_zeros
    mz = np.concatenate([grid[kept], [200.0, 200.004]])
    intensity = np.concatenate([np.where(profile > 100, profile, 0)[kept], [5, 7]]).astype(np.float32)
    offsets, mz, intensity = centroid(np.array([0, len(mz) - 2, len(mz)]), mz, intensity, np.array([True, False]))
    assert offsets.tolist() == [0, 3, 5]
    assert mz == pytest.approx([*centres, 200.0, 200.004], abs=1e-6)
    assert intensity == pytest.approx([*heights, 5, 7], rel=1e-4)
