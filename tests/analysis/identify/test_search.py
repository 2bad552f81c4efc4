"""The closed search, and what every method has in common."""

import json

import pytest

import ionledger
from ionledger.analysis.identify import space
from ionledger.schema.errors import SettingsError
from ionledger.schema.proforma import Peptidoform

GIVEN = {"method": "closed", "precursor_tolerance": "20 ppm", "fragment_tolerance": "20 ppm"}


def recorded(study, column):
    return study.sql(f"SELECT {column} FROM passes WHERE pass = 'identify'")[0][0].as_py()


def test_modifications_land_on_their_sites(made_up, search):
    cases = {
        "[Acetyl]-SDEFGHTWYK": ("SDEFGHTWYK", {1: 42.010565}),
        "[Gln->pyro-Glu]-QAC[Carbamidomethyl]M[Oxidation]DMEFR": ("QACMDMEFR", {1: -17.026549, 4: 15.994915}),
        "GTVS[Phospho]ETNLAW-[Amidated]": ("GTVSETNLAW", {4: 79.966331, 10: -0.984016}),
    }
    variable = ["Acetyl@Protein N-term", "Gln->pyro-Glu@N-term Q", "Oxidation@M", "Phospho@ST", "Amidated@C-term"]
    spectra = [made_up.spectrum(*case) for case in cases.values()]
    _, matches = search(spectra, {"X": "MSDEFGHTWYKQACMDMEFRGTVSETNLAW"}, variable_modifications=variable, **GIVEN)
    assert [matches[place]["proforma"] for place in range(3)] == list(cases)
    assert all(abs(match["precursor_error_ppm"]) < 6 and match["proteins"] == "X" for match in matches.values())


def test_charges_and_isotopes_are_found_and_what_cannot_be_searched_is_counted(made_up, search):
    peptide, spectrum = made_up.peptides[7], made_up.spectrum
    study, matches = search(
        [
            spectrum(peptide, charge=3, header="PEPMASS={mz}"),
            spectrum(peptide, charge=5, header="PEPMASS={mz}\nCHARGE=2+ and 5+"),
            spectrum(peptide, charge=1),
            spectrum(peptide, isotope=1),
            spectrum(peptide, header="PEPMASS={mz}\nCHARGE=2-"),
            spectrum(peptide, header="PEPMASS=0\nCHARGE=2+"),
            spectrum(peptide, header="PEPMASS=3000\nCHARGE=4+"),
            "BEGIN IONS\nPEPMASS=500\n100 1\nEND IONS\n",
        ],
        **GIVEN,
    )
    found = [(match["peptide"], match["charge"], match["isotope_error"]) for _, match in sorted(matches.items())]
    assert found == [(peptide, 3, 0), (peptide, 5, 0), (peptide, 1, 0), (peptide, 2, 1)]
    warnings = " ".join(recorded(study, "warnings"))
    for reason in ("are in negative mode", "have no precursor m/z", "have fewer than 4 peaks", "above 8,000 Da"):
        assert f"{reason} were not searched: 1." in warnings
    assert "FDR is coarse" in warnings and json.loads(recorded(study, "counts"))["searched_spectra"] == 4


@pytest.mark.parametrize("method", ["closed", "cascade", "psawel"])
@pytest.mark.parametrize("protein", ["MK", "WWWWWWWWWWWWWWWWWWWWWWK"])
def test_a_database_with_nothing_to_match_gives_no_match(made_up, search, method, protein):
    _, matches = search([made_up.spectrum("PEPTIDEK")], {"X": protein}, alone=True, method=method)
    assert not any(match["is_accepted"] for match in matches.values())


@pytest.mark.parametrize(
    ("setting", "peptide"),
    [
        ("enzyme=glu-c", "FGHTWYKLSAVE"),
        ("enzyme=[X]|[F], [W]|{P}", "FGHTW"),
        ("enzyme=lys-n", "KLSAVEQNP"),
        ("digestion=semi-specific", "DEFGHTWYK"),
        ("digestion=non-specific", "GHTWYKLSA"),
    ],
)
def test_each_digestion_finds_a_peptide_that_trypsin_does_not(made_up, search, setting, peptide):
    study, matches = search([made_up.spectrum(peptide)], {"X": "MRSDEFGHTWYKLSAVEQNPKA"}, min_length=5, **GIVEN)
    assert all(match["peptide"] != peptide for match in matches.values())
    study.analyze(settings=[f"search.{setting}"], only=["identify"])
    assert study.sql("SELECT peptide FROM psms")[0].to_pylist() == [peptide]


