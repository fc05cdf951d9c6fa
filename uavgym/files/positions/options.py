"""What a user asks of a file of positions."""

import re
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from uavgym.core.config import Settings
from uavgym.core.layout import MAX_MAGNITUDE

_SHORT_NAMES = {"lat": "latitude", "lon": "longitude", "z": "height"}


class Options(Settings):
    """The keywords of `read_instances` that say how positions are read and placed. Its docstring explains them."""

    columns: dict[str, str | int | None] = Field(default_factory=dict)
    sheet: str | None = None
    crs: str | None = None
    origin: tuple[float, float] | Literal["auto"] | None = None
    fit: bool = False
    crop: bool = False
    window: bool = False
    subset: bool = False
    split: Literal["training", "evaluation", "all"] = "evaluation"
    start_time: float | None = Field(None, ge=0)

    @field_validator("columns", mode="wrap")
    @classmethod
    def _check_columns(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> dict[str, Any]:
        try:
            columns = validate(value)
        except ValueError:
            raise ValueError("it must map names such as x to a heading, a number from 1, or None") from None

        columns = {_SHORT_NAMES.get(name.lower(), name.lower()): heading for name, heading in columns.items()}
        if columns.keys() & {"x", "y"} and columns.keys() & {"latitude", "longitude"}:
            raise ValueError("name x and y, or latitude and longitude, but not both")
        return columns

    @field_validator("crs")
    @classmethod
    def _check_crs(cls, value: str | None) -> str | None:
        """Only a code is taken, since the text of a system can name files to load."""
        code = re.fullmatch(r"(?:EPSG:)?([0-9]{4,6})", value or "", re.IGNORECASE)
        if value is not None and code is None:
            raise ValueError("it must be an EPSG code, such as EPSG:32633")
        return f"EPSG:{code[1]}" if code else None

    @field_validator("origin", mode="wrap")
    @classmethod
    def _check_origin(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            origin = validate(value)
        except ValueError:
            raise ValueError("it must be 'auto', or x and y, or a latitude and a longitude") from None
        if isinstance(origin, tuple) and max(map(abs, origin)) > MAX_MAGNITUDE:
            raise ValueError(f"it must lie within ±{MAX_MAGNITUDE:g}")
        return origin

    @property
    def draws_points(self) -> bool:
        """Whether each seed gets points of its own."""
        return self.window or self.subset


class Request(NamedTuple):
    """One call of `read_instances`. `settings` are those that the user gave."""

    options: Options
    settings: Mapping[str, Any]
    seeds: list[int]
