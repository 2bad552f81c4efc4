"""A run's survey scans, and what must be known of the run to trace an ion in them."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.analysis.spectra import Spectra
from ionledger.schema.settings.section import Tolerance

# Between neighbouring isotope peaks of a peptide: a little under carbon-13's, since nitrogen-15 adds less.
PEPTIDE_ISOTOPE_SPACING = 1.0029
MAX_ISOTOPES = 6
_DALTONS_PER_EXTRA_NEUTRON = 1800.0  # of an average peptide


@dataclass(frozen=True)
class Survey:
    """Survey scans in order of time."""

    centroids: Spectra
    profiles: Spectra | None  # only where every scan is a profile
    seconds: Floats
    detection_limit: Floats  # each scan's weakest peak

    @staticmethod
    def of(scans: Spectra, polarity: int = 0) -> "Survey":
        """Leaves out empty scans, and those opposite to a given polarity where the run switches between the two."""
        is_opposite = scans.values("polarity", 0) * polarity < 0
        is_kept = (np.diff(scans.offsets) > 0) & (~is_opposite | is_opposite.all())
        if not is_kept.all():
            scans = scans.take(np.flatnonzero(is_kept))
        centroids = scans.centroided()
        positive = np.append(np.where(centroids.intensity > 0, centroids.intensity, np.inf), np.float32(np.inf))
        weakest = np.minimum.reduceat(positive, centroids.offsets)[:-1].astype(np.float64)
        is_profile = len(scans) > 0 and scans.values("is_profile").all()
        return Survey(
            centroids,
            scans if is_profile else None,
            scans.values("rt_seconds"),
            np.where(np.isfinite(weakest), weakest, 0.0),
        )

    def recalibrated(self, error_ppm: Floats) -> "Survey":
        """The same scans with each one's systematic error taken out of its m/z values."""

        def corrected(scans: Spectra) -> Spectra:
            mz = np.repeat(1 / (1 + error_ppm * 1e-6), np.diff(scans.offsets))
            return replace(scans, mz=np.multiply(mz, scans.mz, out=mz))

        profiles = None if self.profiles is None else corrected(self.profiles)
        return replace(self, centroids=corrected(self.centroids), profiles=profiles)

    def interval_seconds(self, at: Floats) -> Floats:
        """The time between scans around each of these times."""
        after = np.clip(np.searchsorted(self.seconds, at), 0, len(self.seconds) - 1)
        first, last = np.maximum(after - 2, 0), np.minimum(after + 2, len(self.seconds) - 1)
        interval: Floats = (self.seconds[last] - self.seconds[first]) / np.maximum(last - first, 1)
        return np.maximum(interval, 1e-3)


@dataclass(frozen=True)
class Calibration:
    """How far a run's peaks scatter in m/z once it is recalibrated, and how wide they typically are in time."""

    tolerance: Tolerance
    sigma_seconds: float

    def as_resolved(self) -> dict[str, Any]:
        """As the table `passes` keeps it."""
        return {"mz_tolerance": str(self.tolerance), "sigma_seconds": self.sigma_seconds}

    @staticmethod
    def from_resolved(resolved: dict[str, Any]) -> "Calibration":
        return Calibration(Tolerance.parse(resolved["mz_tolerance"]), resolved["sigma_seconds"])

    def half_width(self, mz: Floats) -> Floats:
        return mz * self.tolerance.relative + self.tolerance.absolute


@dataclass(frozen=True)
class Targets:
    """Ions to look for, each at one time."""

    mz: Floats  # monoisotopic, as calculated
    charge: Ints  # without its sign
    seconds: Floats
    spread_seconds: Floats  # the standard deviation of `seconds`; 0 where the ion is known to be eluting then

    def __len__(self) -> int:
        return len(self.mz)

    def take(self, rows: Ints | Flags | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def spacing(self) -> Floats:
        return PEPTIDE_ISOTOPE_SPACING / self.charge

    @property
    def poisson_mean(self) -> Floats:
        """As expected from the mass alone, which serves for unknown mass shifts too."""
        return self.mz * self.charge / _DALTONS_PER_EXTRA_NEUTRON

    @property
    def n_isotopes(self) -> Ints:
        """Enough for 97% of the ions, up to 4,000 Da. It depends on the mass alone, so every run uses the same."""
        reach = self.poisson_mean + 1.7 * np.sqrt(self.poisson_mean)
        return np.clip(np.ceil(reach + 1.1), 3, MAX_ISOTOPES).astype(np.int64)
