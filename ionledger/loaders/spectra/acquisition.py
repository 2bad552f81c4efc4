"""Tells a DDA run from an all-ion or a DIA one, and gives each spectrum its role."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from ionledger.loaders.source import Acquisition, Source
from ionledger.loaders.spectra.spectrum import Spectrum

ALL_ION_WIDTH_MZ = 300.0  # DDA windows reach about 20 and the widest DIA windows about 250
MAX_ENERGIES = 4  # high-energy scans in one cycle
MIN_CYCLES = 5  # before a repeated precursor is taken for a placeholder
MIN_PARITY_CYCLES = 20  # before an alternation in the peaks alone is believed

_FUNCTION = re.compile(r"\bfunction=(\d{1,6})\b")


@dataclass(frozen=True)
class Guess:
    acquisition: Acquisition
    evidence: str
    high_energy: list[Spectrum]


def assign_roles(spectra: list[Spectrum], source: Source) -> tuple[Acquisition, str]:
    """Sets every spectrum's role. Returns the acquisition, which the user may have chosen, and the evidence."""
    for each in spectra:
        each.role = "other" if each.is_calibration else {1: "survey", 2: "product"}.get(each.ms_level, "other")
    for each in _lock_mass_scans(spectra):
        each.role = "other"
    if all(each.rt_seconds is not None for each in spectra):
        spectra = sorted(spectra, key=lambda each: each.rt_seconds or 0.0)
    ms1 = [each for each in spectra if each.role == "survey"]
    ms2 = [each for each in spectra if each.role == "product"]

    guess = _guess_from_ms2(ms1, ms2) if ms2 else _guess_from_ms1(ms1)
    if (chosen := source.options.acquisition) and chosen != guess.acquisition:
        guess = _overridden(guess, chosen, ms1, ms2)
    for each in guess.high_energy:
        each.role = "high_energy"
    if guess.acquisition == "dia" and (n_inferred := _infer_windows(guess.high_energy)):
        source.note(f"DIA scans whose isolation window was inferred from the spacing of the targets: {n_inferred:,}.")
    return guess.acquisition, guess.evidence


def _overridden(guess: Guess, chosen: Acquisition, ms1: list[Spectrum], ms2: list[Spectrum]) -> Guess:
    evidence = f"chosen with --acquisition; the file suggests {guess.acquisition}: {guess.evidence}"
    if chosen == "dda":
        return Guess(chosen, evidence, [])
    if high_energy := guess.high_energy or ms2:
        return Guess(chosen, evidence, high_energy)
    return Guess(chosen, f"{evidence}; every second scan is taken as high-energy", ms1[1::2])


def _function_of(spectrum: Spectrum) -> int | None:
    """Waters numbers each kind of scan in a method as a function."""
    found = _FUNCTION.search(spectrum.native_id or "")
    return int(found[1]) if found else None


def _lock_mass_scans(spectra: list[Spectrum]) -> list[Spectrum]:
    """Waters samples its reference spray in the last function, far less often than the survey, and always alike."""
    functions = _grouped(spectra, _function_of)
    if len(functions) < 2:
        return []
    first, last = functions[min(functions)], functions[max(functions)]
    is_rare = len(last) <= len(first) / 2
    has_one_target = len(functions) > 2 and len(last) > 1 and len({each.precursor_mz for each in last}) == 1
    return last if is_rare and first[0].ms_level == 1 and (last[0].ms_level == 1 or has_one_target) else []


def _grouped(spectra: list[Spectrum], key: Callable[[Spectrum], float | None]) -> dict[float, list[Spectrum]]:
    groups = defaultdict(list)
    for each in spectra:
        if (value := key(each)) is not None:
            groups[value].append(each)
    return groups


def _width(spectrum: Spectrum) -> float:
    return (spectrum.isolation_high_mz or 0.0) - (spectrum.isolation_low_mz or 0.0)


def _guess_from_ms2(ms1: list[Spectrum], ms2: list[Spectrum]) -> Guess:
    most = 0.9 * len(ms2)
    if sum(_width(each) >= ALL_ION_WIDTH_MZ for each in ms2) > most and not _dia_windows(ms2):
        width = median(map(_width, ms2))
        return Guess("all-ion", f"the MS2 scans isolate a window of {width:,.0f} m/z", ms2)
    is_regular = _is_regular(ms1, ms2)
    is_unnamed = sum(each.precursor_mz is None for each in ms2) > most
    if is_regular and is_unnamed:
        return Guess("all-ion", "MS2 scans follow every survey and name no precursor", ms2)
    if is_regular and len(ms1) >= MIN_CYCLES and _has_placeholder_precursor(ms2):
        return Guess("all-ion", f"every MS2 scan names m/z {ms2[0].precursor_mz:g} and no isolation window", ms2)
    if n_windows := _dia_windows(ms2):
        return Guess("dia", f"the MS2 scans step through {n_windows:,} adjoining windows", ms2)
    if is_unnamed:
        return Guess("dda", "the MS2 scans name no precursor, but neither do they alternate with surveys", [])
    return Guess("dda", "the MS2 scans name precursors, which follow no schedule of adjoining windows", [])


def _is_regular(ms1: list[Spectrum], ms2: list[Spectrum]) -> bool:
    """The same few MS2 scans follow nearly every survey. In DDA their number varies with what is eluting."""
    if len(ms1) < 2:
        return False
    if any(each.rt_seconds is None for each in (*ms1, *ms2)):
        return 0.9 * len(ms1) <= len(ms2) <= MAX_ENERGIES * len(ms1)
    cycles = np.searchsorted(
        [each.rt_seconds or 0.0 for each in ms1], [each.rt_seconds or 0.0 for each in ms2], "right"
    )
    size, n_cycles = Counter(Counter(cycles.tolist()).values()).most_common(1)[0]
    return size <= MAX_ENERGIES and n_cycles >= max(2, 0.75 * len(ms1))


