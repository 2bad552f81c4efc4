"""Parquet files, as DIA-NN 2 writes them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ionledger.loaders.source import Source


def column_names(source: Source) -> list[str]:
    with _opened(source) as file:
        return list(file.schema_arrow.names)


def read_columns(source: Source, wanted: Sequence[int]) -> pa.Table:
    """The wanted columns as text, as a `Splitter` gives them."""
    with _opened(source) as file:
        names = file.schema_arrow.names
        source.check_expansion(4 * file.metadata.num_rows * len(wanted))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        source.check_expansion(sum(group.total_byte_size for group in groups))
        schema = pa.schema((str(index), pa.string()) for index in wanted)
        batches, unpacked = [], 0
        for batch in file.iter_batches(1 << 13, columns=[names[index] for index in wanted]):
            batch.validate(full=True)
            columns = [batch[names[index]].cast(pa.string()).fill_null("") for index in wanted]
            batches.append(pa.record_batch(columns, schema=schema))
            source.check_expansion(unpacked := unpacked + batches[-1].nbytes)
        table = pa.Table.from_batches(batches, schema)
        return table.append_column("line", pa.array(np.arange(1, table.num_rows + 1)))


@contextmanager
def _opened(source: Source) -> Iterator[pq.ParquetFile]:
    try:
        with pa.OSFile(str(source.path)) as file:
            yield pq.ParquetFile(file)
    except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
        advice = "Copy it again, without gzip. Columns must hold plain numbers or text."
        raise source.error("its Parquet data is damaged or cannot be read as a table", advice) from error
