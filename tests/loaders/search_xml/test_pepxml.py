import pytest
from pyteomics import pepxml

from ionledger.schema.errors import InputError
from ionledger.schema.proforma import Peptidoform

FIXED_C = '<aminoacid_modification aminoacid="C" massdiff="57.021464" mass="160.030649" variable="N"/>'


def hit(peptide="MPECTIDEK", inner="", rank=1, protein="P1", expect=0.001, more=""):
    return (
        f'<search_hit hit_rank="{rank}" peptide="{peptide}" protein="{protein}" {more}>{inner}'
        f'<search_score name="expect" value="{expect}"/></search_hit>'
    )


def query(*hits, scan=5, charge=2):
    return (
        f'<spectrum_query spectrum="a.{scan}.{scan}.{charge}" start_scan="{scan}" assumed_charge="{charge}" '
        f'precursor_neutral_mass="1000" retention_time_sec="60.5"><search_result>{"".join(hits)}</search_result>'
        "</spectrum_query>"
    )


def run(*queries, declared="", name=r"C:\data\first", masses="monoisotopic"):
    summary = f'<search_summary precursor_mass_type="{masses}">{declared}</search_summary>'
    return f'<msms_run_summary base_name="{name}">{summary}{"".join(queries)}</msms_run_summary>'


def file(*runs):
    return f"<msms_pipeline_analysis>{''.join(runs)}</msms_pipeline_analysis>"


def modified(termini="", **masses):
    residues = "".join(f'<mod_aminoacid_mass position="{at[2:]}" mass="{mass}"/>' for at, mass in masses.items())
    return f"<modification_info {termini}>{residues}</modification_info>"


@pytest.mark.parametrize(("name", "count"), [("several_ranks.pep.xml", 5), ("ptmprophet.pep.xml", 1)])
def test_public_files_equal_pyteomics(data, load, name, count):
    matches, _ = load(data / "formats" / name)
    with pepxml.PepXML(str(data / "formats" / name), use_index=False) as reader:
        theirs = [(each["start_scan"], each["search_hit"][0]["peptide"]) for each in reader if "search_hit" in each]
    assert [(each.scan, each.peptide) for each in matches] == theirs
    assert len(matches) == count


def test_a_match_is_read_whole(load):
    best = hit(
        inner='<alternative_protein protein="CON__P2 with a description"/><alternative_protein protein="rev_3"/>'
    )
    (match,), _ = load(file(run(query(hit("WRONG", rank=2), best))))
    assert (match.run, match.scan, match.rt_seconds, match.charge) == ("first", 5, 60.5, 2)
    assert (match.precursor_mz, match.score) == (pytest.approx(501.007276), 3)
    assert (match.proteins, match.is_decoy, match.is_contaminant) == ("P1;CON__P2", False, True)


def test_modifications_land_on_the_first_middle_and_last_residue(load):
    info = modified('mod_nterm_mass="43.01839" mod_cterm_mass="16.018724"', at1=147.0354, at5=181.014, at9=140.0950)
    (match,), _ = load(file(run(query(hit(inner=info)))))
    assert match.proforma == "[Acetyl]-M[Oxidation]PECT[Phospho]IDEK[+12.0000]-[Amidated]"


def test_a_variable_modification_on_top_of_a_fixed_one_gives_both(load):
    declared = FIXED_C + '<aminoacid_modification aminoacid="C" massdiff="10.0" mass="170.030649" variable="Y"/>'
    (match,), _ = load(file(run(query(hit(inner=modified(at4=170.0306))), declared=declared)))
    assert match.proforma == "MPEC[+10.0000][Carbamidomethyl]TIDEK"


def test_average_masses_use_the_declared_shift(load):
    declared = '<aminoacid_modification aminoacid="C" massdiff="57.0215" mass="160.1603" variable="N"/>'
    (match,), _ = load(file(run(query(hit("CAC", modified(at1=160.1603))), declared=declared, masses="average")))
    assert match.proforma == "C[Carbamidomethyl]AC[Carbamidomethyl]"


@pytest.mark.parametrize(("form", "error"), [("AC[Carbamidomethyl]K", 0), ("ACK", 0), ("ACK", 5)])
def test_the_calculated_mass_tells_whether_a_fixed_modification_was_left_out(load, form, error):
    mass = f'calc_neutral_pep_mass="{Peptidoform.parse(form).mass + error}"'
    (match,), notes = load(file(run(query(hit("ACK", more=mass)), declared=FIXED_C)))
    assert (match.proforma, "do not add up" in notes) == (form, bool(error))


def test_a_spectrum_keeps_its_best_charge_and_the_rest_is_counted(load):
    queries = query(hit(expect=1)), query(hit("BETTER"), hit("TIED"), charge=3), query(scan=6)
    matches, notes = load(file(run(*queries)))
    assert [(each.peptide, each.charge, each.q_value) for each in matches] == [("BETTER", 3, None)]
    for remark in ("same spectrum: 1", "first is kept: 1", "no match: 1", "count as not accepted"):
        assert remark in notes


def test_q_values_come_from_the_decoys_of_each_run(load):
    good = [query(hit(expect=1e-9), scan=scan) for scan in range(1, 201)]
    poor = [query(hit(expect=1, protein=["P", "DECOY_P"][scan % 2]), scan=scan) for scan in range(201, 301)]
    matches, notes = load(file(run(*good, *poor), run(*poor, name="second.mzML")))
    assert {(each.run, each.q_value) for each in matches} == {("first", 1 / 200), ("first", 51 / 250), ("second", 1)}
    assert "estimated from its decoys" in notes


def test_the_run_option_names_the_only_run(load):
    assert load(file(run(query(hit()))), run="mine")[0][0].run == "mine"


@pytest.mark.parametrize(
    ("queries", "message"),
    [
        ("", "it holds no matches"),
        (query(hit("PEP1")), "spectrum_query 'a.5.5.2': 'PEP1' is not a peptide"),
        (query(hit(inner=modified(at10=100))), "has no position 10"),
        (query(hit(expect="low")), "E-value 'low' is not a number"),
    ],
)
def test_a_broken_file_is_refused(load, queries, message):
    with pytest.raises(InputError, match=message):
        load(file(run(queries)))


def test_an_open_searchs_shift_is_kept(load):
    inner, gaps = modified(at4=160.030649), (1.003, 79.9663)
    hits = [query(hit(inner=inner, more=f'massdiff="{gap}"'), scan=scan) for scan, gap in enumerate(gaps, 1)]
    (plain, shifted), notes = load(file(run(*hits, declared=FIXED_C)))
    assert Peptidoform.parse(shifted.proforma).mass - Peptidoform.parse(plain.proforma).mass == pytest.approx(79.9663)
    assert plain.proforma == "MPEC[Carbamidomethyl]TIDEK"
    assert "open search" in notes


def test_a_relative_base_name_loses_its_folder(load):
    (match,), _ = load(file(run(query(hit()), name="data/first")))
    assert match.run == "first"
