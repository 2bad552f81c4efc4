import base64
import zlib
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest

from ionledger.loaders.formats import detect
from ionledger.loaders.source import Options, Source


@pytest.fixture
def load(tmp_path):
    """Reads a file, or text or bytes as if they were one. Each spectrum comes with its `mz` and `intensity`."""

    def load(content, **options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "input"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        source = Source(path, Options(**options))
        batches = list(detect(source).loader.read(source))
        peaks, spectra, runs = (
            pa.concat_tables(rows for table, rows in batches if table == name) for name in ("peaks", "spectra", "runs")
        )
        owner, mz, intensity = (peaks[name].to_numpy() for name in ("spectrum_id", "mz", "intensity"))
        edges = np.searchsorted(owner, np.arange(1, len(spectra) + 2))
        found = [
            SimpleNamespace(**row, mz=mz[start:end].tolist(), intensity=intensity[start:end].tolist())
            for row, start, end in zip(spectra.to_pylist(), edges, edges[1:], strict=False)
        ]
        return SimpleNamespace(spectra=found, notes=" ".join(source.notes), **runs.to_pylist()[0])

    return load


class Mzml:
    """Builds small mzML files by hand, without the product's writer."""

    @staticmethod
    def cv(number, value="", unit="", name="x"):
        unit = unit and f' unitAccession="{unit}"'
        return f'<cvParam accession="MS:{number}" name="{name}" value="{value}"{unit}/>'

    def raw_array(self, data, *numbers, extra=""):
        params = "".join(map(self.cv, numbers))
        return f"<binaryDataArray>{params}{extra}<binary>{base64.b64encode(data).decode()}</binary></binaryDataArray>"

    def array(self, values, kind, dtype="<f8", is_zlib=False):
        data = np.asarray(values, dtype).tobytes()
        precision = {"<f8": 1000523, "<f4": 1000521, "<i8": 1000522, "<i4": 1000519}[dtype]
        return self.raw_array(
            zlib.compress(data) if is_zlib else data, kind, precision, 1000574 if is_zlib else 1000576
        )

    def precursor(self, mz=None, *, target=None, half_width=None, ion="", activation=""):
        window = self.cv(1000827, target) if target is not None else ""
        window += self.cv(1000828, half_width) + self.cv(1000829, half_width) if half_width is not None else ""
        ion = (self.cv(1000744, mz) if mz is not None else "") + ion
        return (
            f"<precursor><isolationWindow>{window}</isolationWindow><selectedIonList><selectedIon>{ion}</selectedIon>"
            f"</selectedIonList><activation>{activation}</activation></precursor>"
        )

    def spectrum(self, key="scan=1", level=1, time=1.0, mz=(100, 200), intensity=None, **parts):
        """`parts` may give `params`, `scan`, `precursor`, `arrays` and `length` as they are to be written."""
        intensity = np.arange(1, len(mz) + 1) if intensity is None else intensity
        arrays = parts.get("arrays", self.array(mz, 1000514) + self.array(intensity, 1000515))
        scan = (self.cv(1000016, time, "UO:0000010") if time is not None else "") + parts.get("scan", "")
        return (
            f'<spectrum id="{key}" defaultArrayLength="{parts.get("length", len(mz))}">'
            f"{self.cv(1000511, level) if level else ''}{parts.get('params', '')}"
            f"<scanList><scan>{scan}</scan></scanList><precursorList>{parts.get('precursor', '')}</precursorList>"
            f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>\n"
        )

    @staticmethod
    def file(*spectra, header="", after=""):
        return (
            f'<?xml version="1.0"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml">{header}'
            f"<run><spectrumList>\n{''.join(spectra)}</spectrumList>{after}</run></mzML>"
        )


@pytest.fixture(scope="session")
def mzml():
    return Mzml()
