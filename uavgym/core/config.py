"""Validated, frozen settings, and the form in which kernels read them."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator
from pydantic_core import ErrorDetails

from uavgym.core.engine.interpreting import INTERPRETED, Record
from uavgym.core.errors import InputError, unknown

Source: TypeAlias = Literal["paper", "calibrated", "assumed", "interface"]


def setting(default: Any, unit: str, source: Source, description: str, **limits: Any) -> Any:
    """Declare a field of a config.

    Args:
        default: Its value in the preset "paper".
        unit: Its unit, or "".
        source: Where the default comes from: "paper", "calibrated" or "assumed". "interface" marks a setting that
            changes only how a policy talks to the environment, and neither an instance nor the score of a plan.
        description: What it means, for the manual and `python train.py list`.
        limits: Its range, as pydantic's `gt`, `ge`, `lt` and `le`.

    Example:
        >>> class MyConfig(Config):
        ...     altitude: float = setting(100.0, "m", "paper", "Height of the UAV", gt=0)
    """
    return Field(default, description=description, json_schema_extra={"unit": unit, "source": source}, **limits)


class Settings(BaseModel):
    """Frozen values with ranges: the base of configs, baseline options and training recipes."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, values: Mapping[str, Any], kind: str = "setting") -> Self:
        """Validate `values`, or raise an InputError that names each bad one as a `kind`."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            raise InputError("; ".join(cls._explain(fault, kind) for fault in error.errors())) from None

    def replace(self, **values: Any) -> Self:
        """A validated copy with some values changed."""
        return self.parse(self.model_dump() | values)

    def _require_order(self, *pairs: tuple[str, str]) -> None:
        for low, high in pairs:
            if getattr(self, low) > getattr(self, high):
                raise ValueError(f"{low}={getattr(self, low)} must not exceed {high}={getattr(self, high)}")

    @field_validator("*", mode="before")
    @classmethod
    def _plain(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation in (int, float):
            raise ValueError("input should be a number")
        return value

    @classmethod
    def _explain(cls, fault: ErrorDetails, kind: str) -> str:
        name = ".".join(map(str, fault["loc"]))
        if fault["type"] == "extra_forbidden":
            return str(unknown(kind, name, cls.model_fields))

        reason = fault["msg"].removeprefix("Value error, ")
        if not name:  # a clash of several values, whose message names them
            return reason
        return f"{kind} {name}={fault['input']!r}: {reason[0].lower()}{reason[1:]}"


class Config(Settings):
    """The base of every scenario's config. Fields are declared with `setting`; derived values are properties."""

    num_steps: int = setting(1, "", "assumed", "Steps in an episode", ge=1, le=100_000)
    reward: Literal["paper", "shaped"] = setting(
        "paper", "", "interface", "The paper's objective, or the training reward with its constraint penalty"
    )

    @property
    def record(self) -> Self:
        """This config as kernels take it: a NumPy record of its int, float and bool fields and its properties.

        A property may also be an array, of a shape that no setting changes.
        """
        return _record(self)

    def problem(self) -> dict[str, Any]:
        """The settings that pose the problem. Two results may be compared only if these are equal."""
        return self.model_dump(exclude=set(self.interface_settings()))

    def interface_for(self, asked: Self) -> dict[str, Any]:
        """The settings under which a policy that was made for this config flies the problem of `asked`."""
        return {name: getattr(self, name) for name in self.interface_settings() if name != "reward"}

    @classmethod
    def interface_settings(cls) -> list[str]:
        """The fields that change neither the instance nor the score."""
        return [name for name in cls.model_fields if cls.describe(name)["source"] == "interface"]

    @classmethod
    def describe(cls, name: str) -> dict[str, Any]:
        """A field's default, unit, source and description."""
        field = cls.model_fields[name]
        extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
        plain = {"default": field.default, "unit": "", "source": "assumed", "description": field.description}
        return plain | extra


def forget_records() -> None:
    """Have every record made afresh, since something that a config's properties read may have changed."""
    _record.cache_clear()


@lru_cache(maxsize=64)
def _record(config: Config) -> Any:
    cls = type(config)
    names = [name for name, field in cls.model_fields.items() if field.annotation in (int, float, bool)]
    for base in cls.__mro__[: cls.__mro__.index(Config)]:
        names += [name for name, member in vars(base).items() if isinstance(member, property)]

    values = {name: np.asarray(getattr(config, name)) for name in names}
    dtype = np.dtype([(name, value.dtype, value.shape) for name, value in values.items()], align=True)
    records: np.ndarray = np.rec.array([tuple(values.values())], dtype=dtype)
    if INTERPRETED:
        records = np.asarray(records).view((Record, dtype))
    records.flags.writeable = False  # kernels trust its counts to be those of their arrays
    return records[0]