def _has_placeholder_precursor(ms2: list[Spectrum]) -> bool:
    """Converters that must name a precursor write the middle of the scan range, the same in every cycle."""
    is_isolated = any(_width(each) or each.precursor_charge for each in ms2)
    return not is_isolated and len({each.precursor_mz for each in ms2}) == 1


def _target(spectrum: Spectrum) -> float | None:
    middle = (spectrum.isolation_low_mz or 0.0) + _width(spectrum) / 2 if _width(spectrum) else spectrum.precursor_mz
    return middle and round(middle, 2)


def _dia_windows(ms2: list[Spectrum]) -> int:
    """The number of windows if the targets follow a fixed schedule and leave no gaps; otherwise 0.

    DDA fails the first test however wide its windows are, and a targeted (PRM) run fails the second.
    """
    windows = _grouped(ms2, _target)
    if len(windows) < 2 or sum(map(len, windows.values())) < 0.9 * len(ms2):
        return 0
    targets = sorted(windows)
    gaps = np.diff(targets)
    widths = np.array([_width(windows[target][0]) for target in targets])
    if widths.all():
        reach = (widths[1:] + widths[:-1]) / 2
        adjoins, abuts = gaps <= 1.1 * reach, np.abs(gaps - reach) <= 0.1 * reach
    else:
        adjoins = abuts = (np.abs(gaps - np.median(gaps)) <= 0.1 * gaps) & (len(windows) > 3)
    steps = Counter(step for step in pairwise(map(_target, ms2)) if step[0] != step[1])
    repeats = sum(count for count in steps.values() if count > 1) >= 0.8 * steps.total()
    is_one_sweep = len(windows) >= 2 * MIN_CYCLES and abuts.mean() >= 0.9  # a file too short to repeat
    return len(windows) if (repeats and adjoins.mean() >= 0.8) or is_one_sweep else 0


def _infer_windows(scans: list[Spectrum]) -> int:
    """Where no window is stated, each reaches to halfway to the next target. Returns the number of scans changed."""
    windows = _grouped(scans, _target)
    if len(windows) < 2 or any(map(_width, scans)):
        return 0
    targets = sorted(windows)
    middles = [(low + high) / 2 for low, high in pairwise(targets)]
    edges = [2 * targets[0] - middles[0], *middles, 2 * targets[-1] - middles[-1]]
    for target, (low, high) in zip(targets, pairwise(edges), strict=True):
        for each in windows[target]:
            each.isolation_low_mz, each.isolation_high_mz = low, high
    return sum(map(len, windows.values()))


def _guess_from_ms1(ms1: list[Spectrum]) -> Guess:
    """All-ion runs whose high-energy scans are written as MS1."""
    energies = _grouped(ms1, lambda each: each.collision_energy or 0.0)
    if high := _above_the_lowest(energies):
        evidence = f"MS1 scans alternate between collision energies {min(energies):g} and {max(energies):g}"
        return Guess("all-ion", evidence, high)
    functions = _grouped(ms1, _function_of)
    if (high := _above_the_lowest(functions)) and _are_set_up_alike(functions[min(functions)], high):
        return Guess("all-ion", f"MS1 scans alternate between functions {min(functions)} and {max(functions)}", high)
    if high := _fragmented_by_parity(ms1):
        return Guess("all-ion", "every second MS1 scan has its signal at lower m/z, as fragments do", high)
    return Guess("dda", "there are no MS2 scans, and the MS1 scans do not alternate in energy", [])


def _above_the_lowest(groups: dict[float, list[Spectrum]]) -> list[Spectrum]:
    """The scans of all groups but the lowest, if the two sides cover the same time in like numbers and polarity."""
    if len(groups) < 2:
        return []
    low = groups[min(groups)]
    high = [each for key, group in groups.items() if key != min(groups) for each in group]
    in_time = sorted([(each.rt_seconds or 0.0, side) for side, scans in enumerate((low, high)) for each in scans])
    n_switches = sum(one[1] != other[1] for one, other in pairwise(in_time))
    is_interleaved = n_switches >= len(low) or in_time[-1][0] == 0
    has_same_polarity = {each.polarity for each in low} == {each.polarity for each in high}
    return high if len(high) >= 0.6 * len(low) and is_interleaved and has_same_polarity else []


def _are_set_up_alike(some: list[Spectrum], others: list[Spectrum]) -> bool:
    """Scans also alternate when they switch polarity, m/z range or FAIMS voltage."""
    settings = [Counter((each.polarity, each.scan_settings) for each in scans) for scans in (some, others)]
    (usual, count), (other_usual, _) = (each.most_common(1)[0] for each in settings)
    ranges_follow_the_peaks = count <= len(some) / 2  # some converters write each scan's first and last m/z
    return usual == other_usual or (ranges_follow_the_peaks and usual[0] == other_usual[0])


def _fragmented_by_parity(ms1: list[Spectrum]) -> list[Spectrum]:
    odd, even = ms1[0::2], ms1[1::2]
    ratios = np.array([two.low_decile_mz / (one.low_decile_mz or np.nan) for one, two in zip(odd, even, strict=False)])
    ratios = ratios[np.isfinite(ratios)]
    if len(ratios) < MIN_PARITY_CYCLES or not _are_set_up_alike(odd, even):
        return []
    lower, higher = np.mean(ratios < 0.95), np.mean(ratios > 1 / 0.95)
    if max(lower, higher) < 0.5 or max(lower, higher) < 4 * min(lower, higher):
        return []
    return even if lower > higher else odd
