"""Turns found features into rows of the store, with one feature to a peak."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ionledger.analysis.features.survey import Calibration
from ionledger.analysis.kernel import Flags, Ints

PEAK_COLUMNS = ["mz", "charge", "apex_seconds", "sigma_seconds"]


def succeeded(found: pa.Table) -> Flags:
    return np.array(found["failure"].is_null())


def peak_owners(features: pa.Table, calibration: Calibration) -> Ints:
    """For each feature, the first row that has the same peak: the same charge, m/z and apex.

    Isomers, and one shift placed in two ways, are different species with one signal, which must not count twice.
    """
    mz, charge, apex, sigma = (features[name].to_numpy() for name in PEAK_COLUMNS)
    charge = np.abs(charge)
    order = np.lexsort((mz, charge))
    owners = np.arange(len(mz))
    near = np.arange(len(mz))  # the places in `order` that still have a neighbour in m/z at this distance
    for distance in range(1, len(mz)):
        near = near[near + distance < len(mz)]
        one, other = order[near], order[near + distance]
        is_near = (charge[one] == charge[other]) & (mz[other] - mz[one] <= calibration.half_width(mz[one]) / 2)
        if not is_near.any():
            break
        near = near[is_near]
        is_same = is_near & (np.abs(apex[one] - apex[other]) <= np.minimum(sigma[one], sigma[other]))
        np.minimum.at(owners, np.maximum(one, other)[is_same], np.minimum(one, other)[is_same])
    while np.any(owners != owners[owners]):
        owners = owners[owners]
    return owners


def numbered(found: pa.Table, first_feature_id: int, first_sic_id: int) -> tuple[pa.Table, pa.Table]:
    """The rows of a table of features and of its table of SICs."""
    feature_ids = first_feature_id + np.arange(found.num_rows)
    nested = found["sics"].combine_chunks()
    sics = pa.Table.from_struct_array(nested.flatten())
    sics = sics.append_column("feature_id", pa.array(feature_ids[pc.list_parent_indices(nested).to_numpy()]))
    sics = sics.append_column("sic_id", pa.array(first_sic_id + np.arange(sics.num_rows)))
    return found.drop_columns(["sics", "failure"]).append_column("feature_id", pa.array(feature_ids)), sics
