"""Enters one file's rows in the ledger: which runs they belong to, and that nothing is there twice."""

from collections import Counter
from collections.abc import Iterable

from ionledger.loaders.source import Rows, Source
from ionledger.schema.errors import listed
from ionledger.schema.ids import acquired_ids
from ionledger.schema.run_names import run_name_of_file
from ionledger.schema.store import Store

_CONTENT_BY_RUN = """
    SELECT DISTINCT run, 'matches' AS content FROM imported_matches WHERE source_id = $1
    UNION SELECT run, 'abundances' FROM imported_quantities WHERE source_id = $1 AND abundance IS NOT NULL
    UNION SELECT run, 'counts' FROM imported_quantities WHERE source_id = $1 AND spectral_count IS NOT NULL
    ORDER BY ALL
"""


class AlreadyThere(Exception):
    """The store has this very file's data, so there is nothing to do."""

    def __init__(self, file: str) -> None:
        self.file = file


class Registration:
    """Works within the file's transaction, so a refusal at any point leaves nothing behind."""

    def __init__(self, store: Store, source: Source, source_id: int, record: dict[str, object]) -> None:
        self.store, self.source, self.source_id, self.record = store, source, source_id, record
        self.counts: Counter[str] = Counter()
        self.acquisition: str | None = None

    def load(self, batches: Iterable[Rows]) -> None:
        if self.record["kind"] == "spectra":
            self._load_spectra(batches)
            return
        for table, rows in batches:
            self.store.insert("fasta_entries" if table == "proteins" else table, rows, source_id=self.source_id)
            self.counts[table.removeprefix("imported_").replace("design", "design_rows")] += rows.num_rows
        if claims := self.store.rows(_CONTENT_BY_RUN, [self.source_id]):
            self._claim(claims)
            self.counts["runs"] = len({run for run, _ in claims})

    def finish(self) -> None:
        """Reconciles the file, now listed in `sources`, with the others of its kind."""
        if self.record["kind"] == "fasta" and (renamed := merge_proteins(self.store)):
            note = f"Accessions with another sequence in another file are kept under new names: {listed(renamed)}."
            self.source.note(note)
            self.store.execute("UPDATE sources SET notes = ? WHERE source_id = ?", [self.source.notes, self.source_id])
        if self.record["kind"] == "design":
            self._append_design()

    def _load_spectra(self, batches: Iterable[Rows]) -> None:
        run = self.source.options.run or run_name_of_file(self.source.path.name)
        self._claim([(run, "spectra")])
        ids = acquired_ids(self.store.run_id(run))
        spectrum_id = f"spectrum_id + {ids.start - 1}"
        for table, rows in batches:
            self.counts[table] += rows.num_rows
            if table == "peaks":  # not by `visible`: the transaction would keep every batch in memory until it ends
                self.store.connection.from_arrow(rows).project(f"{spectrum_id}, mz, intensity").insert_into("peaks")
            elif table == "spectra":
                with self.store.visible(incoming_rows=rows):
                    self.store.execute(
                        f"INSERT INTO spectra BY NAME SELECT * REPLACE ({spectrum_id} AS spectrum_id), ? AS run "
                        "FROM incoming_rows",
                        [run],
                    )
            else:
                (facts,) = rows.to_pylist()
                self.acquisition = facts["acquisition"]
                self.store.execute(
                    "UPDATE runs SET acquisition = ?, acquisition_evidence = ?, instrument = ? WHERE run = ?",
                    [self.acquisition, facts["acquisition_evidence"], facts["instrument"], run],
                )
        if self.counts["spectra"] > len(ids):
            raise self.source.error(f"it has more than {len(ids):,} spectra", "Split it into several runs.")
        self.counts = Counter({name: self.counts[name] for name in ("spectra", "peaks")})

    def _claim(self, claims: list[tuple[str, str]]) -> None:
        """Records that this file gives each run that content, creating the runs that are new."""
        owners = {
            (run, content): (file, sha256, options)
            for run, content, file, sha256, options in self.store.rows(
                "SELECT run, content, file, sha256, options FROM run_sources JOIN sources USING (source_id)"
            )
        }
        if clashes := [claim for claim in claims if claim in owners]:
            (_, content), (file, sha256, options) = clashes[0], owners[clashes[0]]
            if len(clashes) == len(claims) and sha256 == self.record["sha256"] and self._same_options(options):
                raise AlreadyThere(file)
            taken = [run for run, kind in clashes if kind == content]
            other_way = " To keep both, give this one another name with --run." if len(claims) == 1 else ""
            raise self.source.error(
                f"the store already has {content} for {listed(taken, 3)}, from {file}",
                f'To replace that, first run: ionledger remove "{self.store.path}" "{file}".{other_way}',
            )
        runs, contents = zip(*claims, strict=True)
        self.store.execute(
            """
            INSERT INTO runs BY NAME
            SELECT run, (SELECT coalesce(max(run_id), 0) FROM runs) + row_number() OVER (ORDER BY run) AS run_id
            FROM (SELECT unnest(?) AS run EXCEPT SELECT run FROM runs) ORDER BY run
            """,
            [runs],
        )
        self.store.execute("INSERT INTO run_sources SELECT unnest(?), unnest(?), ?", [runs, contents, self.source_id])

    def _same_options(self, options: str) -> bool:
        acquisition = self.source.options.acquisition
        return self.record["kind"] != "spectra" or acquisition is None or f'"acquisition": "{acquisition}"' in options

    def _append_design(self) -> None:
        rows = self.store.rows(
            "SELECT run, file, source_id FROM design JOIN sources USING (source_id) ORDER BY position"
        )
        earlier = {run_name_of_file(run): file for run, file, source_id in rows if source_id != self.source_id}
        again = [run for run, _, source_id in rows if source_id == self.source_id and run_name_of_file(run) in earlier]
        if again:
            file = earlier[run_name_of_file(again[0])]
            raise self.source.error(
                f"the store already has a design for {listed(again, 3)}, from {file}",
                f'To replace that, first run: ionledger remove "{self.store.path}" "{file}".',
            )
        if shared := self.store.column(
            "SELECT sample FROM design WHERE sample IS NOT NULL GROUP BY ALL HAVING count(DISTINCT condition) > 1"
        ):
            cause = f"another design puts the samples {listed(sorted(shared), 3)} in another condition"
            raise self.source.error(cause, "Give each sample a name of its own.")
        self.store.execute(
            """
            UPDATE design
            SET position = position + (SELECT coalesce(max(position), 0) FROM design WHERE source_id <> $1)
            WHERE source_id = $1
            """,
            [self.source_id],
        )


def merge_proteins(store: Store) -> list[str]:
    """Rebuilds `proteins` from all FASTA files, whatever their order. Returns the accessions that had to be made up."""
    store.execute("DELETE FROM proteins")
    store.execute(
        """
        INSERT INTO proteins BY NAME
        WITH distinct_entries AS (
            SELECT fasta_entries.* REPLACE (bool_or(is_contaminant) OVER repeats AS is_contaminant),
                file, fasta_entries.rowid AS position
            FROM fasta_entries JOIN sources USING (source_id)
            WINDOW repeats AS (PARTITION BY protein, sequence)
            QUALIFY row_number() OVER (repeats ORDER BY file) = 1
        ), numbered AS (
            SELECT *, row_number() OVER (PARTITION BY protein ORDER BY file) AS variant FROM distinct_entries
        )
        SELECT * EXCLUDE (file, position, variant)
            REPLACE (if(variant = 1, protein, protein || '_file' || variant) AS protein)
        FROM numbered ORDER BY file, position
        """
    )
    return store.column("SELECT protein FROM proteins EXCEPT SELECT protein FROM fasta_entries ORDER BY protein")
