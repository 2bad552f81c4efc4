"""What the discriminant knows of each spectrum's best match. Nothing here may tell a target from its decoy."""

import numpy as np

from ionledger.analysis.identify.candidates import (
    edit_counts,
    missed_cleavages,
    modification_counts,
    shift_counts,
    unspecific_ends,
)
from ionledger.analysis.identify.edits import UNKNOWN
from ionledger.analysis.identify.matches import Matches
from ionledger.analysis.identify.packets import IS_SUFFIX, LADDER_SIZE, N_INTACT
from ionledger.analysis.identify.positions import MISS_COST, Positions, terminal_masses
from ionledger.analysis.identify.significance import gap_chances, log_chance_sums
from ionledger.analysis.kernel import Floats

Features = dict[str, Floats]


def features_of(matches: Matches, positions: Positions) -> Features:
    """By name. The first is the plain score, which ranks the matches well enough by itself."""
    columns = {**_significance(matches, positions), **_rivals(matches), **_fragments(matches), **_peptide(matches)}
    return {name: values.astype(np.float64) for name, values in columns.items()}


def _compressed(score: Floats) -> Floats:
    """Keeps the order, but stops the very best matches from setting the scale."""
    return 20 * np.arcsinh(score / 20)


def _significance(matches: Matches, positions: Positions) -> Features:
    """The match against all sequences: on its own cleavages alone, and on all the spectrum's possible positions."""
    masses, ions = matches.run.space.chemistry.masses, matches.run.instrument.ions
    chances, evidence = gap_chances(masses), matches.gains.sum(axis=1) + matches.best["prior"]
    reach = (ions.relative * 1000 + ions.absolute) * min(1.0, 3 * matches.run.instrument.fragment_spread)
    ladders = matches.ladders.masses.copy()
    n_term, c_term = terminal_masses(masses)
    ladders[:, 0] = n_term
    ladders[np.arange(len(ladders)), matches.ladders.length] -= c_term
    own = evidence - log_chance_sums(ladders, matches.gains, matches.ladders.length + 1, reach, chances)
    rows, counts = positions.rows[matches.precursor], positions.count[matches.precursor]
    whole = evidence - log_chance_sums(rows["mass"].copy(), rows["score"] + MISS_COST, counts, reach, chances)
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
        "missed_cleavages": missed_cleavages(best, database) * 1.0,
        "modifications": modification_counts(best) * 1.0,
        "unspecific_n_terminus": n_terminal * 1.0,
        "unspecific_c_terminus": c_terminal * 1.0,
        "prior": best["prior"],
        "shifts": shifts * 1.0,
        "is_shifted": shifts > 0,  # type: ignore[dict-item]
        "unknown_shifts": edit_counts(best, UNKNOWN) * 1.0,
    }
