from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pytest

from ionledger.analysis.compare import PASS
from ionledger.schema.progress import no_progress
from ionledger.schema.settings import resolve


@dataclass
class MadeUpStudy:
    """Species by runs, ready to be changed by a test and then analysed. An abundance of 0 is missing."""

    store: object
    design: dict  # columns of the design
    species: dict  # columns that describe each species
    abundance: np.ndarray | None
    count: np.ndarray | None = None
    is_transferred: np.ndarray | None = None
    warnings: list = field(default_factory=list)

    def rows_of(self, protein):
        return np.flatnonzero(np.array(self.species["proteins"]) == protein)

    def runs_of(self, condition):
        return np.flatnonzero(np.array(self.design["condition"]) == condition)

    def cells(self, protein, condition):
        return np.ix_(self.rows_of(protein), self.runs_of(condition))

    def load(self):
        runs, n_species = self.design["run"], len(self.species["species"])
        for table in ("runs", "design", "imported_quantities", *PASS.tables):
            self.store.execute(f"DELETE FROM {table}")
        self.store.insert("runs", pa.table({"run": runs, "run_id": np.arange(len(runs)) + 1}))
        self.store.insert("design", pa.table({**self.design, "position": np.arange(len(runs))}), source_id=1)
        flags = {"is_decoy": [False] * n_species, "is_contaminant": [False] * n_species}
        rows = pa.table(flags | self.species).take(np.repeat(np.arange(n_species), len(runs)))
        rows = rows.append_column("run", pa.array(list(runs) * n_species))
        if self.abundance is not None:
            rows = rows.append_column("abundance", pa.array(np.where(self.abundance, self.abundance, np.nan).ravel()))
        if self.count is not None:
            rows = rows.append_column("spectral_count", pa.array(self.count.ravel().astype(float)))
        if self.is_transferred is not None:
            rows = rows.append_column("is_transferred", pa.array(self.is_transferred.ravel()))
        self.store.insert("imported_quantities", rows, source_id=2)

    def analyse(self, transfer_within=(), **compare):
        self.load()
        settings = resolve({"compare": {"permutations": 200, **compare}, "transfer.within": list(transfer_within)})
        PASS.check(self.store, settings)
        outcome = PASS.execute(self.store, settings, no_progress)
        for table, rows in outcome.tables.items():
            self.store.insert(table, rows)
        self.warnings = outcome.warnings
        return outcome

    def differential(self):
        return {row["protein"]: row for row in self.store.records("SELECT * FROM differential")}


@pytest.fixture
def make_study(store):
    """Makes a study of the conditions A and B in which nothing changes. Protein i is Pi, with 1 to 5 species."""

    def make(sizes=(4, 4), n_proteins=60, noise=0.2, seed=0):
        random = np.random.default_rng(seed)
        conditions = [condition for condition, size in zip("ABC", sizes, strict=False) for _ in range(size)]
        design = {"run": [f"run{at:03}" for at in range(len(conditions))], "condition": conditions}
        names = [
            (f"P{protein}", f"PEP{protein}x{at}") for protein in range(n_proteins) for at in range(protein % 5 + 1)
        ]
        species = {
            "species": [f"{peptide}/2" for _, peptide in names],
            "peptide": [peptide for _, peptide in names],
            "proteins": [protein for protein, _ in names],
        }
        logs = random.normal(20, 2, (len(names), 1)) + random.normal(0, noise, (len(names), len(conditions)))
        return MadeUpStudy(store, design, species, 2**logs)

    return make
