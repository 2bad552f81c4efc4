import gzip

import pytest
from pyteomics import fasta as reference

from ionledger.loaders import fasta
from ionledger.loaders.source import Source
from ionledger.schema import accessions
from ionledger.schema.errors import InputError


@pytest.fixture
def read(tmp_path):
    def read(text, columns="protein sequence"):
        (tmp_path / "file").write_bytes(text.encode())
        source = Source(tmp_path / "file")
        assert fasta.recognise(source)
        rows = next(fasta.read(source)).rows.to_pylist()
        return [tuple(row[name] for name in columns.split()) for row in rows], " ".join(source.notes)

    return read


def test_headers(read):
    text = ">sp|P1|A_HUMAN Protein one OS=Homo sapiens GN=ONE PE=1\nMK\n> x;y\tany text\nMR\n>\nMW\n"
    assert read(text, "protein gene description")[0] == [
        ("sp|P1|A_HUMAN", "ONE", "Protein one"),
        ("x,y", None, "any text"),
        ("unnamed", None, None),
    ]


def test_sequences(read):
    rows, notes = read("\ufeff; comment\r\n\r\n>a\r\nmkUO \r\n\r\nXBZJ*\r\n>b\r\n>c\r\n1 MK*EE-L\r\n")
    assert rows == [("a", "MKUOXBZJ"), ("c", "MK*EEL")]
    assert "no sequence: 1 (b)" in notes


def test_repeats_merge_and_clashes_get_names_that_are_free(read):
    rows, notes = read(">a\nMK\n>a again\nmk\n>a\nMR\n>a_2\nMW\n")
    assert rows == [("a", "MK"), ("a_3", "MR"), ("a_2", "MW")]
    assert "accession and sequence: 1." in notes
    assert "several sequences: 1 (a)" in notes


@pytest.mark.parametrize(
    "name", ["rev_sp|P1|A", "DECOY_P1", "Reverse_P1", "XXX_P1", "REV__P1", "P1_rev", "sp|P1_REVERSED|A", "P1-DECOY"]
)
def test_decoys_never_count_as_targets(read, name):
    assert read(f">P0\nMK\n>{name}\nKM\n>{name}\nRM\n", "is_decoy")[0] == [(False,), (True,), (True,)]


@pytest.mark.parametrize("name", ["sp|P04618|REV_HV1H2", "REV1", "sp|Q1|CON_BPT4", "contig_5", "Rev-erb"])
def test_real_names_are_not_marks(name):
    assert not accessions.is_decoy(name)
    assert not accessions.is_contaminant(name)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (">a\n" + "acgtn" * 10, "nucleotides"),
        (">a\nMK>b\nMR\n", "line 2: '>' is not an amino acid"),
        (">a\n>b\n", "no sequences"),
        (">rev_a\nMK\n", "every entry is marked as a decoy"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_public_files(data):
    for name, count in (("byte_order_mark_isoforms.fasta", 10), ("stop_codons_repeated_names.fasta", 6)):
        assert len(set(next(fasta.read(Source(data / "formats" / name))).rows["protein"].to_pylist())) == count
    path = data / "pxd000001" / "p_atrosepticum.fasta.gz"
    with gzip.open(path, "rt", encoding="utf-8") as file:
        expected = set(reference.FASTA(file))
    rows = next(fasta.read(Source(path))).rows
    assert set(zip(rows["header"].to_pylist(), rows["sequence"].to_pylist(), strict=True)) == expected


@pytest.mark.parametrize(
    "decoy",
    ["rev_sp|P1|A", "REV__sp|P1|A", "sp|decoy-P1|A", "###REV###sp|P1|A", "sp|P1_REVERSED|A", "sp|P1|A_rev"],
)
def test_a_decoy_names_its_target(decoy):
    assert accessions.target_of(decoy) == "sp|P1|A"
