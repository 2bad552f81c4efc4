from dataclasses import dataclass
from pathlib import Path

import pytest

from ionledger.loaders.formats import detect
from ionledger.loaders.source import Options, Source

SAMPLES = Path(__file__).parent / "samples"


@dataclass
class Loaded:
    format: str
    tables: dict
    notes: str

    def rows(self, columns, table=None):
        """Tuples of the columns named, in an order of their own."""
        (rows,) = [self.tables[table]] if table else self.tables.values()
        return sorted((tuple(row[name] for name in columns.split()) for row in rows), key=repr)

    @property
    def content(self):
        return {table: sorted(map(repr, rows)) for table, rows in self.tables.items()}


@pytest.fixture(scope="session")
def samples():
    """Small files in each format, made up for these tests."""
    return SAMPLES


@pytest.fixture(scope="session")
def load(tmp_path_factory):
    """Reads a path, or text or bytes as a file's content, as `ingest` would."""
    folder = tmp_path_factory.mktemp("tables")

    def load(content, name="table.txt", **options):
        path = content
        if not isinstance(content, Path):
            path = folder / name
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        source, tables = Source(path, Options(**options)), {}
        of = detect(source)
        for table, rows in of.loader.read(source):
            tables.setdefault(table, []).extend(rows.to_pylist())
        return Loaded(of.name, tables, "\n".join(source.notes))

    return load