def test_a_search_space_too_large_is_refused_before_any_result_is_dropped(made_up, search, contents):
    study, _ = search([made_up.spectrum(made_up.peptides[0])], made_up.random_proteins(6000), **GIVEN)
    before, many = contents(study), ["Phospho@STY", "Methyl@DEKR"]
    with pytest.raises(SettingsError, match="search space is too large"):
        study.analyze(settings={"search": {"digestion": "non-specific", "variable_modifications": many}})
    assert contents(study) == before


@pytest.mark.parametrize("tolerance", ["5 ppm", "3 Da"])
def test_a_tie_goes_to_a_decoy_as_often_as_to_a_target(made_up, search, tolerance):
    masses = [Peptidoform(peptide).mass for peptide in made_up.peptides if "C" not in peptide]
    no_fragments = "".join(f"{mz} 10\n" for mz in (20, 25, 30, 35))
    spectra = [f"BEGIN IONS\nPEPMASS={mass + 1.007276}\nCHARGE=1+\n{no_fragments}END IONS\n" for mass in masses]
    _, matches = search(spectra, **GIVEN | {"precursor_tolerance": tolerance})
    assert len(matches) > 250 and 0.4 < sum(match["is_decoy"] for match in matches.values()) / len(matches) < 0.6
    assert not any(match["is_accepted"] for match in matches.values())


def test_a_decoy_in_the_fasta_is_never_a_target(made_up, search):
    _, matches = search([made_up.spectrum("SDEFGHTWYK")], {"rev_X": "KSDEFGHTWYK"}, **GIVEN)
    assert all(match["peptide"] != "SDEFGHTWYK" for match in matches.values())


def test_an_error_beyond_the_tolerance_that_jumps_midway_is_corrected(made_up, search):
    peptides = made_up.peptides[:200]
    spectra = [made_up.spectrum(peptide, ppm=25 * (place >= 100)) for place, peptide in enumerate(peptides)]
    for recalibrate, least, most in [(True, 195, 200), (False, 0, 105)]:
        _, matches = search(spectra, **GIVEN | {"precursor_tolerance": "10 ppm"}, recalibrate=recalibrate)
        assert least <= sum(match["peptide"] == peptides[place] for place, match in matches.items()) <= most


@pytest.mark.parametrize(("noise_da", "unit", "low", "high"), [(0, "ppm", 8, 15), (0.06, "Da", 0.25, 0.5)])
def test_auto_reads_the_resolution_off_the_run(made_up, search, noise_da, unit, low, high):
    study, matches = search(
        [made_up.spectrum(each, noise_da=noise_da) for each in made_up.peptides[:150]], method="closed"
    )
    amount, found_unit = json.loads(recorded(study, "resolved"))["fragment_tolerance"].split()
    assert found_unit == unit and low <= float(amount) <= high
    assert sum(match["is_accepted"] for match in matches.values()) >= 148


def test_matched_ions_are_peaks_at_the_masses_of_the_proforma(made_up, search):
    study, _ = search([made_up.spectrum(peptide) for peptide in made_up.peptides[:120]], **GIVEN)
    ions = study.sql(
        """
        SELECT proforma, series, number, matched_ions.calculated_mz, peaks.mz
        FROM matched_ions JOIN psms USING (spectrum_id) LEFT JOIN peaks USING (spectrum_id, mz, intensity)
        WHERE series != 'a' AND loss IS NULL AND matched_ions.charge = 1 AND proforma NOT LIKE '%[%'
        """
    ).to_pylist()
    assert len(ions) > 1000
    for ion in ions:
        part = ion["proforma"][: ion["number"]] if ion["series"] == "b" else ion["proforma"][-ion["number"] :]
        expected = Peptidoform(part).mass + 1.007276 - 18.010565 * (ion["series"] == "b")
        assert ion["calculated_mz"] == pytest.approx(expected, abs=1e-4)
        assert ion["mz"] == pytest.approx(expected, rel=2e-5)


def test_a_study_builds_one_index_and_skips_a_run_with_imported_matches(made_up, search, monkeypatch, tmp_path):
    study, _ = search([made_up.spectrum(made_up.peptides[0])], **GIVEN)
    for number, name in enumerate("abc", 1):
        (tmp_path / f"{name}.mgf").write_text(made_up.spectrum(made_up.peptides[number]))
    (tmp_path / "c.pin").write_text(
        "SpecId\tLabel\tScanNr\tscore\tPeptide\tProteins\nc_1_2_1\t1\t1\t3\tK.PEPTIDEK.A\tP1\n"
    )
    built, build = [], space.Database.build
    monkeypatch.setattr(space.Database, "build", lambda *arguments: built.append(1) or build(*arguments))
    ionledger.open(study.path).ingest(tmp_path)
    summary = study.analyze(only=["identify"])[-1]
    assert (summary.computed, summary.up_to_date, summary.skipped) == (2, 1, {"the run has imported matches": 1})
    assert len(built) == 1
