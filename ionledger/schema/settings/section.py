"""What every section of the settings has in common."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Literal, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, field_validator


class Section(BaseModel):
    """A group of settings. The docstring under each field is its entry in the manual.

    Fields hold what TOML can hold. A validator's ValueError is shown to the user after the setting's name.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, use_attribute_docstrings=True, allow_inf_nan=False
    )

    @field_validator("*", mode="before")
    @classmethod
    def _one_value_for_a_list(cls, value: Any, info: ValidationInfo) -> Any:
        expects_list = get_origin(cls.model_fields[info.field_name or ""].annotation) in (list, tuple)
        return [value] if expects_list and not isinstance(value, list | tuple) else value


@dataclass(frozen=True)
class Tolerance:
    """How far an observed m/z may lie, either way, from the expected one."""

    amount: float
    unit: Literal["ppm", "Da"]

    @staticmethod
    def parse(text: str) -> "Tolerance":
        found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(ppm|da)\s*", text, re.IGNORECASE)
        if not found or float(found[1]) == 0:
            raise ValueError(f"'{text}' is not a tolerance. Write an amount and its unit, as in '20 ppm' or '0.5 Da'.")
        return Tolerance(float(found[1]), "ppm" if found[2].lower() == "ppm" else "Da")

    @property
    def relative(self) -> float:
        """With `absolute`, the form that kernels take: the half-width at `mz` is `relative * mz + absolute`."""
        return self.amount * 1e-6 if self.unit == "ppm" else 0.0

    @property
    def absolute(self) -> float:
        return self.amount if self.unit == "Da" else 0.0

    def __str__(self) -> str:
        return f"{Decimal(format(self.amount, 'g')):f} {self.unit}"  # with no exponent, which `parse` would refuse


def _tolerance_or_auto(text: str) -> str:
    return "auto" if text.strip().lower() == "auto" else str(Tolerance.parse(text))


ToleranceText = Annotated[str, AfterValidator(lambda text: str(Tolerance.parse(text)))]
ToleranceOrAuto = Annotated[str, AfterValidator(_tolerance_or_auto)]
