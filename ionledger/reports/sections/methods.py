"""Methods: a paragraph for a paper, and the record of settings, versions, files and warnings behind it."""

import json
from collections import defaultdict

from ionledger.reports.blocks import Column, Json, Table
from ionledger.reports.reader import Reader, Result
from ionledger.schema.settings.section import Tolerance

TITLE = "Methods"

_PASSES = ("reconstruct", "cterm", "identify", "quantify", "infer", "transfer", "compare", "summarize")
_IN_ORDER = f"list_position({list(_PASSES)}, pass)"


def read(reader: Reader) -> Json | None:
    if not reader.has("sources"):
        return None
    return {
        "used": {name: reader.settings_of(name) for name in _PASSES},
        "facts": _facts(reader) | {"cterm_model": reader.keyed_settings_of("identify").get("cterm.model")},
        "tolerances": _tolerances(reader),
        "contrasts": reader.query("SELECT * FROM contrasts ORDER BY position").rows,
        "settings": _settings(reader),
        "passes": _passes(reader),
        "files": _files(reader),
        "warnings": _warnings(reader),
    }


def _facts(reader: Reader) -> Json:
    """What the paragraph may claim: what the passes did, and not merely what the settings allowed."""
    return reader.one(
        """
        SELECT (SELECT list(DISTINCT program_version ORDER BY program_version) FROM passes) AS versions,
            (SELECT count(*) FROM runs) AS n_runs,
            (SELECT count(DISTINCT run) FROM reconstructions) AS n_reconstructed,
            (SELECT count(DISTINCT run) FROM passes WHERE pass = 'identify') AS n_searched,
            (SELECT list(file ORDER BY file) FROM sources WHERE kind = 'fasta') AS fasta_files,
            (SELECT count(DISTINCT protein) FROM proteins WHERE NOT is_decoy) AS n_proteins,
            (SELECT list(DISTINCT format ORDER BY format) FROM sources
                WHERE source_id IN (SELECT source_id FROM imported_matches)) AS match_formats,
            (SELECT list(DISTINCT format ORDER BY format) FROM sources
                WHERE source_id IN (SELECT source_id FROM run_sources WHERE content IN ('abundances', 'counts'))
            ) AS quantity_formats,
            EXISTS (FROM fitted_features) AS has_features,
            EXISTS (FROM transferred_features) AS has_transfers,
            (SELECT max(q_value) FROM peptides WHERE is_accepted) AS highest_peptide_q,
            (SELECT max(q_value) FROM protein_groups WHERE is_accepted) AS highest_group_q,
            EXISTS (FROM differential WHERE p_value IS NOT NULL) AS has_p_values,
            EXISTS (FROM interference) AS has_interference,
            EXISTS (FROM interference_tests WHERE competition_p_value IS NOT NULL) AS has_competition_test,
            EXISTS (SELECT 1 FROM run_design GROUP BY sample, fraction HAVING count(*) > 1) AS has_technical_replicates,
            EXISTS (SELECT 1 FROM run_design GROUP BY sample HAVING count(DISTINCT fraction) > 1) AS has_fractions,
            (SELECT list(DISTINCT left_out ORDER BY left_out) FILTER (left_out IS NOT NULL) FROM species_groups)
                AS left_out,
            (SELECT list(DISTINCT n_labelings ORDER BY n_labelings) FILTER (n_labelings IS NOT NULL)
                FROM test_summaries JOIN contrasts USING (contrast, method, measure, level)) AS labelings
        """
    )


def _tolerances(reader: Reader) -> dict[str, str]:
    """The search's tolerances as they were in force, such as `9 to 12 ppm` when runs had their own."""
    resolved = [json.loads(text) for text in reader.store.column("SELECT resolved FROM passes WHERE pass = 'identify'")]
    spans = {}
    for kind in ("precursor", "fragment"):
        amounts = defaultdict(set)
        for text in filter(None, (run.get(f"{kind}_tolerance") for run in resolved)):
            tolerance = Tolerance.parse(text)
            amounts[tolerance.unit].add(tolerance.amount)
        spans[kind] = " or ".join(
            " to ".join(f"{end:g}" for end in sorted({min(each), max(each)})) + f" {unit}"
            for unit, each in sorted(amounts.items())
        )
    return spans


def _settings(reader: Reader) -> Table:
    """One row for each key in the JSON of `passes.settings`, under the name by which the user sets it."""
    recorded = reader.query(f"SELECT pass, min(settings) AS settings FROM passes GROUP BY pass ORDER BY {_IN_ORDER}")
    given = reader.query("SELECT key FROM settings")
    rows = {}
    for name in recorded["pass"]:
        for key, value in reader.keyed_settings_of(name).items():
            if (name, key) == ("cterm", "search.variable_modifications"):
                continue  # it records only those on R and K
            origin = "given" if key in given["key"] else "default"
            rows[key] = {"setting": key, "value": json.dumps(value, ensure_ascii=False), "origin": origin}
    ordered = sorted(rows.values(), key=lambda row: (row["origin"] != "given", row["setting"]))
    columns = [Column("setting", "Setting"), Column("value", "Value"), Column("origin", "Origin")]
    return Table(Result(f"{recorded.sql};\n\n{given.sql}", ordered), columns)


def _passes(reader: Reader) -> Table:
    passes = reader.query(
        f"""
        SELECT pass, run, program_version, nullif(translate(resolved, '{{}}"', ''), '') AS read_off_the_data,
            translate(counts, '{{}}"', '') AS counts, nullif(is_stale, false) AS is_stale
        FROM passes ORDER BY {_IN_ORDER}, run
        """
    )
    columns = [
        Column("pass", "Pass"),
        Column("run", "Run", "name"),
        Column("program_version", "Version"),
        Column("counts", "Counts"),
        Column("read_off_the_data", "Read off the data"),
        Column("is_stale", "Out of date"),
    ]
    return Table(passes, columns)


def _files(reader: Reader) -> Table:
    files = reader.query("SELECT file, format, size_bytes, sha256 FROM sources ORDER BY kind = 'spectra', file")
    columns = [
        Column("file", "File", "name"),
        Column("format", "Format"),
        Column("size_bytes", "Bytes", "integer"),
        Column("sha256", "SHA-256", "code"),
    ]
    return Table(files, columns)


def _warnings(reader: Reader) -> Table:
    warnings = reader.query(
        """
        SELECT origin, message FROM (
            SELECT 1 AS part, concat_ws(', ', pass, run) AS origin, unnest(warnings) AS message FROM passes
            UNION ALL
            SELECT 2, file, unnest(notes) FROM sources
        ) ORDER BY part, origin, message
        """
    )
    return Table(warnings, [Column("origin", "Pass or file", "name"), Column("message", "Message")])
