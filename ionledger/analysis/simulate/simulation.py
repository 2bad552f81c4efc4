"""A whole simulated study: its proteins, its design and its runs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from ionledger.analysis.kernel import Floats
from ionledger.analysis.simulate.acquisition import Acquisition, Analytes, SimulatedRun
from ionledger.analysis.simulate.elution import elute, with_peak_shapes
from ionledger.analysis.simulate.ions import fragment_patterns, precursor_patterns
from ionledger.analysis.simulate.proteome import SPIKED_PREFIX, make_proteins, make_species
from ionledger.analysis.simulate.scenario import Scenario
from ionledger.analysis.simulate.schedule import data_dependent, data_independent
from ionledger.schema.progress import Progress

CONTROL, CASE, POOL = "control", "spiked", "pool"
_BIOLOGICAL_SPREAD = 0.1  # of a protein's log amount between samples


class Simulation:
    """Each run has a random stream of its own, so adding runs to a scenario changes none of the others."""

    def __init__(self, scenario: Scenario, progress: Progress) -> None:
        self.scenario, self._progress = scenario, progress
        random = np.random.default_rng([scenario.seed, 0])
        self.proteins = make_proteins(scenario, random)
        species = with_peak_shapes(make_species(self.proteins, scenario, random), random)
        self._analytes = Analytes(species, precursor_patterns(species), fragment_patterns(species, random))

        self._samples = [(each, number + 1) for each in (CONTROL, CASE) for number in range(scenario.replicates)]
        self._samples += [(POOL, 1)] if scenario.all_ion else []
        self.design = pa.Table.from_pylist([{"run": self._name(*each), "condition": each[0]} for each in self._samples])
        # The pool is a condition of its own that no contrast names, so it enters no test.
        compare = {"contrasts": [f"{CASE} vs {CONTROL}"], "spiked": f"^{SPIKED_PREFIX}"}
        self.settings: dict[str, dict[str, Any]] = {"compare": compare} if scenario.replicates else {}

    def runs(self) -> Iterator[SimulatedRun]:
        """Made one at a time, so that a large study needs the memory of one run."""
        for done, sample in enumerate(self._samples):
            self._progress("simulate", done, len(self._samples))
            yield self._run(*sample)
        self._progress("simulate", len(self._samples), len(self._samples))

    def _name(self, condition: str, number: int) -> str:
        if condition == POOL:
            return f"{POOL}_{'dia' if self.scenario.dia_windows > 1 else 'all_ion'}"
        return f"{condition}_{number}"

    def _run(self, condition: str, number: int) -> SimulatedRun:
        random = np.random.default_rng([self.scenario.seed, 1 + (CONTROL, CASE, POOL).index(condition), number])
        species = self._analytes.species
        elution = elute(species, self._amounts(condition, random), self.scenario, random)
        if condition == POOL:
            schedule = data_independent(elution, self.scenario.dia_windows)
        else:
            schedule = data_dependent(elution, species["mz"].to_numpy(), random)
        return Acquisition(self._analytes, elution, schedule, random).run(self._name(condition, number))

    def _amounts(self, condition: str, random: np.random.Generator) -> Floats:
        fold = 2 ** self.proteins["log2_fold_change"].to_numpy()
        level = {CONTROL: 1.0, CASE: fold, POOL: (1 + fold) / 2}[condition]
        factors = level * random.lognormal(0, _BIOLOGICAL_SPREAD, len(fold))
        factor_of = dict(zip(self.proteins["protein"].to_pylist(), factors, strict=True))
        species = self._analytes.species
        return np.array(
            [factor_of.get(each, 1.0) for each in species["protein"].to_pylist()] * species["amount"].to_numpy()
        )
