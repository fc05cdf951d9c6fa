"""A user's positions in a city."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from uavgym.core.engine.compiling import kernel
from uavgym.core.layout import Array
from uavgym.files.positions import Placed, Positions, Scene
from uavgym.physics.city.model import City
from uavgym.scenarios.cities.config import CityConfig, has_city
from uavgym.scenarios.cities.queries import move_outdoors


def loaded_city(config: object) -> City | None:
    return config.loaded_city() if isinstance(config, CityConfig) else None


def settle(
    table: Positions, placed: Placed[Any], instances: Iterable[dict[str, Any]], on_ground: bool = True
) -> Iterator[tuple[dict[str, Any], Scene]]:
    """Each seed's random instance with its scene. A loaded map is shifted so that the points keep their places on it.

    Args:
        table: The table, which is told how many points were moved.
        placed: What `table.place` gave.
        instances: The random instance of each seed.
        on_ground: Whether a point inside a building is moved into the open.
    """
    config = placed.config
    moves = []
    for instance, scene in zip(instances, placed.scenes, strict=True):
        if loaded_city(config) is not None:
            instance["channel_draws"] = config.window_at(instance["channel_draws"], *scene.origin)

        if has_city(config) and on_ground:
            paths = _all_outdoors(config.record, instance["channel_draws"], np.ascontiguousarray(scene.paths))
            moves.append(np.linalg.norm(paths - scene.paths, axis=2).max(axis=0))
            scene = scene._replace(paths=paths)
        yield instance, scene

    note_moves(table, np.array(moves))


def note_moves(table: Positions, distances: Array) -> None:
    """Tell of the points that left a building. `distances` has a row for each instance."""
    moved = distances[distances > 0]
    if len(moved):
        count = f"{len(moved) / len(distances):.3g} of an instance's {distances.shape[1]:,} points"
        how_far = f"by {moved.mean():.1f} m on average and {moved.max():.1f} m at most"
        table.note(f"{count} lie inside buildings, and are moved into the open, {how_far}")


@kernel
def _all_outdoors(config: CityConfig, draws: Array, paths: Array) -> Array:
    moved = np.empty_like(paths)
    for t in range(paths.shape[0]):
        for i in range(paths.shape[1]):
            moved[t, i, 0], moved[t, i, 1] = move_outdoors(config, draws, paths[t, i, 0], paths[t, i, 1])
    return moved
