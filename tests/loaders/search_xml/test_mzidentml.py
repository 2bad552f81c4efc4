import gzip
import io

import pytest
from psims.controlled_vocabulary.controlled_vocabulary import load_psims, obo_cache
from pyteomics.mzid import MzIdentML

from ionledger.schema.errors import InputError

obo_cache.use_remote = False

TEMPLATE = """<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.2"><SequenceCollection>
<DBSequence id="t" accession="P1"/><DBSequence id="d" accession="P2"/>
<Peptide id="p"><PeptideSequence>MPECTIDEK</PeptideSequence>{modifications}</Peptide>
<PeptideEvidence id="target" peptide_ref="p" dBSequence_ref="t"/>
<PeptideEvidence id="decoy" peptide_ref="p" dBSequence_ref="d" isDecoy="true"/></SequenceCollection>
<SpectrumIdentificationProtocol id="x"><Threshold><cvParam accession="{threshold}"/></Threshold>
</SpectrumIdentificationProtocol><SpectraData id="s" location="file:///C:/my%20data/run%201.mzML"/>
<SpectrumIdentificationResult id="r" spectraData_ref="s" spectrumID="{spectrum}">
<SpectrumIdentificationItem rank="2" peptide_ref="never read"/>
<SpectrumIdentificationItem rank="1" peptide_ref="{peptide}" chargeState="2" experimentalMassToCharge="500.5"
 passThreshold="true">{evidence}{scores}</SpectrumIdentificationItem>{params}</SpectrumIdentificationResult>
</MzIdentML>"""


def file(evidence=("target",), **parts):
    defaults = {"modifications": "", "threshold": "MS:1001494", "spectrum": "scan=7", "peptide": "p"}
    references = "".join(f'<PeptideEvidenceRef peptideEvidence_ref="{each}"/>' for each in evidence)
    return TEMPLATE.format(**{"scores": "", "params": "", **defaults, **parts}, evidence=references)


def modification(location, mass=None, accession="MS:1001460"):
    delta = "" if mass is None else f' monoisotopicMassDelta="{mass}"'
    return f'<Modification location="{location}"{delta}><cvParam accession="{accession}"/></Modification>'


def test_public_files_equal_pyteomics(data, load):
    vocabulary = load_psims()
    for name, count in {"omssa_1_1.mzid": 39, "msgf.mzid": 2, "protein_groups_1_2.mzid.gz": 19}.items():
        matches, notes = load(path := data / "formats" / name)
        with (gzip.open if name.endswith("gz") else open)(path, "rb") as stream:
            content = stream.read()
        peptides, results = (
            MzIdentML(io.BytesIO(content), cv=vocabulary, use_index=False, retrieve_refs=False).iterfind(tag)
            for tag in ("Peptide", "SpectrumIdentificationResult")
        )
        sequences = {each["id"]: each["PeptideSequence"] for each in peptides}
        best = [each["SpectrumIdentificationItem"][0] for each in results]
        assert [(each.peptide, each.charge, each.precursor_mz) for each in matches] == [
            (sequences[each["peptide_ref"]], each["chargeState"], each["experimentalMassToCharge"]) for each in best
        ]
        assert len(matches) == count
        assert "do not add up" not in notes


def test_fixed_modifications_that_omssa_leaves_out_are_put_back(data, load):
    matches, _ = load(data / "formats" / "omssa_1_1.mzid")
    assert matches[0].proforma == "RVDSGLHC[Carbamidomethyl]PLLPDDR"


def test_a_match_is_read_whole(load):
    scores = '<cvParam name="MS-GF:SpecEValue" value="1e-9"/><cvParam name="MS-GF:QValue" value="0.002"/>'
    time = '<cvParam accession="MS:1000016" value="1.5" unitAccession="UO:0000031"/>'
    (match,), _ = load(file(scores=scores, params=time))
    assert (match.run, match.scan, match.rt_seconds, match.precursor_mz) == ("run 1", 7, 90, 500.5)
    assert (match.score, match.q_value, match.is_prefiltered) == (9, 0.002, False)


def test_modifications_land_on_the_first_middle_and_last_residue(load):
    modifications = [(0, None, "UNIMOD:1"), (1, 15.9949), (5, 80, "UNIMOD:21"), (9, 12, "UNIMOD:35"), (10, -0.984)]
    (match,), _ = load(file(modifications="".join(modification(*each) for each in modifications)))
    assert match.proforma == "[Acetyl]-M[Oxidation]PECT[Phospho]IDEK[+12.0000]-[Amidated]"


def test_a_substitution_changes_the_form_and_not_the_peptide(load):
    substitution = '<SubstitutionModification originalResidue="D" replacementResidue="E" location="7"/>'
    (match,), _ = load(file(modifications=substitution))
    assert (match.peptide, match.proforma) == ("MPECTIDEK", "MPECTIEEK")


@pytest.mark.parametrize(
    ("evidence", "proteins", "is_decoy"),
    [(["decoy"], "P2", True), (["decoy", "target"], "P1", False), ([], None, False)],
)
def test_a_match_is_a_decoy_only_if_all_its_evidence_is(load, evidence, proteins, is_decoy):
    (match,), _ = load(file(evidence))
    assert (match.proteins, match.is_decoy) == (proteins, is_decoy)


@pytest.mark.parametrize(("threshold", "is_prefiltered"), [("MS:1001494", False), ("MS:1001316", True)])
def test_passing_counts_only_if_there_was_a_threshold(load, threshold, is_prefiltered):
    (match,), notes = load(file(threshold=threshold))
    assert (match.is_prefiltered, "not accepted" in notes) == (is_prefiltered, not is_prefiltered)


def test_an_index_is_never_taken_for_a_scan_number(load):
    assert load(file(spectrum="index=3"))[0][0].scan is None
    (match,), _ = load(file(spectrum="index=3", params='<cvParam accession="MS:1000796" value="a.41.41.2"/>'))
    assert (match.scan, match.native_id) == (41, "a.41.41.2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (file(peptide="lost"), "SpectrumIdentificationResult 'r': it refers to the peptide 'lost'"),
        (file(modifications=modification(11, 1)), "Peptide 'p': MPECTIDEK has no position 11"),
        (file(modifications=modification(1)), "neither a Unimod name nor a monoisotopic mass"),
        (file(modifications=modification(1, 138, "MS:1002509")), "cross-linked"),
        ("<mzIdentML/>", "1.0, which is obsolete"),
    ],
)
def test_a_broken_file_is_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
