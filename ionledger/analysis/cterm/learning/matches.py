"""A store's confident matches, as spectra with known peptides."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ionledger.analysis.spectra import Spectra, read_spectra
from ionledger.schema.proforma import Peptidoform
from ionledger.schema.store import Store

# A match with mass shifts may have the wrong last residue, and more spectra of one species teach little.
_CONFIDENT = """
    SELECT run, spectrum_id, proforma FROM (
        SELECT psms.run, spectrum_id, proforma FROM psms JOIN spectra USING (spectrum_id)
        WHERE is_accepted AND n_shifts = 0 AND role = 'product' AND proforma IS NOT NULL
        QUALIFY row_number() OVER (PARTITION BY proforma, charge ORDER BY q_value, psms.run, spectrum_id) <= 2
        ORDER BY md5(proforma), psms.run, spectrum_id
        LIMIT ?
    )
    ORDER BY run, spectrum_id, proforma
"""


def confident_matches(store: Store, most: int) -> Iterator[tuple[str, Spectra, list[Peptidoform]]]:
    """Each run's name, spectra and peptides."""
    for run, group in groupby(store.rows(_CONFIDENT, [most]), key=lambda row: row[0]):
        _, ids, proformas = zip(*group, strict=True)
        spectra = read_spectra(store, run, "product")
        rows = np.searchsorted(spectra.values("spectrum_id"), ids)
        yield run, spectra.take(rows), [Peptidoform.parse(text) for text in proformas]
