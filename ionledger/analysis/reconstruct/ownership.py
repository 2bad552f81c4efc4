"""Shares each product among the precursors that elute with it, by how well each explains its elution profile.

If precursor p made a product y, then log y(t) = log p(t) + c + noise. Each precursor's share is proportional to the
likelihood of that fit, times a prior that falls as c rises, since a weak precursor seldom gives a strong product.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ionledger.analysis.kernel import Flags, Floats, Floats32, Ints, helper, kernel
from ionledger.analysis.reconstruct.species import Species
from ionledger.schema.settings.section import Tolerance

_APEX_NOISE, _FLANK_NOISE = 0.25, 0.1  # of a log intensity; the second grows as the product fades
_MOST_MISFIT = np.float32(7)  # from one point, which another ion may have spoilt
_INDEPENDENT_POINTS = 9  # neighbouring points err alike, so a densely sampled peak counts for no more than these
_BASELINE = 0.01  # of a precursor's height, added to its profile
_PRIOR_SLOPE, _STEEPER_SLOPE = 0.7, 2.0
TYPICAL_LOG_RATIO = -3.0  # few products carry more than 5% of their precursor's ion current
_LEAST_SHARE = 0.005


class Candidates(NamedTuple):
    """The precursors of one window in order of apex, with their profiles at the times of its scans."""

    apex: Ints
    profile: Floats32  # centred on the apex
    mass: Floats
    charge: Ints
    molecule: Ints  # the same for the charge states of one molecule, which do not compete


@dataclass(frozen=True)
class Claims:
    """Each product with each precursor that has more than a sliver of it."""

    precursor: Ints
    product: Ints
    share: Floats
    log_ratio: Floats  # c, less that of the window's whole ion current

    def __getitem__(self, rows: Flags) -> "Claims":
        return Claims(self.precursor[rows], self.product[rows], self.share[rows], self.log_ratio[rows])


def share_products(precursors: Candidates, products: Species, log_yield: float) -> Claims:
    """In order of product. A precursor's profile is longer than a product's by the greatest lag, at either end."""
    profile = products.sics.intensity
    is_seen, top = profile > 0, profile.max(1, keepdims=True)
    # Where a product was not seen, it lay somewhere below its own lowest point.
    level = np.where(is_seen, profile, np.where(is_seen, profile, np.inf).min(1, keepdims=True))
    weight = 1 / (_APEX_NOISE**2 + _FLANK_NOISE**2 * (top / level - 1))
    baseline = _BASELINE * precursors.profile.max(1, keepdims=True) + np.float32(1e-9)
    lag = (precursors.profile.shape[1] - profile.shape[1]) // 2
    columns = _share(
        (precursors.apex, np.log(precursors.profile + baseline) + np.float32(log_yield), *precursors[2:]),
        (products.apex, np.log(level), products.mass, products.charge),
        (weight * is_seen).astype(np.float32),
        (weight * ~is_seen).astype(np.float32),
        np.searchsorted(precursors.apex, products.apex - lag),
        np.searchsorted(precursors.apex, products.apex + lag, "right"),
    )
    return Claims(*columns)


def molecules(mass: Floats, apex: Ints, tolerance: Tolerance, reach: int) -> Ints:
    """A label that precursors share if they have the same neutral mass and apex."""
    by_mass = np.argsort(mass, kind="stable")
    alike = np.empty(len(mass), np.int64)
    widths = tolerance.relative * mass[by_mass] + tolerance.absolute
    alike[by_mass] = np.cumsum(np.diff(mass[by_mass], prepend=0) > widths)
    order = np.lexsort((apex, alike))
    labels = np.empty(len(mass), np.int64)
    labels[order] = np.cumsum((np.diff(alike[order], prepend=-1) > 0) | (np.diff(apex[order], prepend=0) > reach)) - 1
    return labels


@kernel
def _share(
    precursors: tuple[Ints, Floats32, Floats, Ints, Ints],
    products: tuple[Ints, Floats32, Floats, Ints],
    seen_weight: Floats32,
    unseen_weight: Floats32,
    starts: Ints,
    stops: Ints,
) -> tuple[Ints, Ints, Floats, Floats]:
    apex, profile, mass, charge, molecule = precursors
    product_apex, level, product_mass, product_charge = products
    points = level.shape[1]
    lag, temper = (profile.shape[1] - points) // 2, min(1.0, _INDEPENDENT_POINTS / points) / 2
    odds, pooled = np.zeros(len(apex)), np.zeros(len(apex))
    aligned, fits = np.empty((points, len(apex)), np.float32), np.empty((2, len(apex)), np.float32)
    claimants = []
    claimed = []
    shares = []
    log_ratios = []
    for product in range(len(product_apex)):
        start, count, total = starts[product], stops[product] - starts[product], 0.0
        if product == 0 or product_apex[product] != product_apex[product - 1]:
            for rival in range(count):
                for point in range(points):
                    shift = product_apex[product] - apex[start + rival] + lag
                    aligned[point, rival] = profile[start + rival, shift + point]
        ratio, misfit = fits[0, :count], fits[1, :count]
        _fit(level[product], seen_weight[product], unseen_weight[product], aligned, ratio, misfit)
        for rival in range(count):
            each = start + rival
            odds[rival] = 0.0
            if product_mass[product] <= mass[each] + 1 and product_charge[product] <= charge[each] + 1:
                rarity = _PRIOR_SLOPE * ratio[rival] + _STEEPER_SLOPE * max(ratio[rival] - TYPICAL_LOG_RATIO, 0.0)
                odds[rival] = np.exp(-temper * misfit[rival] - rarity)
                pooled[molecule[each]] += odds[rival]
                total += odds[rival]
        for rival in range(count):
            if pooled[molecule[start + rival]] > _LEAST_SHARE * total and odds[rival] > 0:
                claimants.append(start + rival)
                claimed.append(product)
                shares.append(pooled[molecule[start + rival]] / total)
                log_ratios.append(np.float64(ratio[rival]))
        for each in range(start, start + count):
            pooled[molecule[each]] = 0.0
    return np.array(claimants), np.array(claimed), np.array(shares), np.array(log_ratios)


@helper
def _fit(
    level: Floats32, seen: Floats32, unseen: Floats32, aligned: Floats32, ratio: Floats32, misfit: Floats32
) -> None:
    """Fits one product to each column of `aligned`. The inner loops run along rows, which lets them use SIMD."""
    weights = np.float32(0)
    for point in range(len(level)):
        weights += seen[point]
    for rival in range(len(ratio)):
        ratio[rival], misfit[rival] = 0, 0
    for point in range(len(level)):
        row, height, weight = aligned[point], level[point], seen[point] / weights
        for rival in range(len(ratio)):
            ratio[rival] += weight * (height - row[rival])
    for point in range(len(level)):
        row, height, above, below = aligned[point], level[point], seen[point], seen[point] + unseen[point]
        for rival in range(len(ratio)):
            residual = height - row[rival] - ratio[rival]
            misfit[rival] += min((below if residual < 0 else above) * residual * residual, _MOST_MISFIT)
