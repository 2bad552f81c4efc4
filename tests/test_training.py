import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import ionledger
from ionledger.analysis.cterm.learning import networks, validation
from ionledger.analysis.cterm.learning.descent import Schedule
from ionledger.schema.errors import UserError
from ionledger.training import read_batches


@pytest.fixture(scope="module")
def trained(small, tmp_path_factory):
    """A model from a store's own matches, trained briefly, and the batches that each of its six fits saw."""
    path, seen, fit_both = tmp_path_factory.mktemp("trained") / "model.json", [], validation.fit_both
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(validation, "fit_both", lambda batches: seen.append(batches) or fit_both(batches))
        for name in ("_CLEAVAGES", "_ENDINGS"):
            patch.setattr(networks, name, Schedule(units=8, steps=200, weight_decay=1e-4))
        patch.setattr(networks, "_WORN_SPECTRA", 0)
        return SimpleNamespace(path=path, text=ionledger.train_cterm([small.path], path), seen=seen)


def test_the_figures_hold_the_papers_tables_and_the_accuracy(trained):
    for words in ("by peptide", "Commonest class", "2+", "CN2 rules", "Majority", "ReliefF", "-156.1"):
        assert words in trained.text
    overall = next(line for line in trained.text.splitlines() if line.startswith("all ")).split()
    assert float(overall[4].rstrip("%")) > 85


def test_no_spectrum_is_scored_by_a_fit_that_saw_it_or_its_peptide(trained, small, tmp_path):
    # Each fit's trees are replaced by a leaf whose probability, (number + 1) / 100, gives the fit away.
    model = json.loads(trained.path.read_text(encoding="utf-8"))
    (models,) = model["resolutions"].values()
    for number, fit in enumerate([*(fold["fit"] for fold in models["folds"]), models["fit"]]):
        fit["rkdecider"] = [{"charge": 2, "ends_in_r": [f"no ({number} of 98)"], "ends_in_k": ["no (0 of 1)"]}]
    (tmp_path / "marked.json").write_text(json.dumps(model), encoding="utf-8")
    study = ionledger.open(shutil.copy(small.path, tmp_path))
    study.analyze(settings={"cterm.model_file": str(tmp_path / "marked.json")}, only=["cterm"])
    rows = study.sql("SELECT spectrum_id, probability_r FROM cterm_calls WHERE model = 'rkdecider'").to_pylist()
    scorer = {row["spectrum_id"]: round(100 * row["probability_r"]) - 1 for row in rows}

    peptides_seen = [{sequence for batch in batches for sequence in batch.sequences} for batches in trained.seen]
    everything = [
        each
        for batch in trained.seen[-1]
        for each in zip(batch.spectra.values("spectrum_id"), batch.sequences, strict=True)
    ]
    assert len(everything) > 200
    assert not [spectrum for spectrum, peptide in everything if peptide in peptides_seen[scorer[spectrum]]]
    assert list(scorer.values()).count(5) > 0.9 * (len(scorer) - len(everything))


def mgf(path, *headers):
    blocks = [
        f"BEGIN IONS\nPEPMASS=464.7347\nCHARGE=2+\n{header}\n147.1128 9\n276.1554 5\nEND IONS\n" for header in headers
    ]
    path.write_text("".join(blocks), encoding="utf-8")
    return path


def test_each_peptide_stays_with_its_spectrum_and_the_rest_are_counted(tmp_path, caplog):
    headers = ["SEQ=PEPTIDEK", "TITLE=none", "SEQ=PEPTIDER", "seq = EPPTLDEK/2\nSCANS=4", "SEQ=PEPTUDEK", "SEQ=K"]
    (batch,) = read_batches(mgf(tmp_path / "a.mgf", *headers))
    assert batch.sequences == ["PEPTLDEK", "EPPTLDEK"]
    assert batch.spectra.values("scan")[1] == 4
    assert np.diff(batch.spectra.offsets).tolist() == [2, 2]
    for reason in ("no peptide is named: 1", "lacks the precursor's mass: 1", "an unusual one: 2"):
        assert reason in caplog.text


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("TITLE=none", "none of its spectra names a peptide"),
        ("SEQ=PEPTIDEK\nSEQ=PEPTIDER", "two peptides"),
        ("SEQ=PEP[TIDEK", "line 4"),
        ("SEQ=PEPTIDEK", "needs 100 distinct peptides, and the sources have 1 "),
        ("SEQ=GGGK", "the sources have none"),
    ],
)
def test_a_source_that_cannot_train_is_refused(tmp_path, header, message):
    with pytest.raises(UserError, match=message):
        ionledger.train_cterm([mgf(tmp_path / "a.mgf", header)], tmp_path / "model.json")
    assert not (tmp_path / "model.json").exists()


def test_a_store_without_matches_and_a_missing_file_are_refused(tmp_path):
    ionledger.open(tmp_path / "a.duckdb").ingest(mgf(tmp_path / "a.mgf", "SEQ=PEPTIDEK"))
    for name, message in [("a.duckdb", "no accepted matches"), ("absent.mgf", "absent.mgf")]:
        with pytest.raises(UserError, match=message):
            ionledger.train_cterm([tmp_path / name], tmp_path / "model.json")


def test_the_output_never_replaces_a_source(tmp_path):
    source = mgf(tmp_path / "a.mgf", "SEQ=PEPTIDEK")
    with pytest.raises(UserError, match="stays as it is"):
        ionledger.train_cterm([source], source)
