"""Writes the MS/MS spectra of a run in Mascot generic format, with every digit that they need to be read back."""

from pathlib import Path

import numpy as np

from ionledger.loaders.export.scans import Scans
from ionledger.loaders.spectra.spectrum import Spectrum
from ionledger.schema.errors import UserError
from ionledger.schema.progress import log


def write(path: Path, scans: Scans) -> dict[str, int]:
    n_spectra = n_peaks = n_profiles = 0
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for spectrum in scans:
            if spectrum.ms_level == 2 and spectrum.role != "other":
                file.write(f"BEGIN IONS\n{_parameters(spectrum)}{_peaks(spectrum)}END IONS\n\n")
                n_spectra += 1
                n_peaks += len(spectrum.mz)
                n_profiles += bool(spectrum.is_profile)
    if not n_spectra:
        raise UserError(f"The run '{scans.run}' has no MS/MS spectra, and MGF holds no others.", "Write mzML instead.")
    if n_profiles:
        log.warning("Spectra written as profiles, which most readers of MGF take for centroids: %d.", n_profiles)
    return {"spectra": n_spectra, "peaks": n_peaks}


def _parameters(spectrum: Spectrum) -> str:
    precursor = (spectrum.precursor_mz, spectrum.precursor_intensity) if spectrum.precursor_mz else ()
    charges = [spectrum.precursor_charge] if spectrum.precursor_charge else spectrum.possible_charges or []
    values = {
        "TITLE": " ".join((spectrum.native_id or "").splitlines()),
        "PEPMASS": " ".join(str(each) for each in precursor if each),
        "CHARGE": " and ".join(f"{abs(each)}{'+' if each > 0 else '-'}" for each in charges),
        "RTINSECONDS": spectrum.rt_seconds,
        "SCANS": spectrum.scan,
        "IONMODE": "negative" if spectrum.polarity == -1 else None,
    }
    return "".join(f"{key}={value}\n" for key, value in values.items() if value not in (None, ""))


def _peaks(spectrum: Spectrum) -> str:
    """Nine digits tell any two 32-bit intensities apart."""
    values = np.column_stack([spectrum.mz, spectrum.intensity]).ravel().tolist()
    return "%r %.9g\n" * len(spectrum.mz) % tuple(values)
