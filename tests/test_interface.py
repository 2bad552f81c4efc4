"""No public name may go. `python tests/test_interface.py` adds the new ones to interface.txt."""

import dataclasses
import inspect
import tempfile
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import typer.main

import ionledger
from ionledger.analysis.pipeline import PASSES, PassSummary
from ionledger.analysis.simulate import Scenario
from ionledger.cli import app
from ionledger.loaders.ingest import Ingested
from ionledger.schema.settings import Settings, known_keys
from ionledger.schema.store import create_store, open_store

SNAPSHOT = Path(__file__).with_name("interface.txt")


def choices(kind):
    return (
        get_args(kind) if get_origin(kind) is Literal else [word for each in get_args(kind) for word in choices(each)]
    )


def commands():
    root = typer.main.get_command(app)
    for name, command in {"ionledger": root, **root.commands}.items():
        yield f"command {name}"
        hints = get_type_hints(command.callback)
        for position, parameter in enumerate(command.params):
            words = [word for word in parameter.opts if word.startswith("-")] or [f"argument {position + 1}"]
            for word in words:
                yield f"command {name} {word}"
                yield from (f"command {name} {word} {choice}" for choice in choices(hints.get(parameter.name)))
    yield from (f"pass {each.name}" for each in PASSES)


def settings():
    for key in known_keys():
        kind = Settings
        for part in key.split("."):
            kind = kind.model_fields[part].annotation
        yield f"setting {key}"
        yield from (f"setting {key} = {choice}" for choice in choices(kind))


def python_names():
    public = {name: getattr(ionledger, name) for name in ionledger.__all__}
    public |= {f"Study.{name}": method for name, method in vars(ionledger.Study).items() if not name.startswith("_")}
    for name, value in public.items():
        yield f"python {name}"
        if callable(value):
            for position, parameter in enumerate(inspect.signature(value).parameters.values()):
                place = "keyword" if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD) else position
                yield f"python {name} {parameter.name} ({place})"
    for record in (Ingested, PassSummary, Scenario):
        yield from (f"python {record.__name__}.{name}" for name in field_names(record))


def field_names(record):
    if dataclasses.is_dataclass(record):
        return [field.name for field in dataclasses.fields(record)]
    return getattr(record, "_fields", None) or record.model_fields


def tables():
    with tempfile.TemporaryDirectory() as folder:
        create_store(Path(folder, "empty.duckdb"))
        with open_store(Path(folder, "empty.duckdb")) as store:
            return store.column(
                """
                SELECT format('column {}.{} {}', table_name, column_name, data_type)
                FROM duckdb_columns() WHERE NOT internal
                UNION ALL SELECT format('macro {} {}', function_name, parameters)
                FROM duckdb_functions() WHERE NOT internal
                """
            )


def offered():
    return {*commands(), *settings(), *python_names(), *tables()}


def promised():
    return set(SNAPSHOT.read_text(encoding="utf-8").splitlines()) if SNAPSHOT.exists() else set()


def test_every_promised_name_is_still_offered_and_every_new_one_is_recorded():
    now = offered()
    assert sorted(promised() - now) == [], "Scripts rely on these names: keep them."
    assert sorted(now - promised()) == [], "Record new names with: python tests/test_interface.py"


if __name__ == "__main__":
    SNAPSHOT.write_text("".join(f"{line}\n" for line in sorted(promised() | offered())), encoding="utf-8")
