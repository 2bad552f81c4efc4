import pytest

from ionledger.analysis.identify import fragment_index, space
from ionledger.schema.proforma import Peptidoform

PROTEIN = "GGKADEFTGHSVNYWEAQLRSTDNEGAVFEQHYDLSTAGPK"
PEPTIDE = "ADEFTGHSVNYWEAQLR"
# What the sample has: its sequence and how its spectrum is made; then the match's peptide, shifts and proforma.
CASES = {
    "three substitutions": ("AEEFSGHSVNFWEAQLR", {}, PEPTIDE, ["D>E", "T>S", "Y>F"], None),
    "both ends changed": ("SDEFTGHSVNYWEAQLK", {}, PEPTIDE, ["A>S", "R>K"], None),
    "neighbours swapped": ("AEDFTGHSVNYWEAQLR", {}, PEPTIDE, ["D>E", "E>D"], None),
    "insertion": ("ADEFTGHSPVNYWEAQLR", {}, PEPTIDE, ["+P"], None),
    "deletion": ("ADEFTGSVNYWEAQLR", {}, PEPTIDE, ["-H"], None),
    "new site at the end": ("STDNEGAVFEK", {}, "STDNEGAVFEQ", ["Q>K"], None),
    "new site before the start": ("HYDLSTAGPK", {}, "HYDLSTAGPK", [], None),
    "lost site": ("ADEFTGHSVNYWEAQLQSTDNEGAVFEQHYDLSTAGPK", {"charge": 3}, PROTEIN[3:], ["R>Q"], None),
    "modification": (PEPTIDE, {"added": {8: 79.966331}}, PEPTIDE, ["Phospho"], "ADEFTGHS[Phospho]VNYWEAQLR"),
    "at the N-terminus": (PEPTIDE, {"added": {1: 42.010565}}, PEPTIDE, ["Acetyl"], "[Acetyl]-" + PEPTIDE),
    "unknown": (PEPTIDE, {"added": {9: 77.77}, "hidden": (8, 9)}, PEPTIDE, [None], "ADEFTGH(SVN)[+77.77]YWEAQLR"),
    "isotope": (PEPTIDE, {"isotope": 3}, PEPTIDE, ["isotope +3"], PEPTIDE),
}


@pytest.fixture(scope="module")
def spectra(made_up):
    cases = [made_up.spectrum(sequence, **options) for sequence, options, *_ in CASES.values()]
    ambiguous = made_up.spectrum("WYHEDFGTNK", hidden=(4,))
    bystander = made_up.spectrum(PEPTIDE, header="PEPMASS=1014.3\nCHARGE=2+")
    return [*cases, ambiguous, bystander, *map(made_up.spectrum, made_up.peptides[:150])]


@pytest.fixture(scope="module")
def searched(search, spectra):
    return search(spectra, {"X": PROTEIN, "Y": "KWYHDDFGTNK"})


@pytest.mark.parametrize("name", CASES)
def test_the_samples_form_is_recovered(searched, name):
    (study, matches), (sequence, _, peptide, explanations, proforma) = searched, CASES[name]
    match = matches[list(CASES).index(name)]
    assert (match["peptide"], match["proposed_peptide"], match["proforma"]) == (peptide, sequence, proforma or sequence)
    shifts = study.sql(f"FROM shifts WHERE spectrum_id = {match['spectrum_id']} ORDER BY shift").to_pylist()
    assert [shift["explanation"] for shift in shifts] == explanations and match["n_shifts"] == len(shifts)
    assert match["is_accepted"] and abs(match["precursor_error_ppm"]) < 6
    assert match["calculated_mz"] == pytest.approx(
        Peptidoform.parse(match["proforma"]).mass / match["charge"] + 1.007276
    )
    # An unknown shift leaves the sequence open, and a swap rests on one cleavage.
    low, high = {"unknown": (0, 0), "neighbours swapped": (0.4, 0.9)}.get(name, (0.8, 1))
    assert low <= match["proposal_probability"] <= high


def test_a_site_that_the_spectrum_leaves_open_is_a_range(searched):
    study, matches = searched
    match = matches[len(CASES)]
    assert match["proforma"] == "WYH(DD)[+14.0157]FGTNK" and match["proposal_probability"] < 0.6
    [shift] = study.sql(f"FROM shifts WHERE spectrum_id = {match['spectrum_id']}").to_pylist()
    assert (shift["first_residue"], shift["last_residue"], shift["residues"]) == (4, 5, "DD")
    assert (shift["kind"], shift["explanation"]) == ("substitution", "D>E") and "Methyl" in shift["alternatives"]


def test_a_peptide_that_was_merely_isolated_along_is_not_bent_to_the_precursor(searched):
    match = searched[1].get(len(CASES) + 1)
    assert not (match and match["is_accepted"])


def test_unchanged_peptides_stay_unchanged(searched, made_up):
    matches = [searched[1][len(CASES) + 2 + place] for place in range(150)]
    assert [(match["proposed_peptide"], match["n_shifts"]) for match in matches] == [
        (each, 0) for each in made_up.peptides[:150]
    ]


def test_deamidation_is_told_from_substitution_by_its_context(search, made_up):
    labile, also_unchanged, changed = "WYHEFNGTSK", "FTEHNVSYLK", "HWVTNLEYFK"
    sequences = [also_unchanged, *(peptide.replace("N", "D") for peptide in (labile, also_unchanged, changed))]
    spectra = map(made_up.spectrum, [*sequences, *made_up.peptides[:150]])
    _, matches = search(list(spectra), {"X": f"K{labile}{also_unchanged}{changed}"})
    assert [(matches[place]["proposed_peptide"], matches[place]["proforma"]) for place in (1, 2, 3)] == [
        (labile, "WYHEFN[Deamidated]GTSK"),
        (also_unchanged, "FTEHN[Deamidated]VSYLK"),
        ("HWVTDLEYFK", "HWVTDLEYFK"),
    ]


def test_max_shifts_is_a_limit(search, spectra):
    _, matches = search(spectra[: len(CASES)], {"X": PROTEIN}, max_shifts=1)
    assert max(match["n_shifts"] for match in matches.values()) == 1


def test_neither_memory_nor_threads_change_a_result(search, spectra, contents, monkeypatch):
    monkeypatch.setattr(fragment_index, "_PIECE_SIZE", 4000)
    roomy, _ = search(spectra, {"X": PROTEIN})
    expected = contents(roomy)
    monkeypatch.setattr(space, "_INDEX_SHARE", 1e-5)  # many slabs, and no fragment index is kept
    monkeypatch.setattr(space, "_BATCH_SHARE", 2e-4)
    roomy.analyze(settings={"search.fdr": 0.5}, only=["identify"], threads=1)
    roomy.analyze(unset=["search.fdr"], only=["identify"], threads=1)
    assert contents(roomy) == expected
