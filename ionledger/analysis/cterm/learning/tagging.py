"""Imitates isobaric tags on spectra that have none.

A tagged K starts its ladder among heavier and sparser peaks than R does. A model that has never seen that leans to R.
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ionledger.analysis.cterm.chemistry import ENDINGS
from ionledger.analysis.cterm.learning.examples import Batch, true_suffixes
from ionledger.analysis.cterm.resolution import RESOLUTIONS, Resolution
from ionledger.analysis.kernel import Floats
from ionledger.analysis.spectra import Spectra
from ionledger.schema.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_SPACING, PROTON, RESIDUE_MASSES, WATER
from ionledger.schema.proforma import Modification, Peptidoform, Placed

TAG_DA = 229.162932  # TMT 6-plex
_COMPANIONS_DA = np.array([0, ISOTOPE_SPACING, -WATER, -AMMONIA, -CARBON_MONOXIDE])
_K_Y1 = RESIDUE_MASSES["K"] + WATER + PROTON


def can_be_tagged(batch: Batch) -> bool:
    return not batch.labels.n_terminal and not batch.labels.anywhere[ENDINGS.index("K")]


def tagged(batch: Batch, random: np.random.Generator) -> Batch:
    """The batch as it might be with a tag on each K and N-terminus."""
    spectra, resolution = batch.spectra, RESOLUTIONS[batch.resolution]
    peptides = [_with_tags(peptide) for peptide in batch.peptides]
    plain = np.split(np.array([spectra.mz, spectra.intensity]), spectra.offsets[1:-1], axis=1)
    peaks = [_tagged_peaks(*each, resolution, random) for each in zip(plain, batch.peptides, peptides, strict=True)]
    mz, intensity = np.hstack(peaks)
    offsets = np.cumsum([0, *(each.shape[1] for each in peaks)])

    old_mass, new_mass = (np.array([peptide.mass for peptide in each]) for each in (batch.peptides, peptides))
    charge = np.rint(old_mass / (spectra.values("precursor_mz") - PROTON)).clip(min=1)  # the file may not state it
    precursor_mz = spectra.values("precursor_mz") + (new_mass - old_mass) / charge
    table = spectra.table.drop_columns("precursor_mz").append_column("precursor_mz", pa.array(precursor_mz))
    anywhere = tuple(TAG_DA if end == "K" else mass for end, mass in zip(ENDINGS, batch.labels.anywhere, strict=True))
    return replace(
        batch,
        labels=replace(batch.labels, anywhere=anywhere, n_terminal=TAG_DA),
        spectra=Spectra(table, offsets, mz, intensity.astype(np.float32)),
        peptides=peptides,
    )


def _with_tags(peptide: Peptidoform) -> Peptidoform:
    sites = [0, *(place for place, residue in enumerate(peptide.sequence, 1) if residue == "K")]
    tags = [Placed(site, site, Modification("TMT6plex", TAG_DA)) for site in sites]
    return replace(peptide, modifications=(*peptide.modifications, *tags))


def _ions(peptide: Peptidoform) -> Floats:
    """The m/z by series (y, b), charge, companion and cleavage."""
    suffixes = true_suffixes(peptide)[:-1]
    neutral = np.array([suffixes + WATER, peptide.mass - WATER - suffixes])[:, None, None, :] + _COMPANIONS_DA[:, None]
    mz: Floats = neutral / np.array([1, 2])[:, None, None] + PROTON
    return mz


def _tagged_peaks(
    peaks: Floats, old: Peptidoform, new: Peptidoform, resolution: Resolution, random: np.random.Generator
) -> Floats:
    """Takes and gives rows of m/z and intensity."""
    mz, intensity = peaks
    before, after = _ions(old), _ions(new)
    is_near = np.abs(mz[:, None] - before.ravel()) < resolution.absolute + resolution.relative * mz[:, None]
    is_known = is_near.any(axis=1)
    # An unexplained peak may or may not hold a tag, unless it is too light to be more than a residue or two.
    unexplained = TAG_DA * (mz > 200) * random.integers(2, size=len(mz))
    shift = np.where(is_known, (after - before).ravel()[is_near.argmax(axis=1)], unexplained)

    # K's y1 gains a tag whichever peptide it is from, and has no free amine left to shed ammonia or water.
    is_y1, *losses = np.abs(mz - _K_Y1 - np.array([[0], [-WATER], [-AMMONIA]])) < 1.2 * resolution.absolute
    is_loss = np.any(losses, axis=0)
    shift[is_y1 | is_loss] = TAG_DA
    gain = np.select([is_y1, is_loss], [random.lognormal(0.5, 0.7), random.uniform(0, 0.5)], 1)

    added = _b_ions(after[1, 0, 0], np.median(intensity[is_known] if is_known.any() else intensity), random)
    peaks = np.hstack([[mz + shift, intensity * gain], added])
    peaks = peaks[:, peaks[1] >= intensity.min()]
    if resolution.relative:  # errors grow with mass
        peaks[0] *= 1 + random.normal(random.normal(0, 2e-6), random.uniform(1e-6, 4e-6), peaks.shape[1])
    return peaks[:, np.argsort(peaks[0], kind="stable")]


def _b_ions(mz: Floats, typical_intensity: float, random: np.random.Generator) -> Floats:
    """The tag holds a proton at the N-terminus, so that the lighter b ions, from b1 on, rival the y ions."""
    mz = mz[random.random(len(mz)) < random.uniform(0.5, 1) * np.exp(-((mz / random.uniform(600, 1200)) ** 2))]
    return np.array([mz, typical_intensity * random.lognormal(0.5, 0.7) * random.lognormal(0, 0.8, len(mz))])
