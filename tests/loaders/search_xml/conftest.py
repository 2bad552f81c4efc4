from types import SimpleNamespace

import pytest

from ionledger.loaders.formats import detect
from ionledger.loaders.source import Options, Source


@pytest.fixture
def load(tmp_path):
    """Reads a file, or text as if it were one, and gives its matches and notes."""

    def load(content, **options):
        path = content
        if isinstance(content, str):
            path = tmp_path / "results"
            path.write_text(content, encoding="utf-8")
        source = Source(path, Options(**options))
        rows = [row for _, rows in detect(source).loader.read(source) for row in rows.to_pylist()]
        return [SimpleNamespace(**row) for row in rows], " ".join(source.notes)

    return load
