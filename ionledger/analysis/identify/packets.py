"""Scores a peptide against a spectrum by packets: the nine ions that one cleavage may give.

A ladder is a peptide's running residue masses: `ladder[0]` is 0, and `ladder[n]` is its mass less water. Each ion
adds the log of how much likelier its peak, or the lack of one, is under a right match than under a random one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ionledger.analysis.identify.forms import MAX_MASS
from ionledger.analysis.identify.peaks import MAX_PEAKS, Peaks
from ionledger.analysis.kernel import Bytes, Floats, Floats32, Ints, helper, in_chunks, kernel
from ionledger.schema.masses import AMMONIA, CARBON_MONOXIDE, PROTON, WATER


class IonType(NamedTuple):
    series: str
    charge: int
    loss: str | None
    offset: float  # from the mass of its residues to its neutral mass


ION_TYPES = (
    IonType("y", 1, None, WATER),
    IonType("b", 1, None, 0.0),
    IonType("y", 2, None, WATER),
    IonType("b", 2, None, 0.0),
    IonType("a", 1, None, -CARBON_MONOXIDE),
    IonType("b", 1, "H2O", -WATER),
    IonType("b", 1, "NH3", -AMMONIA),
    IonType("y", 1, "H2O", 0.0),
    IonType("y", 1, "NH3", WATER - AMMONIA),
)
Y, B = 0, 1
N_TYPES, N_INTACT = len(ION_TYPES), 4
IS_SUFFIX = np.array([ion.series == "y" for ion in ION_TYPES])
MZ_PER_DA = np.array([1 / ion.charge for ion in ION_TYPES])
MZ_OFFSET = np.array([ion.offset / ion.charge + PROTON for ion in ION_TYPES])

LADDER_SIZE = 72  # room for the longest peptide and its insertions
N_CHARGE_CLASSES = 3  # precursors of charge 1, 2, and more
N_ZONES, ZONE_DA = 6, 300.0  # of the mass of an ion's residues
N_ERROR_BINS = 10  # of its error, as a share of the tolerance

MISSING_WEIGHT = 0.4  # nor are the ions that are missing

Found = NDArray[np.int16]


class IonModel(NamedTuple):
    weights: Floats  # [charge class, ion type, zone, level of the peak]
    error_weights: Floats  # by error bin
    relative: float  # the fragment tolerance
    absolute: float
    max_gain: float  # a packet's ions are not independent, so what they add together levels off towards this


class View(NamedTuple):
    """One spectrum under one charge, ready for looking ions up."""

    mz: Floats32
    level: Bytes
    first_peak: Bytes  # by whole m/z
    weights: Floats  # [ion type, zone, level]
    error_weights: Floats
    relative: float
    absolute: float
    max_gain: float


class Ladders(NamedTuple):
    """Peptides, each with the spectrum and charge that it is matched to."""

    spectrum: Ints
    charge: Ints
    length: Ints
    masses: Floats  # a ladder in each row


@kernel
def view_of(peaks: Peaks, model: IonModel, spectrum: int, charge: int) -> View:
    mz = peaks.mz[spectrum]
    first_peak = np.empty(MAX_MASS, np.uint8)
    done = 0
    for peak in range(MAX_PEAKS + 1):
        until = int(min(mz[peak] + 1.0, MAX_MASS))
        first_peak[done:until] = peak
        done = max(done, until)
    weights = model.weights[min(charge, N_CHARGE_CLASSES) - 1]
    return View(mz, peaks.level[spectrum], first_peak, weights, *model[1:])


@helper
def score_ladder(view: View, ladder: Floats, length: int, n_types: int, found: Found, gains: Floats) -> float:
    """The score over the first `n_types` ion types. `found[cleavage, type]` gets the peak, or -1.

    `gains[cleavage]` gets what its ions add to the score of a cleavage that shows none. A peak counts once, for the
    first ion that claims it.
    """
    mz, level, first_peak, weights, error_weights, relative, absolute, max_gain = view
    gains[:length] = 0
    score = 0.0
    used_low = used_middle = used_high = 0  # a bit for each peak
    for ion in range(n_types):
        for cleavage in range(1, length):
            mass = ladder[length] - ladder[cleavage] if IS_SUFFIX[ion] else ladder[cleavage]
            expected = mass * MZ_PER_DA[ion] + MZ_OFFSET[ion]
            reach = relative * expected + absolute
            zone = min(max(int(mass * (1 / ZONE_DA)), 0), N_ZONES - 1)
            best, gain, missing = -1, 0.0, weights[ion, zone, 0]
            peak = int(first_peak[min(max(int(expected - reach), 0), MAX_MASS - 1)])
            while mz[peak] < expected + reach:
                error = abs(mz[peak] - expected)
                used = used_low if peak < 60 else used_middle if peak < 120 else used_high
                if error < reach and not used >> peak % 60 & 1:
                    weight = weights[ion, zone, level[peak]] + error_weights[int(error / reach * N_ERROR_BINS)]
                    if weight - missing > gain or best < 0:
                        best, gain = peak, max(weight - missing, 0.0)
                peak += 1
            if best >= 120:
                used_high |= 1 << best - 120
            elif best >= 60:
                used_middle |= 1 << best - 60
            elif best >= 0:
                used_low |= 1 << best
            found[cleavage, ion] = best
            gains[cleavage] += gain
            score += missing * MISSING_WEIGHT
    for cleavage in range(1, length):
        gains[cleavage] *= max_gain / (max_gain + gains[cleavage])
        score += gains[cleavage]
    return score


class Ions(NamedTuple):
    """Every ion that was found for some ladders, in order of ladder, cleavage and type."""

    row: Ints
    cleavage: Ints
    type: Ints
    peak: Ints
    mass: Floats  # of its residues
    calculated_mz: Floats
    mz: Floats

    def where(self, chosen: NDArray[np.bool_]) -> "Ions":
        return Ions(*(column[chosen] for column in self))  # type: ignore[arg-type]


def match_ions(ladders: Ladders, peaks: Peaks, model: IonModel) -> tuple[Floats, Ions]:
    """The gain of each ladder's cleavages, and the ions found."""
    gains = np.zeros(ladders.masses.shape)
    found = np.full((len(gains), int(ladders.length.max(initial=1)), N_TYPES), -1, np.int16)
    in_chunks(lambda a, b: _score_ladders(ladders, peaks, model, gains, found, a, b), len(gains), 2000)
    places = np.flatnonzero(found >= 0)
    row, cleavage, ion = np.unravel_index(places, found.shape)
    peak = found.ravel()[places].astype(np.int64)
    prefix = ladders.masses[row, cleavage]
    mass = np.where(IS_SUFFIX[ion], ladders.masses[row, ladders.length[row]] - prefix, prefix)
    observed = peaks.mz[ladders.spectrum[row], peak].astype(np.float64)
    return gains, Ions(row, cleavage, ion, peak, mass, mass * MZ_PER_DA[ion] + MZ_OFFSET[ion], observed)


@kernel
def _score_ladders(
    ladders: Ladders, peaks: Peaks, model: IonModel, gains: Floats, found: Found, first: int, stop: int
) -> None:
    for row in range(first, stop):
        view = view_of(peaks, model, ladders.spectrum[row], ladders.charge[row])
        score_ladder(view, ladders.masses[row], ladders.length[row], N_TYPES, found[row], gains[row])
