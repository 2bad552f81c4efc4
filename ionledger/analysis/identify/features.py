"""What the discriminant knows of each spectrum's best match. Nothing here may tell a target from its decoy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionledger.analysis.identify.candidates import (
    edit_counts,
    last_residues,
    missed_cleavages,
    modification_counts,
    shift_counts,
    unspecific_ends,
)
from ionledger.analysis.identify.edits import UNKNOWN
from ionledger.analysis.identify.matches import Matches
from ionledger.analysis.identify.packets import IS_SUFFIX, LADDER_SIZE, N_INTACT
from ionledger.analysis.kernel import Floats

Features = dict[str, NDArray[Any]]  # numbers or flags, one for each match


def features_of(matches: Matches) -> Features:
    """By name. The first is the plain score, which ranks the matches well enough by itself."""
    features = {**_significance(matches), **_rivals(matches), **_fragments(matches), **_peptide(matches)}
    run = matches.run
    if run.calls and run.space.settings.cterm_evidence:
        features |= run.calls.agreement(matches.best["spectrum"], last_residues(matches.best, run.space))
    return features


def _compressed(score: Floats) -> Floats:
    """Keeps the order, but stops the very best matches from setting the scale."""
    return 20 * np.arcsinh(score / 20)


def _significance(matches: Matches) -> Features:
    """The match against all sequences: on its own cleavages alone, and on all the spectrum's possible positions."""
    evidence = matches.gains.sum(axis=1) + matches.best["prior"]
    own = evidence - matches.run.chances.of_ladders(matches.ladders, matches.gains)
    whole = evidence - matches.run.spectrum_sums[matches.precursor]
    return {
        "plain_score": (own + whole) / 2,
        "unexplained": _compressed(own - whole),
        "own_significance": _compressed(own),
        "score": _compressed(matches.best["score"]),
    }


def _rivals(matches: Matches) -> Features:
    """How far the match is ahead of the best and the worst other sequence that was kept."""
    candidates, best, owner = matches.candidates, matches.best, matches.owner
    is_rival = candidates["sequence_key"] != best["sequence_key"][owner]
    is_rival &= np.abs(candidates["start"] - best["start"][owner]) > 3
    second, last = np.full(len(best), -10.0), np.minimum(best["score"], 0.0)
    np.maximum.at(second, owner[is_rival], candidates["score"][is_rival])
    np.minimum.at(last, owner[is_rival], candidates["score"][is_rival])
    return {"lead": np.arcsinh((best["score"] - second) / 2), "lead_on_last": _compressed(best["score"] - last)}


def _fragments(matches: Matches) -> Features:
    ions, n_cleavages, instrument = matches.ions, matches.ladders.length - 1, matches.run.instrument
    intact = ions.where(ions.type < N_INTACT)
    seen = np.zeros((2, len(matches), LADDER_SIZE), np.bool_)
    seen[IS_SUFFIX[intact.type].astype(np.int64), intact.row, intact.cleavage] = True
    level = instrument.peaks.level[matches.best["spectrum"][ions.row], ions.peak]
    reach = instrument.ions.relative * intact.calculated_mz + instrument.ions.absolute
    errors = np.abs(intact.mz - intact.calculated_mz) / reach
    return {
        "b_share": seen[0].sum(axis=1) / n_cleavages,
        "y_share": seen[1].sum(axis=1) / n_cleavages,
        "cleavage_share": (seen[0] | seen[1]).sum(axis=1) / n_cleavages,
        "complementary": np.sqrt((seen[0] & seen[1]).sum(axis=1)),
        "consecutive": np.sqrt((seen[:, :, 1:] & seen[:, :, :-1]).sum(axis=(0, 2))),
        "explained_intensity": np.sqrt(matches.explained_intensity),
        "tall_peaks": matches.total(ions.where(level <= 5)),
        "fragment_error": (matches.total(intact, errors) + 0.5) / (matches.total(intact) + 1),
        "peaks": np.log1p(np.count_nonzero(instrument.peaks.level, axis=1))[matches.best["spectrum"]],
    }


def _peptide(matches: Matches) -> Features:
    best, database = matches.best, matches.run.space.database
    n_terminal, c_terminal = unspecific_ends(best, database)
    shifts = shift_counts(best)
    return {
        "precursor_error": np.log1p(matches.run.instrument.precursor_deviation(best) ** 2 / 3),
        "isotope_error": best["isotope"] != 0,
        "length": np.log(best["length"]),
        "charge_1": best["charge"] == 1,
        "charge_3": best["charge"] == 3,
        "charge_4": best["charge"] >= 4,
        "missed_cleavages": missed_cleavages(best, database),
        "modifications": modification_counts(best),
        "unspecific_n_terminus": n_terminal,
        "unspecific_c_terminus": c_terminal,
        "prior": best["prior"],
        "shifts": shifts,
        "is_shifted": shifts > 0,
        "unknown_shifts": edit_counts(best, UNKNOWN),
    }
