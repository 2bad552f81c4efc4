"""Isotope envelopes from elemental composition, rather than the Poisson approximation that `quantify` fits."""

import numpy as np

from ionledger.analysis.kernel import Floats
from ionledger.schema.masses import CARBON, HYDROGEN, NITROGEN, OXYGEN, SULFUR

# Compositions are rows of atom counts in this order: C, H, N, O, S.
ATOM_MASSES = np.array([CARBON, HYDROGEN, NITROGEN, OXYGEN, SULFUR])

# Each element's natural abundance, and mass above its lightest isotope, with 0 to 4 more neutrons.
_ABUNDANCES = np.array(
    [
        [0.9893, 0.0107, 0, 0, 0],
        [0.999885, 0.000115, 0, 0, 0],
        [0.99636, 0.00364, 0, 0, 0],
        [0.99757, 0.00038, 0.00205, 0, 0],
        [0.9499, 0.0075, 0.0425, 0, 0.0001],
    ]
)
_EXTRA_MASSES = np.array(
    [
        [0, 1.003355, 0, 0, 0],
        [0, 1.006277, 0, 0, 0],
        [0, 0.997035, 0, 0, 0],
        [0, 1.004217, 2.004246, 0, 0],
        [0, 0.999388, 1.995796, 0, 3.995010],
    ]
)
_TERMS = 16  # enough that heavier peaks do not wrap around onto the first


def envelopes(atoms: Floats, peaks: int) -> tuple[Floats, Floats]:
    """The neutral mass and the share of each composition's first `peaks` isotope peaks.

    An envelope is the convolution of its atoms' distributions, and so a product of powers in Fourier space.
    """
    elements = np.fft.rfft(_ABUNDANCES, _TERMS)
    molecules = np.exp(atoms @ np.log(elements))
    shares = np.maximum(np.fft.irfft(molecules)[:, :peaks], 1e-12)
    moments = np.fft.irfft(molecules * (atoms @ (np.fft.rfft(_ABUNDANCES * _EXTRA_MASSES, _TERMS) / elements)))
    return (atoms @ ATOM_MASSES)[:, None] + moments[:, :peaks] / shares, shares
