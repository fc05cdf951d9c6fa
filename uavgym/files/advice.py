"""A refusal that knows ways out. `positions/trials.py` tries each, so that a message offers only those that work."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from uavgym.files.decoding import FileError


class Mend(NamedTuple):
    """A change to the user's request.

    Attributes:
        purpose: What it does, as words that can follow "to".
        options: The options of `read_instances` to change.
        settings: The scenario's settings to change.
    """

    purpose: str
    options: Mapping[str, Any] = {}
    settings: Mapping[str, Any] = {}

    def then(self, other: "Mend") -> "Mend":
        """Both changes as one."""
        options = changed(self.options, other.options)
        return Mend(f"{self.purpose}, and to {other.purpose}", options, {**self.settings, **other.settings})

    def does_the_same_as(self, other: "Mend") -> bool:
        return (self.options, self.settings) == (other.options, other.settings)


class Refusal(FileError):
    """Bad input, with the changes that would get past it. The best comes first."""

    def __init__(self, cause: object, mends: Sequence[Mend] = ()) -> None:
        super().__init__(str(cause), list(mends))
        self.cause = str(cause)
        self.mends = list(mends)

    def __str__(self) -> str:
        lines = [self.cause]
        for mend in self.mends:
            keywords = ", ".join(f"{name}={value!r}" for name, value in {**mend.options, **mend.settings}.items())
            lines += [f"To {mend.purpose}, call it with:", f"    {keywords}"]
        return "\n".join(lines)


def changed(options: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`options` with `changes` on top. Named columns add up."""
    merged = {**options, **changes}
    if "columns" in changes:
        merged["columns"] = {**options.get("columns", {}), **changes["columns"]}
    return merged
