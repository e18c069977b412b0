"""From Python's values to the structs of the header, in which zero means the default."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._abi import Array, Error, constant, lib, new_struct

Side = Literal["left", "right", "bottom", "top", "back", "front"]
SIDES: tuple[Side, ...] = ("left", "right", "bottom", "top", "back", "front")

CollisionFunction = Callable[[tuple[float, ...], float, float, float], float]


@dataclass(frozen=True)
class Viscosity:
    """μ = reference (T / temperature)^exponent."""

    reference: float
    temperature: float
    exponent: float


@dataclass(frozen=True, kw_only=True)
class Inflow:
    """A reservoir in equilibrium, with two of density, pressure and temperature."""

    density: float | None = None
    pressure: float | None = None
    temperature: float | None = None
    velocity: float | Sequence[float] = 0.0


@dataclass(frozen=True, kw_only=True)
class Wall:
    """A wall that re-emits the fraction `accommodation` diffusely. The host treats it as a mirror."""

    temperature: float
    velocity: Sequence[float] = (0.0, 0.0)
    accommodation: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Pressure:
    """Holds the static pressure on the face, at any velocity. Gas enters at `temperature`."""

    pressure: float
    temperature: float


Boundary = Literal["outflow", "periodic", "neighbour", "symmetry", "vacuum"] | Inflow | Wall | Pressure


def given(**settings: float | None) -> dict[str, float]:
    """The settings that are not None. A zero is refused, since the library would take its default."""
    for name, value in settings.items():
        if value == 0:
            raise Error(f"{name} must be positive, but is 0")
    return {name: value for name, value in settings.items() if value is not None}


def three_components(vector: ArrayLike, what: str) -> Array:
    components = np.atleast_1d(np.asarray(vector, dtype=np.float64))
    if components.ndim > 1 or len(components) > 3:
        raise Error(f"{what} has the shape {components.shape}, but takes at most 3 components")
    return np.pad(components, (0, 3 - len(components)))


def boundary_struct(boundary: Boundary) -> Any:
    if isinstance(boundary, Pressure):
        values = given(pressure=boundary.pressure, temperature=boundary.temperature)
        return new_struct("rarefy_boundary", kind=lib.RAREFY_BOUNDARY_PRESSURE, **values)
    if isinstance(boundary, Inflow):
        if 0 in (boundary.density, boundary.pressure):
            raise Error(
                'the density and pressure of an inflow must be positive; if nothing enters, use "vacuum"'
            )
        values = given(density=boundary.density, pressure=boundary.pressure, temperature=boundary.temperature)
        kind = lib.RAREFY_BOUNDARY_INFLOW
    elif isinstance(boundary, Wall):
        if not 0 <= boundary.accommodation <= 1:
            raise Error(f"the accommodation {boundary.accommodation} is outside [0, 1]")
        values = given(temperature=boundary.temperature) | {"specular_share": 1 - boundary.accommodation}
        kind = lib.RAREFY_BOUNDARY_WALL
    else:
        return new_struct("rarefy_boundary", kind=boundary_kind(boundary))
    velocity = list(three_components(boundary.velocity, "the velocity of a boundary"))
    return new_struct("rarefy_boundary", kind=kind, velocity=velocity, **values)


def boundary_kind(name: str) -> int:
    kind = constant("BOUNDARY", name, "a boundary")
    if kind in (lib.RAREFY_BOUNDARY_INFLOW, lib.RAREFY_BOUNDARY_WALL, lib.RAREFY_BOUNDARY_PRESSURE):
        raise Error(f"the boundary {name!r} has values: give a rarefy.{name.capitalize()}")
    return kind


def stretches(faces: range | Sequence[range] | None, side: tuple[int, ...]) -> list[tuple[int, int]]:
    """The first face and the count of each row that `faces` picks from a side of this shape."""
    if faces is None:
        return [(0, lib.RAREFY_ALL_FACES)]
    ranges = [faces] if isinstance(faces, range) else list(faces)
    if len(ranges) != len(side) or not all(isinstance(along, range) for along in ranges):
        raise Error(f"faces is {faces}, but takes a range for each axis of a side of the shape {side}")
    if any(along.step != 1 for along in ranges):
        raise Error(f"faces is {faces}, but must count up by 1")
    if len(side) == 1:
        return [(ranges[0].start, len(ranges[0]))]
    # The library sees the rows end to end, so it cannot tell that one runs over.
    if not all(0 <= along.start <= along.stop <= count for along, count in zip(ranges, side, strict=True)):
        raise Error(f"faces is {faces}, but the side has the shape {side}")
    columns, rows = ranges
    return [(row * side[0] + columns.start, len(columns)) for row in rows]


def mesh_edges(x: ArrayLike, y: ArrayLike | None, z: ArrayLike | None) -> list[Array]:
    if y is None and z is not None:
        raise Error("a mesh with z needs y too")
    axes = [np.array(edges, dtype=np.float64) for edges in [x, y, z][: 3 - (y is None) - (z is None)]]
    for name, edges in zip("xyz", axes, strict=False):
        if edges.ndim != 1 or edges.size == 0:
            raise Error(f"{name} must be a list of cell edges, but has the shape {edges.shape}")
    return axes


def velocity_fields(
    ranges: ArrayLike | None, points: int | Sequence[int] | None, resolved: int
) -> dict[str, list[float]]:
    """One range or count serves each resolved axis."""
    fields: dict[str, list[float]] = {}
    if ranges is not None:
        ends = np.asarray(ranges, dtype=np.float64)
        ends = np.tile(ends, (resolved, 1)) if ends.ndim == 1 else ends
        if ends.shape not in ((1, 2), (2, 2), (3, 2)) or not np.all(ends[:, 0] < ends[:, 1]):
            raise Error(f"velocity_range is {ranges}, but must be a rising pair, or one for each axis")
        fields |= {"velocity_lower": list(ends[:, 0]), "velocity_upper": list(ends[:, 1])}
    if points is not None:
        counts = np.asarray(points)
        if counts.ndim > 1 or counts.size > 3 or np.any(counts <= 0):
            raise Error(f"velocity_points is {points}, but must be a positive count, or one for each axis")
        fields["velocity_points"] = counts.tolist() if counts.ndim else [counts.item()] * resolved
    return fields
