import csv
import json
from pathlib import Path

import pytest

from ionledger.analysis import cterm
from ionledger.schema.errors import UserError

HCD_MODEL = Path(cterm.__file__).with_name("models") / "hcd.json"
TMT = 229.162932


def calls(study, settings=(), model="extended"):
    study.analyze(settings=settings, only=["cterm"])
    return study.sql(f"FROM cterm_calls WHERE model = '{model}' ORDER BY spectrum_id").to_pylist()


def share_right(rows, sequences):
    return sum(row["call"] == sequence[-1] for row, sequence in zip(rows, sequences, strict=True)) / len(rows)


@pytest.mark.parametrize(("spectra", "resolution"), [({}, "high"), ({"noise_da": 0.08, "lightest": 190}, "low")])
def test_the_model_suits_the_resolution(study_of, block, peptides, spectra, resolution):
    sequences = peptides(60)
    study = study_of(block(each, **spectra) for each in sequences)
    assert share_right(calls(study), sequences) > 0.85
    resolved = json.loads(study.sql("SELECT resolved FROM passes WHERE pass = 'cterm'")[0][0].as_py())
    assert resolved == {"spectra_by_resolution": {resolution: 60}}


def test_a_fixed_label_moves_lysine(study_of, block, peptides):
    sequences = peptides(40, "K")
    study = study_of(block(each, on_k=TMT, on_n_terminus=TMT) for each in sequences)
    assert share_right(calls(study), sequences) < 0.7
    assert share_right(calls(study, {"search.fixed_modifications": ["TMT6plex@K", "TMT6plex@N-term"]}), sequences) > 0.9


def test_light_and_heavy_lysine_both_count_as_k(study_of, block, peptides):
    sequences = peptides(40, "K")
    study = study_of(block(each, on_k=8.014199 * (number % 2)) for number, each in enumerate(sequences))
    assert share_right(calls(study, {"search.variable_modifications": ["+8.014199@K"]}), sequences) > 0.9


def test_an_unstated_charge_is_worked_out(study_of, block, peptides):
    sequences = peptides(40)
    assert share_right(calls(study_of(block(each, header="") for each in sequences)), sequences) > 0.9


def test_peptides_with_other_endings_are_told_apart(study_of, block, peptides):
    rows = calls(study_of(block(each) for each in peptides(60, "AFLVE")))
    assert sum(row["call"] == "other" for row in rows) > 30
    assert sum(row["call"] in "RK" for row in rows) < 6


@pytest.mark.parametrize("model", ["extended", "rkdecider"])
def test_every_spectrum_gets_a_row_whatever_it_holds(study_of, block, model):
    flat = "\n".join(f"{100 + 3.7 * step} 1" for step in range(400))
    unusable = ["PEPMASS=500\nCHARGE=2+", "CHARGE=2+\n200 5", "PEPMASS=500\nCHARGE=2-\n175.119 5"]
    odd = ["PEPMASS=1.1\n0.5 1", "PEPMASS=9000\nCHARGE=40+\n50000 1e30", f"PEPMASS=800\nCHARGE=2+\n{flat}"]
    blocks = [block("SAMPLEVDR"), *(f"BEGIN IONS\n{each}\nEND IONS\n" for each in odd + unusable)]
    rows = calls(study_of(blocks), model=model)
    assert [row["probability"] is None for row in rows] == [False] * 4 + [True] * 3
    assert {row["call"] for row in rows[4:]} == {"unknown"}
    for row in rows[:4]:
        assert row["probability_r"] + row["probability_k"] + row["probability_other"] == pytest.approx(1)


def test_a_call_does_not_depend_on_the_other_spectra_of_its_chunk(study_of, block, peptides):
    sequences = peptides(300)
    study = study_of(block(each) for each in [*sequences, *reversed(sequences)])
    probabilities = [row["probability_k"] for row in calls(study)]
    assert probabilities == probabilities[::-1]


def test_a_changed_model_file_makes_the_calls_stale(study_of, block, peptides, tmp_path):
    study, path = study_of(block(each) for each in peptides(20)), tmp_path / "own.json"
    model = json.loads(HCD_MODEL.read_text(encoding="utf-8"))
    path.write_text(json.dumps(model), encoding="utf-8")
    shipped = calls(study)
    assert calls(study, {"cterm.model_file": str(path)}) == shipped
    model["resolutions"]["high"]["fit"]["endings"]["output"] = [0] * 17
    path.write_text(json.dumps(model), encoding="utf-8")
    assert [row["probability_r"] for row in calls(study)] == pytest.approx([1 / 19] * 20)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:500], "not a C-terminus model"),
        (lambda text: text.replace("models 1", "models 2"), "not a C-terminus model"),
        (lambda text: text.replace("else:", "import os", 1), "damaged: the rule 'import os'"),
        (lambda text: text.replace('"output":[', '"output":[1,', 1), "damaged: a network"),
        (None, "not a readable file"),
    ],
)
def test_a_bad_model_file_is_refused(study_of, block, tmp_path, damage, message):
    if damage:
        (tmp_path / "own.json").write_text(damage(HCD_MODEL.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(UserError, match=message):
        calls(study_of([block("SAMPLEVDR")]), {"cterm.model_file": str(tmp_path / "own.json")})


def test_the_shipped_model_on_a_real_tmt_run(erwinia, data):
    rows = erwinia.sql("SELECT scan, call FROM cterm_calls WHERE model = 'extended'").to_pylist()
    call = {row["scan"]: row["call"] for row in rows}
    with (data / "pxd000001" / "labels.tsv").open(encoding="utf-8") as file:
        pairs = [(call[int(row["scan"])], row["peptide"][-1]) for row in csv.DictReader(file, delimiter="\t")]
    is_right = [said == (last if last in "RK" else "other") for said, last in pairs if said != "unknown"]
    assert len(rows) == 6103
    assert len(is_right) >= 0.9 * len(pairs)
    assert sum(is_right) >= 0.97 * len(is_right)
