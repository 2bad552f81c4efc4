"""The JSON file that holds trained models, and the checks that a user's file must pass."""

import json
import re
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ionledger.analysis.cterm import cleavages, endings
from ionledger.analysis.cterm.extended import Extended
from ionledger.analysis.cterm.network import Network
from ionledger.analysis.cterm.resolution import RESOLUTIONS, ResolutionName
from ionledger.analysis.cterm.rkdecider import HIGHEST_CHARGE, RKDecider, Tree
from ionledger.schema.errors import InputError

_SHIPPED = {"low": "ion_trap.json", "high": "hcd.json"}
_TRAIN_AGAIN = "Make it again with `ionledger train-cterm`."

Weight = Annotated[float, Field(ge=-1e4, le=1e4)]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Weights(_Part):
    hidden: list[list[Weight]]
    output: list[Weight] = Field(min_length=2)

    @staticmethod
    def of(network: Network) -> "Weights":
        hidden, output = (each.astype(float).round(3).tolist() for each in (network.hidden, network.output))
        return Weights(hidden=hidden, output=output)

    def network(self, n_features: int) -> Network:
        if len(self.hidden) != n_features + 1 or any(len(row) != len(self.output) - 1 for row in self.hidden):
            raise ValueError(f"a network does not have the shape for {n_features} features")
        return Network(np.array(self.hidden, np.float32), np.array(self.output, np.float32))


class Rules(_Part):
    charge: int = Field(ge=1, le=HIGHEST_CHARGE)
    ends_in_r: list[str]
    ends_in_k: list[str]


class Fit(_Part):
    """Both models, as trained on one set of spectra."""

    rkdecider: list[Rules] = Field(min_length=1)
    cleavages: Weights
    endings: Weights

    @cached_property
    def decider(self) -> RKDecider:
        return RKDecider(
            {each.charge: (Tree.parse(each.ends_in_r), Tree.parse(each.ends_in_k)) for each in self.rkdecider}
        )

    def extended(self, resolution: ResolutionName) -> Extended:
        networks = self.cleavages.network(cleavages.N_FEATURES), self.endings.network(endings.N_FEATURES)
        return Extended(RESOLUTIONS[resolution], *networks)


class Fold(_Part):
    """Some of the training spectra, by their marks, and a fit that saw neither them nor their peptides."""

    marks: list[tuple[float, float]]
    fit: Fit


class Trained(_Part):
    """The models for one resolution. `fit` saw all the spectra, so it scores only others."""

    trained_on: list[str]
    fit: Fit
    folds: list[Fold] = Field(max_length=20)


class Models(_Part):
    format: Literal["ionledger C-terminus models 1"]
    resolutions: dict[ResolutionName, Trained] = Field(min_length=1)

    @staticmethod
    def of(resolutions: dict[ResolutionName, Trained]) -> "Models":
        return Models(format="ionledger C-terminus models 1", resolutions=resolutions)

    def as_text(self) -> str:
        """JSON with a line for each rule and for each row of numbers."""
        text = json.dumps(self.model_dump(mode="json"), indent=0, separators=(",", ":"))
        return re.sub(r"\[\n[-\d][-\d.e,\n]*\]", lambda numbers: numbers[0].replace("\n", ""), text) + "\n"


def parse_models(content: bytes, path: Path) -> Models:
    """Checks every part now, so that nothing can fail later on a worker."""
    try:
        models = Models.model_validate_json(content.removeprefix(b"\xef\xbb\xbf"))
        for resolution, trained in models.resolutions.items():
            for fit in (trained.fit, *(fold.fit for fold in trained.folds)):
                _ = fit.decider, fit.extended(resolution)
    except ValidationError as errors:
        first = errors.errors()[0]
        cause = ": ".join(filter(None, [".".join(str(part)[:40] for part in first["loc"]), first["msg"]]))
        raise InputError(f"{path} is not a C-terminus model for this version ({cause}).", _TRAIN_AGAIN) from None
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}.", _TRAIN_AGAIN) from None
    return models


@cache
def shipped(resolution: ResolutionName) -> Trained:
    content = (Path(__file__).with_name("models") / _SHIPPED[resolution]).read_bytes()
    return Models.model_validate_json(content).resolutions[resolution]
