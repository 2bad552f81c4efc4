import pytest

from ionledger.loaders.spectra.vendor import refuse_vendor_file
from ionledger.schema.errors import InputError

THERMO = b"\x01\xa1" + "Finnigan".encode("utf-16-le")


@pytest.mark.parametrize(
    ("name", "member", "content", "vendor"),
    [
        ("run.RAW", "", THERMO, "Thermo"),
        ("renamed.mzML", "", THERMO, "Thermo"),
        ("run.wiff", "", b"\xd0\xcf\x11\xe0", "SCIEX"),
        ("run.wiff.scan", "", b"\x82\x05", "SCIEX"),
        ("run.d", "analysis.tdf", b"SQLite", "Bruker"),
        ("run.d", "AcqData/MSScan.bin", b"", "Agilent"),
        ("run.d", "unknown.bin", b"", "Bruker or Agilent"),
        ("run.raw", "_FUNC001.DAT", b"", "Waters"),
    ],
)
def test_a_vendor_file_is_named_with_the_way_to_convert_it(tmp_path, name, member, content, vendor):
    (tmp_path / name / member).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name / member).write_bytes(content)
    with pytest.raises(InputError, match=rf"vendor format \({vendor}\).*msconvert"):
        refuse_vendor_file(tmp_path / name)


def test_converted_files_pass_under_any_name(tmp_path):
    (tmp_path / "converted.raw").mkdir()
    (tmp_path / "converted.raw" / "run.mzML").write_bytes(b"<mzML/>")
    (tmp_path / "run.raw").write_bytes(b'<?xml version="1.0"?><mzML/>')
    for name in ("converted.raw", "run.raw", "missing.raw", ""):
        assert refuse_vendor_file(tmp_path / name) is None
