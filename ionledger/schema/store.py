"""The store: one DuckDB file, read by SQL and written in bulk through Arrow."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from ionledger.schema.errors import StoreError, UserError, suggest
from ionledger.schema.version import FORMAT_VERSION, PROGRAM_VERSION

if TYPE_CHECKING:
    import pyarrow as pa

Parameters = Sequence[Any] | Mapping[str, Any] | None

# Collaborators open the file from R and from older clients.
STORAGE_CONFIG: dict[str, Any] = {"storage_compatibility_version": "v1.4.0"}
ROW_GROUP_SIZE = 120 * 2048

# DuckDB can hang for good when a UNION fills the buffer of a streamed result (duckdb/duckdb#22215).
# So by default the buffer never fills.
_WHOLE_RESULTS = "SET streaming_buffer_size = '1TB'"


class Store:
    """An open store. Users' text goes in as parameters or in Arrow tables, never into the SQL itself."""

    def __init__(self, path: Path, connection: duckdb.DuckDBPyConnection) -> None:
        self.path = path
        self.connection = connection

    def execute(self, sql: str, parameters: Parameters = None) -> None:
        self.connection.execute(sql, parameters)

    def rows(self, sql: str, parameters: Parameters = None) -> list[tuple[Any, ...]]:
        return self.connection.execute(sql, parameters).fetchall()

    def records(self, sql: str, parameters: Parameters = None) -> list[dict[str, Any]]:
        result = self.connection.execute(sql, parameters)
        names = [column[0] for column in result.description]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]

    def column(self, sql: str, parameters: Parameters = None) -> list[Any]:
        return [row[0] for row in self.rows(sql, parameters)]

    def value(self, sql: str, parameters: Parameters = None) -> Any:
        """The first cell of the result, or None when there is no row."""
        row = self.connection.execute(sql, parameters).fetchone()
        return row[0] if row else None

    def arrow(self, sql: str, parameters: Parameters = None) -> pa.Table:
        return self.connection.execute(sql, parameters).arrow().read_all()

    @contextmanager
    def streaming(self) -> Iterator[None]:
        """Within the block, a result is computed as it is fetched, in little memory. Not for a plan with a UNION."""
        self.execute("RESET streaming_buffer_size")
        try:
            yield
        finally:
            with suppress(duckdb.Error):
                self.execute(_WHOLE_RESULTS)

    @contextmanager
    def visible(self, **tables: pa.Table) -> Iterator[None]:
        """Lets SQL name these Arrow tables within the block."""
        for name, table in tables.items():
            self.connection.register(name, table)
        try:
            yield
        finally:
            for name in tables:
                with suppress(duckdb.Error):  # after a failed statement; that error is the one to show
                    self.connection.unregister(name)

    def insert(self, table: str, rows: pa.Table, /, **constants: Any) -> None:
        """Appends rows by column name, with the `constants` in each. A column left out is NULL, and so is NaN."""
        if not rows.num_rows:
            return
        columns = [f'? AS "{name}"' for name in constants]
        for field in rows.schema:
            is_float = str(field.type) in ("double", "float")
            columns.append(f'nullif("{field.name}", \'NaN\') AS "{field.name}"' if is_float else f'"{field.name}"')
        with self.visible(incoming_rows=rows):
            sql = f'INSERT INTO "{table}" BY NAME SELECT {", ".join(columns)} FROM incoming_rows'
            self.execute(sql, list(constants.values()))

    def insert_record(self, table: str, record: Mapping[str, Any]) -> None:
        """Appends one row, for the ledger's own small tables."""
        columns = ", ".join(f'? AS "{name}"' for name in record)
        self.execute(f'INSERT INTO "{table}" BY NAME SELECT {columns}', list(record.values()))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of the block's writes happen, or none does."""
        self.connection.begin()
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise
        self.connection.commit()

    def run_id(self, run: str) -> int:
        run_id: int | None = self.value("SELECT run_id FROM runs WHERE run = ?", [run])
        if run_id is None:
            raise UserError(f"The store has no run '{run}'.", suggest(run, self.runs()))
        return run_id

    def runs(self) -> list[str]:
        return self.column("SELECT run FROM runs ORDER BY run")


@contextmanager
def open_store(path: Path, *, write: bool = False) -> Iterator[Store]:
    """Opens an existing store, migrating one of an older format. Other trouble leaves the file untouched."""
    _check_is_database(path)
    if write:
        _check_is_writable(path)
    with _explained(path):
        # A writable connection may checkpoint, so the format is checked before the file is opened to write.
        connection = _connect(path, write=False)
        try:
            version = _format_version(Store(path, connection))
            if version < FORMAT_VERSION:
                connection.close()
                _check_is_writable(path)
                from ionledger.schema.migrations import upgrade

                upgrade(path, version)
            if write or version < FORMAT_VERSION:
                connection.close()
                connection = _connect(path, write=write)
            yield Store(path, connection)
        finally:
            connection.close()


