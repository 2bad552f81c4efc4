"""Runs every check, and puts the findings in the order in which a reader should meet them."""

from dataclasses import asdict
from typing import get_args

import pyarrow as pa

from ionledger.analysis.summarize.contrast_checks import CONTRAST_CHECKS
from ionledger.analysis.summarize.finding import Verdict
from ionledger.analysis.summarize.study_checks import STUDY_CHECKS
from ionledger.schema.store import Store

_SCHEMA = pa.schema(
    [
        ("position", pa.int32()),
        *((name, pa.string()) for name in ("topic", "verdict", "contrast", "headline", "detail")),
    ]
)


def find_all(store: Store, quality: dict[str, pa.Table]) -> pa.Table:
    """The table `findings`. The `quality` tables are not yet written, so they stand in for the store's empty ones."""
    with store.visible(**quality):
        contrasts = store.records("SELECT * FROM contrasts ORDER BY position")
        findings = [
            finding for contrast in contrasts for check in CONTRAST_CHECKS for finding in check(store, contrast)
        ]
        findings += [finding for check in STUDY_CHECKS for finding in check(store)]
    findings.sort(key=lambda finding: get_args(Verdict).index(finding.verdict))
    return pa.Table.from_pylist([asdict(each) | {"position": n} for n, each in enumerate(findings, 1)], _SCHEMA)
