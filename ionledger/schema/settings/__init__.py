"""The settings: what the user gave, resolved with the defaults into one validated object."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from ionledger.schema.errors import SettingsError, suggest
from ionledger.schema.settings.compare import CompareSettings
from ionledger.schema.settings.cterm import CtermSettings
from ionledger.schema.settings.infer import InferSettings
from ionledger.schema.settings.quantify import QuantifySettings
from ionledger.schema.settings.reconstruct import ReconstructSettings
from ionledger.schema.settings.search import SearchSettings
from ionledger.schema.settings.section import Section
from ionledger.schema.settings.transfer import TransferSettings
from ionledger.schema.store import Store

# What the user gave, by dotted key, such as {"search.method": "closed"}.
Given = dict[str, Any]


class Settings(Section):
    """Settings of the whole analysis."""

    seed: int = Field(0, ge=0)
    """Seeds every random choice: folds, permutations and samples."""
    memory_gb: float = Field(4.0, ge=0.25)
    """The memory that an analysis aims to stay within, by working in chunks. It changes no result."""

    reconstruct: ReconstructSettings = Field(default_factory=ReconstructSettings)
    cterm: CtermSettings = Field(default_factory=CtermSettings)
    search: SearchSettings = Field(default_factory=SearchSettings)
    quantify: QuantifySettings = Field(default_factory=QuantifySettings)
    infer: InferSettings = Field(default_factory=InferSettings)
    transfer: TransferSettings = Field(default_factory=TransferSettings)
    compare: CompareSettings = Field(default_factory=CompareSettings)


def resolve(given: Mapping[str, Any]) -> Settings:
    """Complete settings from those given, as dotted keys or nested. Refuses an unknown key or a bad value."""
    nested: dict[str, Any] = {}
    for key, value in flatten(given).items():
        check_key(key)
        *sections, name = key.split(".")
        place = nested
        for section in sections:
            place = place.setdefault(section, {})
        place[name] = value
    try:
        return Settings.model_validate(nested)
    except ValidationError as errors:
        error = errors.errors()[0]
        key = ".".join(part for part in error["loc"] if isinstance(part, str))
        reason = error["msg"].removeprefix("Value error, ").rstrip(".")
        shown = "" if isinstance(error["input"], dict) else f" = {json.dumps(error['input'], default=str)}"
        raise SettingsError(f"Bad setting {key}{shown}: {reason}{'' if reason.endswith('?') else '.'}") from None


def check_key(key: str) -> None:
    keys = list(known_keys())
    if key not in keys:
        elsewhere = [known for known in keys if known.rpartition(".")[2] == key.rpartition(".")[2]]
        advice = f"Did you mean '{elsewhere[0]}'?" if len(elsewhere) == 1 else suggest(key, keys)
        raise SettingsError(f"Unknown setting '{key}'.", advice)


def known_keys(model: type[BaseModel] = Settings, prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            yield from known_keys(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name


def flatten(settings: Mapping[str, Any], prefix: str = "") -> Given:
    flat: Given = {}
    for key, value in settings.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def parse_toml(text: str, origin: str) -> Given:
    try:
        return flatten(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(
            f"{origin} is not valid TOML: {error}.", 'Text needs straight quotes, as in: method = "closed"'
        ) from None


def parse_assignment(assignment: str) -> Given:
    """From `section.key=value`, where the value is TOML or else plain text."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals:
        raise SettingsError(f"Cannot read the setting '{assignment}'.", "Write it as section.key=value.")
    try:
        return flatten({key: tomllib.loads(f"value = {text}")["value"]})
    except tomllib.TOMLDecodeError:
        return {key: text}


def stored_given(store: Store) -> Given:
    return {key: json.loads(value) for key, value in store.rows("SELECT key, value FROM settings ORDER BY key")}


def store_given(store: Store, given: Given) -> None:
    """Keeps the given settings as they were validated, so that SQL can rely on their types."""
    validated = flatten(resolve(given).model_dump(mode="json"))
    store.execute("DELETE FROM settings")
    for key in sorted(given):
        store.execute("INSERT INTO settings VALUES (?, ?)", [key, json.dumps(validated[key])])
