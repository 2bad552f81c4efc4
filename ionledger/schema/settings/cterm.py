"""The section [cterm]."""

import hashlib
import re
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator

from ionledger.schema.settings.section import Section

MAX_MODEL_BYTES = 64 << 20


class ModelFile(NamedTuple):
    """A model's path, and the checksum of its content when it was last seen."""

    path: Path
    sha256: str  # empty if it has never been seen

    @staticmethod
    def parse(text: str) -> "ModelFile":
        found = re.fullmatch(r"(.*)#sha256=([0-9a-f]{64})", text, re.DOTALL)
        return ModelFile(Path(found[1]), found[2]) if found else ModelFile(Path(text), "")

    def content(self) -> bytes | None:
        """What the file holds now, or None if that is not an ordinary, readable file of a model's size."""
        try:
            return (
                self.path.read_bytes() if self.path.is_file() and self.path.stat().st_size <= MAX_MODEL_BYTES else None
            )
        except OSError:
            return None


def _with_checksum(text: str) -> str:
    """The store keeps the checksum with the path, so that its results stay current after the file has gone."""
    if not text:
        return text
    file = ModelFile.parse(text)
    if (content := file.content()) is None:
        return text
    return f"{file.path.absolute()}#sha256={hashlib.sha256(content).hexdigest()}"


class CtermSettings(Section):
    """How each spectrum's C-terminal residue is called."""

    model: Literal["extended", "rkdecider"] = "extended"
    """Whose calls the search uses: `extended`, or `rkdecider` as published. `cterm_calls` holds those of both."""
    model_file: Annotated[str, AfterValidator(_with_checksum)] = ""
    """The path of a file from `train-cterm`, to use in place of the shipped models. The store adds its checksum."""
