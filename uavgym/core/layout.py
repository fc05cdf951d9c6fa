"""Layouts: named tuples of arrays whose shapes follow the config.

A scenario declares its instance, plan, state, action and observation as layouts. The core allocates them,
checks what users pass against them, and documents them. A state may nest other layouts.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeAlias, TypeVar, cast, get_type_hints

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from uavgym.core.config import Config
from uavgym.core.engine.limits import allocating
from uavgym.core.errors import InputError, require_known

Array: TypeAlias = NDArray[Any]
Layout: TypeAlias = Any  # one of a scenario's own named tuples, whose fields the core does not know
L = TypeVar("L")

MAX_MAGNITUDE = 1e15  # of a number in an instance or plan; the kernels' powers of it stay finite


class Shape:
    """Annotates an array of a layout.

    Args:
        dims: Each is a number, or the name of a config field or property. No dims make a 0-d array.
        doc: What the array holds, with its unit.
        dtype: The type of its elements. Actions and observations ignore it.
        absent: Makes the array optional, and is the value that fills it when it is left out.

    Example:
        >>> class Instance(NamedTuple):
        ...     users: Annotated[Array, Shape("num_users", 2, doc="Positions, m")]
    """

    def __init__(
        self, *dims: int | str, doc: str = "", dtype: DTypeLike = np.float64, absent: float | None = None
    ) -> None:
        self.dims = dims
        self.doc = doc
        self.dtype = np.dtype(dtype)
        self.absent = absent

    def __call__(self, config: Config) -> tuple[int, ...]:
        return tuple(getattr(config, dim) if isinstance(dim, str) else dim for dim in self.dims)


def shapes(layout: Any) -> dict[str, Shape]:
    """The Shape of each array of a layout, in order."""
    return _parts(layout)


@cache
def _parts(layout: Any) -> dict[str, Any]:
    """For each field, its Shape or the layout that it nests."""
    hints = get_type_hints(layout, include_extras=True)
    return {name: hint if hasattr(hint, "_fields") else hint.__metadata__[0] for name, hint in hints.items()}


def allocate(layout: type[L], config: Config, *batch: int) -> L:
    """Fresh arrays for one episode, or for a batch along a leading axis: zero, or absent if optional."""
    needed = math.prod(batch) * num_bytes(layout, config)
    arrays = []
    with allocating(f"the {layout.__name__.lower()}", needed, "lower the counts or num_steps"):
        for part in _parts(cast(type, layout)).values():
            if isinstance(part, Shape):
                arrays.append(np.full((*batch, *part(config)), part.absent or 0, part.dtype))
            else:
                arrays.append(allocate(part, config, *batch))
    return layout(*arrays)


def num_bytes(layout: type, config: Config) -> int:
    """The memory that one episode's arrays take."""
    total = 0
    for part in _parts(layout).values():
        if isinstance(part, Shape):
            total += math.prod(part(config)) * part.dtype.itemsize
        else:
            total += num_bytes(part, config)
    return total


def select_row(arrays: Layout, b: int) -> Layout:
    """Views of one episode in the arrays of a batch."""
    return type(arrays)(*(select_row(part, b) if isinstance(part, tuple) else part[b, ...] for part in arrays))


def flat_size(layout: type, config: Config) -> int:
    """The length of a layout's arrays laid end to end."""
    return sum(math.prod(shape(config)) for shape in shapes(layout).values())


def split(layout: type[L], config: Config, flat: Array) -> L:
    """Views of the blocks along the last axis of `flat`."""
    sizes = [shape(config) for shape in shapes(layout).values()]
    ends = np.cumsum([math.prod(size) for size in sizes])
    blocks = np.split(flat, ends[:-1], axis=-1)
    return layout(*(block.reshape(flat.shape[:-1] + size) for block, size in zip(blocks, sizes, strict=True)))


def indices(layout: type[L], config: Config) -> L:
    """The place of every element of every block in the flat vector."""
    return split(layout, config, np.arange(flat_size(layout, config)))


def to_mapping(arrays: Layout) -> dict[str, Any]:
    """Copies of one episode's arrays as users get them: 0-d arrays as numbers, absent ones left out."""
    mapping = {}
    for name, shape in shapes(type(arrays)).items():
        array = np.array(getattr(arrays, name))
        if not _is_absent(array, shape):
            mapping[name] = array if array.ndim else array.item()
    return mapping


def _is_absent(array: Array, shape: Shape) -> bool:
    if shape.absent is None:
        return False
    return bool((np.isnan(array) if math.isnan(shape.absent) else array == shape.absent).all())


def from_mapping(layout: type[L], config: Config, mapping: Mapping[str, Any]) -> L:
    """Checked copies of a user's lists or arrays."""
    kind = layout.__name__.lower()
    expected = shapes(layout)
    if not isinstance(mapping, Mapping):
        raise InputError(f"the {kind} must be a mapping of {', '.join(expected)}, not {type(mapping).__name__}")
    require_known(f"{kind} key", mapping, expected)

    arrays = []
    for name, shape in expected.items():
        if mapping.get(name) is not None:
            arrays.append(_checked(f"{kind}[{name!r}]", mapping[name], shape, config))
        elif shape.absent is not None:
            arrays.append(np.full(shape(config), shape.absent, shape.dtype))
        else:
            raise InputError(f"the {kind} lacks {name!r}: {shape.doc}")
    return layout(*arrays)


def counts(layout: type, mapping: Mapping[str, Any]) -> dict[str, int]:
    """The sizes that a user's arrays give to a layout's named dimensions. Malformed arrays give none."""
    found: dict[str, int] = {}
    for name, shape in shapes(layout).items():
        try:
            actual = np.shape(mapping[name])
        except (KeyError, TypeError, ValueError, IndexError):
            continue

        if len(actual) == len(shape.dims) or actual == (0,):
            for dim, size in zip(shape.dims, actual, strict=False):
                if isinstance(dim, str):
                    found.setdefault(dim, size)
    return found


def _checked(label: str, value: ArrayLike, shape: Shape, config: Config) -> Array:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{label} has rows of different lengths") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{label} must hold numbers only")

    size = shape(config)
    if array.size == 0 == math.prod(size):
        array = array.reshape(size)
    if array.shape != size:
        raise InputError(_misfit(label, array.shape, shape, config))
    if not (np.abs(array) <= MAX_MAGNITUDE).all():
        raise InputError(f"{label} holds NaN, infinity or a number beyond {MAX_MAGNITUDE:g}")

    converted = np.array(array, shape.dtype, order="C")
    if shape.dtype.kind == "i" and (converted != array).any():
        raise InputError(f"{label} must hold whole numbers up to {np.iinfo(shape.dtype.name).max}")
    return converted


def _misfit(label: str, actual: tuple[int, ...], shape: Shape, config: Config) -> str:
    size = shape(config)
    needed = ", ".join(f"{d}={n}" if isinstance(d, str) else str(n) for d, n in zip(shape.dims, size, strict=True))
    message = f"{label} has shape {actual}, but the config needs ({needed})"

    if len(actual) == len(size) or actual == (0,):
        for dim, has, needs in zip(shape.dims, actual, size, strict=False):
            if has != needs and dim in type(config).model_fields:
                return f"{message}: set {dim}={has}"
    return message
