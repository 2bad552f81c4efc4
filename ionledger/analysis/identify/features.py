"""What the discriminant knows of each spectrum's best match. Nothing here may tell a target from its decoy."""

from dataclasses import dataclass

import numpy as np

from ionledger.analysis.identify.candidates import (
    ladders_of,
    missed_cleavages,
    modification_counts,
    ranks_of,
    unspecific_ends,
)
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.instrument import Instrument
from ionledger.analysis.identify.packets import IS_SUFFIX, LADDER_SIZE, N_INTACT, Ions, match_ions
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.kernel import Floats, Ints

Features = dict[str, Floats]


@dataclass(frozen=True)
class Matches:
    """Each spectrum's best candidate, with its ions."""

    candidates: Records  # all that were kept, in order of spectrum and falling score
    best: Records
    n_residues: Ints  # in the sample's form
    ions: Ions

    @staticmethod
    def of(candidates: Records, instrument: Instrument, space: SearchSpace) -> "Matches":
        best = candidates[ranks_of(candidates) == 0]
        ladders = ladders_of(best, space.database, space.chemistry.masses)
        return Matches(candidates, best, ladders.length, match_ions(ladders, instrument.peaks, instrument.ions)[1])

    def total(self, ions: Ions, values: Floats | None = None) -> Floats:
        """For each match, the sum of these ions' values, or else their number."""
        return np.bincount(ions.row, values, len(self.best)).astype(np.float64)

    def explained_intensity(self, instrument: Instrument) -> Floats:
        shares = instrument.peaks.share[self.best["spectrum"][self.ions.row], self.ions.peak]
        return self.total(self.ions, shares.astype(np.float64))


def features_of(matches: Matches, instrument: Instrument, space: SearchSpace) -> Features:
    """By name, with the plain score first."""
    return {
        "score": _compressed(matches.best["score"]),
        **_rivals(matches),
        **_fragments(matches, instrument),
        **_peptide(matches.best, instrument, space),
    }


def _compressed(score: Floats) -> Floats:
    """Keeps the order, but stops the very best matches from setting the scale."""
    return 20 * np.arcsinh(score / 20)


def _rivals(matches: Matches) -> Features:
    """How far the match is ahead of the best and the worst other sequence that was kept."""
    candidates, best = matches.candidates, matches.best
    row = np.searchsorted(best["spectrum"], candidates["spectrum"])
    is_rival = candidates["sequence_key"] != best["sequence_key"][row]
    second, last = np.full(len(best), -10.0), np.minimum(best["score"], 0.0)
    np.maximum.at(second, row[is_rival], candidates["score"][is_rival])
    np.minimum.at(last, row[is_rival], candidates["score"][is_rival])
    return {"lead": np.log1p(np.maximum(best["score"] - second, 0)), "lead_on_last": _compressed(best["score"] - last)}


def _fragments(matches: Matches, instrument: Instrument) -> Features:
    ions, n_cleavages = matches.ions, matches.n_residues - 1
    intact = ions.where(ions.type < N_INTACT)
    seen = np.zeros((2, len(matches.best), LADDER_SIZE), np.bool_)
    seen[IS_SUFFIX[intact.type].astype(np.int64), intact.row, intact.cleavage] = True
    either = seen[0] | seen[1]
    level = instrument.peaks.level[matches.best["spectrum"][ions.row], ions.peak]
    reach = instrument.ions.relative * intact.calculated_mz + instrument.ions.absolute
    errors = np.abs(intact.mz - intact.calculated_mz) / reach
    return {
        "b_share": seen[0].sum(axis=1) / n_cleavages,
        "y_share": seen[1].sum(axis=1) / n_cleavages,
        "cleavage_share": either.sum(axis=1) / n_cleavages,
        "complementary": np.sqrt((seen[0] & seen[1]).sum(axis=1)),
        "consecutive": np.sqrt((seen[:, :, 1:] & seen[:, :, :-1]).sum(axis=(0, 2))),
        "explained_intensity": np.sqrt(matches.explained_intensity(instrument)),
        "tall_peaks": matches.total(ions.where(level <= 5)),
        "fragment_error": (matches.total(intact, errors) + 0.5) / (matches.total(intact) + 1),
        "peaks": np.log1p(np.count_nonzero(instrument.peaks.level, axis=1))[matches.best["spectrum"]],
    }


def _peptide(best: Records, instrument: Instrument, space: SearchSpace) -> Features:
    n_terminal, c_terminal = unspecific_ends(best, space.database)
    columns = {
        "precursor_error": np.log1p(instrument.precursor_deviation(best) ** 2 / 3),
        "isotope_error": best["isotope"] != 0,
        "length": np.log(best["length"]),
        "charge_1": best["charge"] == 1,
        "charge_3": best["charge"] == 3,
        "charge_4": best["charge"] >= 4,
        "missed_cleavages": missed_cleavages(best, space.database),
        "modifications": modification_counts(best),
        "unspecific_n_terminus": n_terminal,
        "unspecific_c_terminus": c_terminal,
    }
    return {name: values.astype(np.float64) for name, values in columns.items()}
