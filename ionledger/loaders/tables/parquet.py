"""Parquet files, as DIA-NN 2 writes them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ionledger.loaders.source import Source
from ionledger.loaders.text import check_packing


def column_names(source: Source) -> list[str]:
    with _opened(source) as file:
        return list(file.schema_arrow.names)


def read_columns(source: Source, wanted: Sequence[int]) -> pa.Table:
    """The wanted columns as text, as a `Splitter` gives them."""
    with _opened(source) as file:
        size, names = source.path.stat().st_size, file.schema_arrow.names
        check_packing(source, 4 * file.metadata.num_rows * len(wanted), size)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_packing(source, sum(group.total_byte_size for group in groups), size)
        schema = pa.schema((str(index), pa.string()) for index in wanted)
        batches, unpacked = [], 0
        for batch in file.iter_batches(1 << 13, columns=[names[index] for index in wanted]):
            batch.validate(full=True)
            columns = [batch[names[index]].cast(pa.string()).fill_null("") for index in wanted]
            batches.append(pa.record_batch(columns, schema=schema))
            check_packing(source, unpacked := unpacked + batches[-1].nbytes, size)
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
