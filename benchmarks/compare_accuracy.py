"""True and false discoveries on CPTAC study 6, and the p-values of yeast proteins when the labels are shuffled.

usage: python benchmarks/compare_accuracy.py [SHUFFLES]
"""

import csv
import logging
import runpy
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from timing import DATA, ROOT, SHARED

sys.path.insert(0, str(ROOT))

import ionledger
from ionledger.analysis.compare.catalog import build_catalog, read_species
from ionledger.analysis.compare.comparison import Comparison, Measure
from ionledger.analysis.compare.design import Contrast, read_design
from ionledger.analysis.compare.q_values import storey_q_values
from ionledger.analysis.compare.quantities import read_quantities
from ionledger.schema.settings import Settings
from ionledger.schema.store import open_store

CPTAC = DATA / "cptac6"
ABC = ["6B vs 6A", "6C vs 6A", "6C vs 6B"]
score = runpy.run_path(str(SHARED / "checks" / "score_spike_in.py"))["score"]


def analysed(path, files, **settings):
    study = ionledger.open(path)
    study.ingest(files)
    study.analyze(settings={"compare": settings}, only=["compare"])
    return study


def print_scores(title, study, methods=("moderated", "wilcoxon_pooled", "t", "wilcoxon")):
    print(f"{title}: true/false at q <= 0.05")
    for method in methods:
        rows = study.sql(
            "SELECT contrast, protein, p_value::TEXT AS p_value, q_value::TEXT AS q_value FROM protein_tests "
            f"WHERE method = '{method}' AND level = 'species'"
        )
        result = score(rows.to_pylist(), lambda accession: "ups" in accession)
        parts = [
            f"{name}: {each['true']}/{each['false']} (AUC {each['auc']})" for name, each in result["contrasts"].items()
        ]
        print(f"  {method:16} {result['true']:3}/{result['false']:<3}", ", ".join(parts), flush=True)


def print_intervals(study):
    """Neighbouring conditions differ threefold in UPS1, and not at all in yeast."""
    rows = study.sql("""
        SELECT is_spiked, contrast, median(log2_fold_change) AS change,
            avg((is_spiked::INTEGER * log2(if(contrast = '6C vs 6A', 9, 3))
                BETWEEN log2_fold_change_low AND log2_fold_change_high)::INTEGER) AS covered
        FROM (SELECT *, protein LIKE '%ups%' AS is_spiked FROM differential)
        WHERE log2_fold_change_low IS NOT NULL GROUP BY ALL ORDER BY ALL
    """)
    for is_spiked, contrast, change, covered in zip(*rows.to_pydict().values(), strict=True):
        kind = "UPS1" if is_spiked else "yeast"
        print(f"  {kind}, {contrast}: median log2 fold change {change:.2f}; {covered:.0%} of intervals hold the truth")


def single_instruments(folder):
    """Each instrument's runs become conditions of their own, so that every contrast is three against three."""
    with (CPTAC / "design.tsv").open(newline="") as file:
        design = list(csv.DictReader(file, delimiter="\t"))
    lines = ["run\tcondition\tblock"]
    lines += [f"{row['run']}\t{row['condition']}@{row['block'][-2:]}\t{row['block']}" for row in design]
    (folder / "single.tsv").write_text("\n".join(lines))
    sites = sorted({row["block"][-2:] for row in design})
    contrasts = [f"6{case}@{site} vs 6{control}@{site}" for site in sites for case, control in ("BA", "CB", "DC")]
    files = [CPTAC / "peptides.txt.gz", folder / "single.tsv"]
    return analysed(folder / "single.duckdb", files, contrasts=contrasts, keep_contaminants="ups")


def shuffled(measure, random):
    runs = list(measure.quantities.runs)
    for block in sorted({run.block for run in runs}):
        places = [at for at, run in enumerate(runs) if run.block == block]
        for at, condition in zip(places, random.permutation([runs[at].condition for at in places]), strict=True):
            runs[at] = runs[at]._replace(condition=str(condition))
    return replace(measure, quantities=replace(measure.quantities, runs=runs))


def print_shuffles(study, n_shuffles):
    settings = Settings()
    with open_store(study.path) as store:
        catalog = build_catalog(read_species(store), settings.compare)
        (quantities,) = read_quantities(store, catalog.species, read_design(store).runs).values()
    measure = Measure.of(quantities, catalog, normalize=True)
    is_yeast = np.array(["ups" not in protein for protein in catalog.proteins.to_pylist()])
    outcomes = defaultdict(list)
    for seed in range(n_shuffles):
        comparison = Comparison(catalog, shuffled(measure, np.random.default_rng(seed)), Contrast("6B", "6A"), settings)
        for result in comparison.results():
            p_values = result.tests.p_value
            share = np.mean(p_values[is_yeast & ~np.isnan(p_values)] < 0.05)
            outcomes[result.method, result.level].append((share, (storey_q_values(p_values)[0] <= 0.05).any()))
    print(f"{n_shuffles} shuffles within blocks, {measure.name}: yeast p-values below 0.05; shuffles with a discovery")
    for (method, level), each in sorted(outcomes.items()):
        shares, has_discovery = np.transpose(each)
        print(f"  {method:16} {level:8} {shares.mean():5.1%} {has_discovery.sum():3.0f}", flush=True)


def main(folder, n_shuffles):
    studies = {}
    for name in ("peptide_intensities.tsv.gz", "msstats_input.csv.gz", "spectral_counts.tsv.gz"):
        files = [CPTAC / "abc" / name, CPTAC / "abc" / "design.tsv"]
        studies[name] = analysed(folder / f"{name}.duckdb", files, contrasts=ABC)
        print_scores(name, studies[name])
    print_intervals(studies["peptide_intensities.tsv.gz"])
    files = [CPTAC / "peptides.txt.gz", CPTAC / "design.tsv"]
    contrasts = ["6D vs 6C", "6E vs 6D", "6D vs 6A", "6E vs 6A"]
    high = analysed(folder / "high.duckdb", files, contrasts=contrasts, keep_contaminants="ups")
    print_scores("peptides.txt.gz", high)
    print_scores("peptides.txt.gz, single instruments", single_instruments(folder), ["moderated"])
    print_shuffles(studies["peptide_intensities.tsv.gz"], n_shuffles)
    print_shuffles(studies["spectral_counts.tsv.gz"], n_shuffles)


if __name__ == "__main__":
    logging.getLogger("ionledger").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 50)
