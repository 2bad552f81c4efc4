"""Turns scored matches into the tables of the pass."""

import numpy as np
import pyarrow as pa

from ionledger.analysis.identify.candidates import (
    TEMPERATURE,
    edit_counts,
    missed_cleavages,
    ranks_of,
    shift_counts,
    shift_masses,
)
from ionledger.analysis.identify.edits import UNKNOWN
from ionledger.analysis.identify.matches import Matches
from ionledger.analysis.identify.packets import ION_TYPES, IS_SUFFIX, N_INTACT, Ions
from ionledger.analysis.identify.proposals import shift_rows
from ionledger.analysis.identify.verdicts import Verdicts
from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.schema.masses import ISOTOPE_SPACING, PROTON


def tables_of(matches: Matches, verdicts: Verdicts, is_accepted: Flags) -> dict[str, pa.Table]:
    return {
        "identifications": _identifications(matches),
        "search_matches": _search_matches(matches, verdicts, is_accepted),
        "shifts": _shifts(matches),
        "matched_ions": _matched_ions(matches, is_accepted),
    }


def _ids(matches: Matches) -> Ints:
    ids: Ints = matches.run.spectra.values("spectrum_id")[matches.best["spectrum"]]
    return ids


def _identifications(matches: Matches) -> pa.Table:
    candidates, database = matches.candidates, matches.run.space.database
    return pa.table(
        {
            "spectrum_id": _ids(matches)[matches.owner],
            "rank": ranks_of(candidates) + 1,
            "score": (candidates["score"] + candidates["protein_prior"]).round(6),
            "peptide": database.peptides(candidates["start"], candidates["length"]),
            "charge": candidates["charge"].copy(),
            "mass_shift_da": shift_masses(candidates),
            "is_decoy": database.is_decoy(candidates["start"]),
        }
    )


def _search_matches(matches: Matches, verdicts: Verdicts, is_accepted: Flags) -> pa.Table:
    best, database, proposals = matches.best, matches.run.space.database, matches.proposals
    calculated_mz = np.array([proposal.form.mass for proposal in proposals]) / best["charge"] + PROTON
    observed_mz = matches.run.precursors.mz[matches.precursor] - best["isotope"] * ISOTOPE_SPACING / best["charge"]
    return pa.table(
        {
            "spectrum_id": _ids(matches),
            "charge": best["charge"].copy(),
            "peptide": [proposal.peptide for proposal in proposals],
            "proposed_peptide": [proposal.sequence for proposal in proposals],
            "proforma": [str(proposal.form) for proposal in proposals],
            "proteins": database.proteins_holding(best["start"], best["length"]),
            "n_shifts": shift_counts(best),
            "proposal_probability": _proposal_probabilities(matches),
            "is_semi_tryptic": best["is_semi_specific"] > 0,
            "missed_cleavages": missed_cleavages(best, database),
            "isotope_error": best["isotope"].copy(),
            "calculated_mz": calculated_mz,
            "precursor_error_ppm": 1e6 * (observed_mz / calculated_mz - 1),
            **_fragment_columns(matches),
            "score": verdicts.score,
            "q_value": verdicts.q_value,
            "is_decoy": matches.is_decoy,
            "is_accepted": is_accepted,
        }
    )


def _proposal_probabilities(matches: Matches) -> Floats:
    """That the match's edits give the right sequence, times that sequence's share of the kept likelihoods."""
    candidates, best, owner = matches.candidates, matches.best, matches.owner
    merit = candidates["score"] + candidates["protein_prior"]
    weights = np.exp((merit - merit[ranks_of(candidates) == 0][owner]) / TEMPERATURE)
    agrees = candidates["sequence_key"] == best["sequence_key"][owner]
    share = np.bincount(owner, weights * agrees, len(best)) / np.bincount(owner, weights, len(best))
    probabilities: Floats = np.where(edit_counts(best, UNKNOWN) > 0, 0.0, share * best["certainty"]).round(4)
    return probabilities


def _fragment_columns(matches: Matches) -> dict[str, Floats | Ints]:
    ions = matches.ions.where(matches.ions.type < N_INTACT)
    source, _, calculated_mz = _as_acquired(matches, ions)
    errors, counts = 1e6 * (matches.run.spectra.mz[source] / calculated_mz - 1), matches.total(ions)
    return {
        "fragment_error_ppm": matches.total(ions, errors) / np.where(counts > 0, counts, np.nan),
        "n_matched_ions": counts.astype(np.int64),
        "explained_intensity": matches.explained_intensity,
    }


def _shifts(matches: Matches) -> pa.Table:
    instrument, best = matches.run.instrument, matches.best
    reaches = instrument.precursor_reach(best["mass"], best["charge"]) * min(1.0, 6 * instrument.precursor_spread)
    rows = [
        {"spectrum_id": spectrum_id, **row}
        for spectrum_id, proposal, reach in zip(
            _ids(matches).tolist(), matches.proposals, reaches.tolist(), strict=True
        )
        for row in shift_rows(proposal, reach, matches.run.space)
    ]
    return pa.Table.from_pylist(rows)


def _matched_ions(matches: Matches, is_accepted: Flags) -> pa.Table:
    ions, spectra = matches.ions.where(is_accepted[matches.ions.row]), matches.run.spectra
    source, charge, calculated_mz = _as_acquired(matches, ions)
    return pa.table(
        {
            "spectrum_id": _ids(matches)[ions.row],
            "series": pa.array([ion.series for ion in ION_TYPES]).take(ions.type),
            "number": np.where(IS_SUFFIX[ions.type], matches.ladders.length[ions.row] - ions.cleavage, ions.cleavage),
            "charge": charge * np.array([ion.charge for ion in ION_TYPES])[ions.type],
            "loss": pa.array([ion.loss for ion in ION_TYPES]).take(ions.type),
            "calculated_mz": calculated_mz,
            "mz": spectra.mz[source],
            "intensity": spectra.intensity[source],
        }
    )


def _as_acquired(matches: Matches, ions: Ions) -> tuple[Ints, Ints, Floats]:
    """The acquired peaks behind these ions, the charges that deisotoping saw, and the ions' m/z at those charges."""
    peaks, rows = matches.run.instrument.peaks, matches.best["spectrum"][ions.row]
    charge = peaks.charge[rows, ions.peak].astype(np.int64)
    source = matches.run.spectra.offsets[rows] + peaks.source[rows, ions.peak]
    return source, charge, (ions.calculated_mz - PROTON) / charge + PROTON
