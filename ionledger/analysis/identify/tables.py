"""Turns scored matches into the tables of the pass."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ionledger.analysis.identify.candidates import missed_cleavages, ranks_of, unspecific_ends
from ionledger.analysis.identify.chemistry import terminal_places
from ionledger.analysis.identify.features import Matches
from ionledger.analysis.identify.instrument import Instrument
from ionledger.analysis.identify.packets import ION_TYPES, IS_SUFFIX, N_INTACT
from ionledger.analysis.identify.precursors import Precursors
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.analysis.spectra import Spectra
from ionledger.schema.masses import ISOTOPE_SPACING, PROTON
from ionledger.schema.proforma import Peptidoform


@dataclass(frozen=True)
class Verdicts:
    """For each best match."""

    score: Floats
    q_value: Floats
    is_accepted: Flags


@dataclass(frozen=True)
class Tabulator:
    spectra: Spectra
    precursors: Precursors
    instrument: Instrument
    space: SearchSpace

    def tables(self, matches: Matches, verdicts: Verdicts) -> dict[str, pa.Table]:
        return {
            "identifications": self._identifications(matches),
            "search_matches": self._search_matches(matches, verdicts),
            "matched_ions": self._matched_ions(matches, verdicts.is_accepted),
        }

    def _ids(self, rows: Ints) -> Ints:
        return self.spectra.values("spectrum_id")[rows]

    def _identifications(self, matches: Matches) -> pa.Table:
        candidates, database = matches.candidates, self.space.database
        return pa.table(
            {
                "spectrum_id": self._ids(candidates["spectrum"]),
                "rank": ranks_of(candidates) + 1,
                "score": candidates["score"].round(6),
                "peptide": database.peptides(candidates["start"], candidates["length"]),
                "charge": candidates["charge"].copy(),
                "mass_shift_da": np.zeros(len(candidates)),
                "is_decoy": database.is_decoy(candidates["start"]),
            }
        )

    def _search_matches(self, matches: Matches, verdicts: Verdicts) -> pa.Table:
        best, database, chemistry = matches.best, self.space.database, self.space.chemistry
        peptides = database.peptides(best["start"], best["length"])
        termini = terminal_places(database.boundaries, best["start"], best["length"])
        forms = [
            Peptidoform(peptide, tuple(chemistry.placed(peptide, ends, chemistry.variable_by_site(packed))))
            for peptide, ends, packed in zip(peptides, termini, best["modifications"].tolist(), strict=True)
        ]
        calculated_mz = np.array([form.mass for form in forms]) / best["charge"] + PROTON
        observed_mz = self.precursors.mz[np.searchsorted(self.precursors.spectrum, best["spectrum"])]
        monoisotopic_mz = observed_mz - best["isotope"] * ISOTOPE_SPACING / best["charge"]
        return pa.table(
            {
                "spectrum_id": self._ids(best["spectrum"]),
                "charge": best["charge"].copy(),
                "peptide": peptides,
                "proposed_peptide": peptides,
                "proforma": [str(form) for form in forms],
                "proteins": database.proteins_holding(best["start"], best["length"]),
                "n_shifts": np.zeros(len(best), np.int64),
                "is_semi_tryptic": np.logical_or(*unspecific_ends(best, database)),
                "missed_cleavages": missed_cleavages(best, database),
                "isotope_error": best["isotope"].copy(),
                "calculated_mz": calculated_mz,
                "precursor_error_ppm": 1e6 * (monoisotopic_mz / calculated_mz - 1),
                **self._fragment_columns(matches),
                "score": verdicts.score,
                "q_value": verdicts.q_value,
                "is_decoy": database.is_decoy(best["start"]),
                "is_accepted": verdicts.is_accepted,
            }
        )

    def _fragment_columns(self, matches: Matches) -> dict[str, Floats | Ints]:
        ions = matches.ions.where(matches.ions.type < N_INTACT)
        source, _, calculated_mz = self._as_acquired(matches.best["spectrum"][ions.row], ions.peak, ions.calculated_mz)
        errors, counts = 1e6 * (self.spectra.mz[source] / calculated_mz - 1), matches.total(ions)
        return {
            "fragment_error_ppm": matches.total(ions, errors) / np.where(counts > 0, counts, np.nan),
            "n_matched_ions": counts.astype(np.int64),
            "explained_intensity": np.minimum(matches.explained_intensity(self.instrument), 1),
        }

    def _matched_ions(self, matches: Matches, is_accepted: Flags) -> pa.Table:
        ions = matches.ions.where(is_accepted[matches.ions.row])
        rows = matches.best["spectrum"][ions.row]
        source, charge, calculated_mz = self._as_acquired(rows, ions.peak, ions.calculated_mz)
        return pa.table(
            {
                "spectrum_id": self._ids(rows),
                "series": pa.array([ion.series for ion in ION_TYPES]).take(ions.type),
                "number": np.where(IS_SUFFIX[ions.type], matches.n_residues[ions.row] - ions.cleavage, ions.cleavage),
                "charge": charge * np.array([ion.charge for ion in ION_TYPES])[ions.type],
                "loss": pa.array([ion.loss for ion in ION_TYPES]).take(ions.type),
                "calculated_mz": calculated_mz,
                "mz": self.spectra.mz[source],
                "intensity": self.spectra.intensity[source],
            }
        )

    def _as_acquired(self, rows: Ints, peak: Ints, calculated_mz: Floats) -> tuple[Ints, Ints, Floats]:
        """The acquired peaks behind searched ones, the charges that deisotoping saw, and the ions' m/z at those."""
        peaks = self.instrument.peaks
        charge = peaks.charge[rows, peak].astype(np.int64)
        return self.spectra.offsets[rows] + peaks.source[rows, peak], charge, (calculated_mz - PROTON) / charge + PROTON