def create_store(path: Path) -> None:
    """Writes an empty store, which appears under its name only when it is complete."""
    from ionledger.schema.files import written_whole
    from ionledger.schema.tables import creation_statements

    _check_is_writable(path)
    with _explained(path), written_whole(path) as scratch:
        with duckdb.connect(scratch, config=STORAGE_CONFIG) as connection:
            connection.execute(";\n".join(["BEGIN", *creation_statements(), "COMMIT", "CHECKPOINT"]))
        if path.exists():
            raise StoreError(f"{path} is in use by another program.", "Wait for it to finish, then try again.")
        path.with_name(path.name + ".wal").unlink(missing_ok=True)  # a deleted store's log must not be replayed


def is_database(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(12)[8:] == b"DUCK"
    except OSError as error:
        raise StoreError(f"Cannot read {path}: {error.strerror}.", "Check its name and owner.") from error


def _connect(path: Path, *, write: bool) -> duckdb.DuckDBPyConnection:
    name = str(path.absolute())  # absolute, or `md:` would name a service
    if write:
        # Each row group of `peaks` wastes part of a block, so larger ones make the file smaller. Only ATTACH sets that.
        connection = duckdb.connect(config={"temp_directory": f"{name}.tmp"})
        quoted = name.replace("'", "''")
        connection.execute(f"ATTACH '{quoted}' AS study (ROW_GROUP_SIZE {ROW_GROUP_SIZE}); USE study")
        with suppress(duckdb.CatalogException):  # the setting may go in a later DuckDB
            connection.execute("SET experimental_metadata_reuse = false")  # 1.4.0 cannot read what it leaves
    else:
        connection = duckdb.connect(name, read_only=True)
    connection.execute(
        "SET autoinstall_known_extensions = false; SET autoload_known_extensions = false;"
        f"SET python_enable_replacements = false; SET enable_progress_bar = false; {_WHOLE_RESULTS}"
    )
    return connection


def _check_is_database(path: Path) -> None:
    if not path.exists():
        raise StoreError(f"There is no store at {path}.", f"Create one with: ionledger ingest {path} FILE...")
    if not is_database(path):
        raise StoreError(f"{path} is not an ionledger store.", "The store comes first in the command, then the rest.")


def _check_is_writable(path: Path) -> None:
    for place in (path.parent, path):
        if place.exists() and not os.access(place, os.W_OK):
            raise StoreError(f"Cannot write to {path}: {place} is read-only.", "Work in a folder you can write to.")


def _format_version(store: Store) -> int:
    try:
        version: int = store.value("SELECT format_version FROM ionledger_store")
    except duckdb.CatalogException:
        raise StoreError(
            f"{store.path} is a DuckDB database but not an ionledger store.", "Name another file."
        ) from None
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{store.path} was made by a newer version of ionledger: its format is {version}, "
            f"and ionledger {PROGRAM_VERSION} reads formats up to {FORMAT_VERSION}.",
            "Upgrade ionledger.",
        )
    return version


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turns DuckDB's complaints about the file, the disk and the memory into errors that a user can act on."""
    try:
        yield
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except RuntimeError as error:
        if "Query interrupted" in str(error):  # how DuckDB passes on Ctrl-C
            raise KeyboardInterrupt from None
        raise
    except duckdb.OutOfMemoryException as error:
        raise StoreError(f"Ran out of memory in {path}.", "Raise the setting memory_gb, or free memory.") from error
    except duckdb.Error as error:
        text = str(error).lower()
        if any(
            sign in text
            for sign in (
                "set lock",
                "different configuration",
                "used by another",
                "already open",
                "file handle conflict",
            )
        ):
            raise StoreError(
                f"{path} is locked: it is in use by another program.", "Close that program or wait for it to finish."
            ) from error
        if any(sign in text for sign in ("no space left", "file too large", "quota exceeded", "not enough space")):
            raise StoreError(
                f"The disk that holds {path} is full.", "Finished steps are kept: free space and repeat the command."
            ) from error
        if "newer version of duckdb" in text:
            raise StoreError(f"{path} was made by a newer version of DuckDB.", "Upgrade ionledger.") from error
        if isinstance(error, duckdb.IOException | duckdb.SerializationException):
            raise StoreError(
                f"Cannot use the store {path}: {error}", "If the file is damaged, restore it from a copy."
            ) from error
        raise
