"""The RKDecider paper's three uses of a spectrum's call of its C-terminal residue."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ionledger.analysis.identify.database import ANY_RESIDUE, encode
from ionledger.analysis.identify.precursors import Precursors
from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.analysis.spectra import Spectra

_R, _K = encode("RK").tolist()
_RESIDUES_OF_CALL = {"R": 1 << _R, "K": 1 << _K, "other": ANY_RESIDUE & ~(1 << _R | 1 << _K)}
_LEAST_PROBABILITY = 0.01  # no call is trusted beyond this


@dataclass(frozen=True)
class Calls:
    """By spectrum."""

    residues: Ints  # a bit for each residue that agrees with the call
    looks_non_tryptic: Flags
    probabilities: Floats  # of R, K and other

    @staticmethod
    def of(table: pa.Table, spectra: Spectra, model: str) -> "Calls":
        """From one model's rows of `cterm_calls`."""
        rows = np.searchsorted(spectra.values("spectrum_id"), table["spectrum_id"].to_numpy())
        calls = np.full(len(spectra), "", object)
        calls[rows] = table["call"].to_pylist()
        probabilities = np.full((len(spectra), 3), np.nan)
        for number, name in enumerate(("r", "k", "other")):
            probabilities[rows, number] = table[f"probability_{name}"].to_numpy()
        # The published model has no class for other residues: it leaves them unknown.
        looks_non_tryptic = calls == ("unknown" if model == "rkdecider" else "other")
        residues = np.array([_RESIDUES_OF_CALL.get(call, ANY_RESIDUE) for call in calls], np.int64)
        return Calls(residues, looks_non_tryptic, np.nan_to_num(probabilities, nan=1 / 3))

    def filtering(self, precursors: Precursors) -> Precursors:
        """The same precursors, each for candidates that end as its call says."""
        return replace(precursors, last_residues=self.residues[precursors.spectrum])

    def agreement(self, spectra: Ints, last_residues: Ints) -> dict[str, Floats]:
        """Features of matches: how likely the call finds each one's last residue."""
        kind = np.select([last_residues == _R, last_residues == _K], [0, 1], 2)
        return {"c_terminus": np.log(np.maximum(self.probabilities[spectra, kind], _LEAST_PROBABILITY))}
