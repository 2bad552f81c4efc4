"""A run's accepted matches, gathered into species, and the m/z at which to look for each."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ionledger.analysis.kernel import Flags, Floats
from ionledger.analysis.spectra import Spectra, read_spectra
from ionledger.schema.masses import mz_of
from ionledger.schema.proforma import Peptidoform
from ionledger.schema.store import Store

_LARGEST_ISOTOPE_ERROR = 3.5  # daltons
_SPECIES_TO_SHOW_A_MODIFICATION = 3

_SPECIES = """
    WITH accepted AS (
        SELECT psms.* REPLACE (
            coalesce(nullif(charge, 0), spectra.precursor_charge) AS charge,
            coalesce(spectra.rt_seconds, psms.rt_seconds) AS rt_seconds,
            coalesce(psms.precursor_mz, spectra.precursor_mz) AS precursor_mz
        )
        FROM psms LEFT JOIN (FROM spectra WHERE run = $run) AS spectra USING (spectrum_id)
        WHERE psms.run = $run AND is_accepted
    ), ranked AS (
        SELECT *, row_number() OVER (ORDER BY score DESC NULLS LAST, q_value, proforma, charge, peptide, proteins,
            rt_seconds, precursor_mz) AS place
        FROM accepted
    )
    SELECT concat_ws('/', proforma, charge) AS species, arg_min(peptide, place) AS peptide, proforma, charge,
        arg_min(proteins, place) AS proteins, count(*) AS spectral_count,
        arg_min(is_semi_tryptic, place) AS is_semi_tryptic,
        proforma IN (SELECT proforma FROM imported_matches WHERE run = $run AND is_contaminant) AS is_contaminant,
        arg_min(calculated_mz, place) AS calculated_mz, arg_min(precursor_mz, place) AS precursor_mz,
        coalesce(arg_min(rt_seconds, place, 5) FILTER (rt_seconds IS NOT NULL), []) AS match_seconds
    FROM ranked GROUP BY proforma, charge
    ORDER BY min(n_shifts), spectral_count DESC, min(place)
"""


@dataclass(frozen=True)
class MatchedRun:
    run_id: int
    species: pa.Table  # the best supported first, each with the times of its best few matches
    scans: Spectra


def read_matched_run(store: Store, run: str) -> MatchedRun:
    species = store.arrow(_SPECIES, {"run": run}).combine_chunks()
    return MatchedRun(store.run_id(run), species, read_spectra(store, run, "survey", by_time=True))


def expected_mz(species: pa.Table) -> tuple[Floats, Flags]:
    """Each species' monoisotopic m/z or NaN, and whether it rests on the precursor rather than on the ProForma.

    Some files of matches leave fixed modifications out. That shows as one gap between precursor and ProForma in
    several species. A lone gap is more likely an ion that was isolated beside the precursor, and is not followed.
    """
    calculated, observed, charge = (
        np.array(species[name].to_numpy(), float) for name in ("calculated_mz", "precursor_mz", "charge")
    )
    is_imported = np.isnan(calculated) & ~np.isnan(charge)
    proformas = species["proforma"].to_pylist()
    for row in np.flatnonzero(is_imported):
        calculated[row] = _calculated_mz(proformas[row], int(charge[row]))
    gaps = np.round(np.nan_to_num((observed - calculated) * np.abs(charge)), 1)
    times_seen = Counter(gaps.tolist())
    is_common = np.array([times_seen[gap] >= _SPECIES_TO_SHOW_A_MODIFICATION for gap in gaps.tolist()], bool)
    is_unstated = (np.abs(gaps) > _LARGEST_ISOTOPE_ERROR) & is_common
    is_observed = is_imported & (is_unstated | np.isnan(calculated)) & (observed > 0)
    return np.where(is_observed, observed, calculated), is_observed


def _calculated_mz(proforma: str, charge: int) -> float:
    try:
        return mz_of(Peptidoform.parse(proforma).mass, charge)
    except (KeyError, ValueError):  # a residue or a modification of unknown mass
        return np.nan
