"""Trains the two networks of the extended model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ionledger.analysis.cterm.cleavages import Cleavages, suggested_cleavages
from ionledger.analysis.cterm.endings import describe_endings
from ionledger.analysis.cterm.learning.descent import Schedule, fit_network
from ionledger.analysis.cterm.learning.examples import Batch, true_suffixes
from ionledger.analysis.cterm.learning.tagging import can_be_tagged, tagged
from ionledger.analysis.cterm.network import Network
from ionledger.analysis.cterm.peaks import prepare
from ionledger.analysis.cterm.resolution import RESOLUTIONS
from ionledger.analysis.kernel import Ints
from ionledger.analysis.spectra import Spectra

_CLEAVAGES = Schedule(units=16, steps=2000, weight_decay=1e-5)
_ENDINGS = Schedule(units=16, steps=3000, weight_decay=2e-3)
_WORN_SPECTRA = 8000  # worn copies are added until there are about this many spectra
_MOST_WORN_COPIES = 2


def train_networks(batches: Sequence[Batch]) -> tuple[Network, Network]:
    """The network that finds cleavages, and the one that weighs endings."""
    random, resolution = np.random.default_rng(0), RESOLUTIONS[batches[0].resolution]
    batches = [*batches, *(tagged(batch, random) for batch in batches if can_be_tagged(batch))]
    copies = min(_MOST_WORN_COPIES, _WORN_SPECTRA // sum(len(batch.peptides) for batch in batches))
    batches = [*batches, *(replace(each, spectra=_worn(each.spectra, random)) for each in [*batches] * copies)]
    peaks = [prepare(batch.spectra, resolution, batch.labels.is_isobaric) for batch in batches]
    suggested = [
        suggested_cleavages(each, batch.labels.ending_masses, resolution)
        for each, batch in zip(peaks, batches, strict=True)
    ]
    is_real = np.concatenate([_is_real(*each) for each in zip(suggested, batches, strict=True)])
    finder = fit_network(np.concatenate([each.features for each in suggested])[:, None], is_real, _CLEAVAGES, random)
    evidence = [
        describe_endings(own_peaks, cleavages, finder.scores(cleavages.features), batch.labels, resolution)
        for batch, own_peaks, cleavages in zip(batches, peaks, suggested, strict=True)
    ]
    endings = np.concatenate([batch.endings for batch in batches])
    return finder, fit_network(np.concatenate(evidence), endings, _ENDINGS, random)


def _worn(spectra: Spectra, random: np.random.Generator) -> Spectra:
    """Copies that have lost peaks. Libraries hold good spectra, and a run holds many poor ones."""
    counts = np.diff(spectra.offsets)
    kept_share = np.repeat(random.uniform(0.5, 1, len(spectra)), counts)
    has_cut_off = random.random(len(spectra)) < 0.2  # as after CID in a trap
    cut_off = np.repeat(np.where(has_cut_off, 0.28 * spectra.values("precursor_mz"), 0), counts)
    is_kept = (random.random(len(spectra.mz)) < kept_share) & (spectra.mz > cut_off)
    intensity = spectra.intensity * random.lognormal(0, 0.4, len(spectra.mz)) * is_kept
    return replace(spectra, intensity=intensity.astype(np.float32))


def _is_real(cleavages: Cleavages, batch: Batch) -> Ints:
    resolution = RESOLUTIONS[batch.resolution]
    reach = resolution.absolute + resolution.relative * 1000
    suffixes = np.split(cleavages.suffix, cleavages.offsets[1:-1])
    errors = [
        np.abs(suggested[:, None] - true_suffixes(peptide)).min(axis=1)
        for suggested, peptide in zip(suffixes, batch.peptides, strict=True)
    ]
    return (np.concatenate(errors) < reach).astype(np.int64)
