"""What an experimental spectrum is reduced to before it is aligned: filtered peaks, or possible positions."""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.kernel import Flags, Floats, Ints, kernel
from ionledger.schema.masses import AMMONIA, CARBON_MONOXIDE, PROTON, RESIDUE_MASSES, WATER
from ionledger.schema.settings.psa import PsaSettings
from ionledger.schema.settings.section import Tolerance

# Each ion of a packet: its mass relative to the cleavage's prefix mass, and whether it is C-terminal. A C-terminal
# ion is met as its symmetric twin, where a loss moves it up rather than down.
PACKET = {
    "b": (0.0, False),
    "b_water": (-WATER, False),
    "b_ammonia": (-AMMONIA, False),
    "a": (-CARBON_MONOXIDE, False),
    "a_water": (-CARBON_MONOXIDE - WATER, False),
    "a_ammonia": (-CARBON_MONOXIDE - AMMONIA, False),
    "y": (0.0, True),
    "y_water": (WATER, True),
    "y_ammonia": (AMMONIA, True),
}
_OFFSETS = np.array([offset for offset, _ in PACKET.values()])
_IS_TWIN = np.array([is_twin for _, is_twin in PACKET.values()])


class Targets(NamedTuple):
    """What a peptide's ladder is aligned to, in order of mass, and the rules of the alignment."""

    mass: Floats
    score: Floats
    complement: Ints  # the target made of the same peaks read the other way round, or -1
    tolerance: float  # two offsets this close are the same
    least_step: float  # across a shift, two aligned targets lie at least this far apart
    most_shifts: int
    penalty: float
    precursor_mass: float


def filtered_peaks(mz: Floats, intensity: Floats, settings: PsaSettings) -> Floats:
    return np.asarray(mz[_best_in_window(mz, intensity, settings.window_da, settings.peaks_per_window)])


def possible_positions(
    peaks: Floats, precursor_mass: float, tolerance: Tolerance, settings: PsaSettings, label_mass: float = 0.0
) -> Targets:
    """PSA's targets: the prefix masses at which a packet finds enough of its ions.

    An N-terminal label such as TMT breaks off as an ion of its own, but that is no cleavage between residues.
    """
    weights = np.array([getattr(settings.weights, ion) for ion in PACKET])
    mass, score = _packet_scores(peaks, precursor_mass, weights, tolerance.relative, tolerance.absolute)
    same = _offset_tolerance(precursor_mass, tolerance)
    is_inside = (mass > label_mass + same) & (mass < precursor_mass - WATER - same)
    is_possible = is_inside & (score >= settings.position_threshold)
    order = np.argsort(mass[is_possible], kind="stable")
    mass, score = mass[is_possible][order], score[is_possible][order]
    # Each ion of a packet proposes the same position again, so first keep one of each.
    for width, most in ((2 * same, 1), (settings.window_da, settings.positions_per_window)):
        kept = _best_in_window(mass, score, width, most)
        mass, score = mass[kept], score[kept]
    complement = np.full(len(mass), -1)
    if len(mass):
        distance = np.abs(mass[:, None] + mass - precursor_mass)
        complement = np.where(distance.min(axis=1) <= same, distance.argmin(axis=1), -1)
    least_step = RESIDUE_MASSES["G"] - same  # any closer, and two packets would overlap
    shifts = most_shifts(precursor_mass, settings)
    return Targets(mass, score, complement, same, least_step, shifts, settings.shift_penalty, precursor_mass)


def single_peaks(peaks: Floats, precursor_mass: float, tolerance: Tolerance, settings: PsaSettings) -> Targets:
    """SA's targets: the peaks themselves, worth 1 each."""
    return Targets(
        mass=peaks,
        score=np.ones(len(peaks)),
        complement=np.full(len(peaks), -1),
        tolerance=_offset_tolerance(precursor_mass, tolerance),
        least_step=1e-9,
        most_shifts=most_shifts(precursor_mass, settings),
        penalty=settings.shift_penalty / settings.weights.y,
        precursor_mass=precursor_mass,
    )


def most_shifts(precursor_mass: float, settings: PsaSettings) -> int:
    """K, rounded to the nearest whole number."""
    return int(precursor_mass / 100 * settings.shifts_per_100_da + 0.5)


def _offset_tolerance(precursor_mass: float, tolerance: Tolerance) -> float:
    return tolerance.absolute + tolerance.relative * precursor_mass / 2  # that of a fragment of middling mass


@kernel
def _best_in_window(place: Floats, merit: Floats, width: float, most: int) -> Flags:
    """Which items are among the `most` best in the window centred on them. Of equals, the earlier is better."""
    kept = np.zeros(len(place), np.bool_)
    first = 0
    for item in range(len(place)):
        while place[first] < place[item] - width / 2:
            first += 1
        better, other = 0, first
        while other < len(place) and place[other] <= place[item] + width / 2 and better < most:
            better += merit[other] > merit[item] or (merit[other] == merit[item] and other < item)
            other += 1
        kept[item] = better < most
    return kept


@kernel
def _packet_scores(
    peaks: Floats, precursor_mass: float, weights: Floats, relative: float, absolute: float
) -> tuple[Floats, Floats]:
    """Equation 1 at every position where some peak, or its twin, would be some ion of the packet."""
    mass, score = np.empty(len(weights) * len(peaks)), np.zeros(len(weights) * len(peaks))
    for proposer in range(len(weights)):
        for peak in range(len(peaks)):
            fragment = precursor_mass - (peaks[peak] - PROTON) if _IS_TWIN[proposer] else peaks[peak] - PROTON
            position = proposer * len(peaks) + peak
            mass[position] = fragment - _OFFSETS[proposer]
            for ion in range(len(weights)):
                expected = mass[position] + _OFFSETS[ion]
                mz = (precursor_mass - expected if _IS_TWIN[ion] else expected) + PROTON
                reach = relative * mz + absolute
                nearest = np.searchsorted(peaks, mz - reach)
                if nearest < len(peaks) and peaks[nearest] <= mz + reach:
                    score[position] += weights[ion]
    return mass, score
