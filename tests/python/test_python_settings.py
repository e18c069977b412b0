"""Each setting, setter and getter of the Python package, and the order of its axes."""

import dataclasses
import math
import pickle
import re
import sys
import tomllib
import typing

import numpy as np
import pytest

import rarefy
from rarefy import Host, Inflow, Solver, Status, Wall
from support import CONSTANTS, FUNCTIONS, ROOT, SOD, STRUCTS, run

X, Y = np.array([0, 1, 3, 4, 8.0]), np.array([0, 2, 3.0])
GAS = {"gamma": 2, "collision_time": 1}
INSTANT = 1e-7


def at_rest(*shape):
    """Unit density and temperature, for γ = 2."""
    return np.multiply.outer([1.0, *[0.0] * len(shape), 1.0], np.ones(shape))


def resting_host():
    def advance(_, dt):
        host.fluxes[0][1] = host.fluxes[1][2] = dt

    host = Host(at_rest(4, 2), advance, [np.zeros((4, 5, 2)), np.zeros((4, 4, 3))])
    return host


def test_the_package_reaches_the_whole_header():
    source = "".join(file.read_text() for file in (ROOT / "python/rarefy").glob("*.py"))
    assert [name for name in FUNCTIONS if not re.search(rf"lib\.{name}\b", source)] == []
    # Edges say all that the ends do, and a closure all that a context does.
    unneeded = {"lower", "upper", "context", "collision_context"}
    fields = {field for fields in STRUCTS.values() for field in fields} - unneeded
    assert [field for field in fields if not re.search(rf"\b{field}\b", source)] == []
    assert [field.name for field in dataclasses.fields(rarefy.Info)] == STRUCTS["rarefy_info"][1:]

    hints = typing.get_type_hints(Solver.__init__)
    families = {"ERROR": Status.__members__, "REQUEST": rarefy.Request.__members__}
    for family, name in [
        ("MODEL",) * 2,
        ("POINTS",) * 2,
        ("SCHEME",) * 2,
        ("SIMD",) * 2,
        ("PRECISION",) * 2,
        ("GRID", "velocity_grid"),
    ]:
        families[family] = [
            choice.upper().replace("-", "_") for choice in typing.get_args(hints[name.lower()])
        ]
    for family, names in families.items():
        prefix = f"RAREFY_{family}_"
        assert {prefix + name for name in names} == {name for name in CONSTANTS if name.startswith(prefix)}


def test_the_version_is_the_crates():
    assert rarefy.__version__ == tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]


def test_the_example_checks_itself(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "python"))
    example = ROOT / "python/examples/finite_volume.py"
    assert "L1 error" in run(sys.executable, example, SOD)
    with pytest.raises(AssertionError, match="L1 error"):
        run(sys.executable, example, SOD.with_name("sod-1e-3.csv"))


def test_nodes_and_velocities_are_indexed_x_first():
    solver = Solver(X, Y, **GAS, points="lobatto", order=3, velocity_range=[-9, 9], velocity_points=[40, 32])
    x, y = solver.get_field("x", "nodes"), solver.get_field("y", "nodes")
    assert x.shape == (4, 2, 3, 3)
    assert (x[1, 0, :, 0], y[1, 0, 0, :]) == (pytest.approx([1, 2, 3]), pytest.approx([0, 1, 2]))
    density = 1 + x + 10 * y
    solver.start(Host(np.multiply.outer([1, 0.5, -1, 1.625], density)))
    assert solver.get_field("density", "nodes") == pytest.approx(density)
    assert solver.get_field("density") == pytest.approx(density[:, :, 1, 1])

    (vx, wx), (vy, wy) = solver.get_velocities(0), solver.get_velocities(1)
    assert (wx.sum(), wy.sum()) == pytest.approx((18, 18))
    maxwellian = np.exp(-np.add.outer((vx - 0.5) ** 2, (vy + 1) ** 2) / 2) / (2 * np.pi)
    f = solver.get_distribution()
    assert np.abs(f - np.multiply.outer(density, [maxwellian])).max() <= 1e-9
    solver.set_distribution(f * (1 + np.outer(np.sin(vx - 0.5), np.sin(vy + 1))))
    assert solver.get_field("stress_xy", "nodes") == pytest.approx(density / math.e)


def test_each_law_of_the_collision_time():
    times = np.arange(1.0, 9).reshape(4, 2)
    x, y = np.meshgrid((X[1:] + X[:-1]) / 2, (Y[1:] + Y[:-1]) / 2, indexing="ij")
    # The density is 2, the temperature 3 and the pressure 24.
    for settings, expected in [
        ({"collision_time": np.float32(0.5)}, 0.5),
        ({"collision_time": times}, times),
        ({"collision_time": lambda at, rho, T, p: at[0] + 10 * at[1] + rho / T + p}, x + 10 * y + 2 / 3 + 24),
        ({"viscosity": rarefy.Viscosity(5, 12, 0.5)}, 2.5 / 24),
    ]:
        solver = Solver(X, Y, gamma=2, gas_constant=4, **settings)
        solver.start(Host(at_rest(4, 2) * np.reshape([2, 0, 0, 24], (4, 1, 1))))
        assert solver.get_field("collision_time") == pytest.approx(expected)
    solver.set_collision_times(times[::-1])
    assert solver.get_field("collision_time") == pytest.approx(times[::-1])


def test_a_named_gas_and_other_settings():
    with Solver(
        X,
        gas_name="argon",
        model="es-bgk",
        prandtl=0.7,
        simd="scalar",
        velocity_dimensions=2,
        velocity_grid="gauss-legendre",
        velocity_points=6,
        velocity_range=[[-1, 1], [0, 4]],
    ) as solver:
        solver.start(Host(at_rest(4)))
        info, gauss = solver.get_info(), np.polynomial.legendre.leggauss(6)[0]
        assert (info.gamma, info.gas_constant, info.prandtl) == pytest.approx((5 / 3, 208.13, 0.7), rel=1e-4)
        assert (info.simd, info.velocity_points, info.cells, info.nodes) == ("scalar", (6, 6, 1), 4, 8)
        assert solver.get_velocities(1)[0] == pytest.approx(2 + 2 * gauss)
        assert any("velocity" in warning for warning in solver.get_warnings())
    solver.close()
    with pytest.raises(rarefy.Error, match="closed"):
        solver.get_info()


def test_free_molecular_loads_on_a_stretch_of_wall():
    solver = Solver(
        X, Y, gamma=2, collision_time=1e6, boundaries={"left": Wall(temperature=1), "top": "symmetry"}
    )
    solver.set_boundary("top", Wall(temperature=1, velocity=[1e-3, 0], accommodation=0.25), range(1, 3))
    solver.step(resting_host(), 0, INSTANT)
    shear = -0.25e-3 / math.sqrt(2 * math.pi)
    assert solver.get_wall_load("top", "shear") == pytest.approx([0, shear, shear, 0], rel=0.01)
    assert solver.get_wall_load("left", "pressure") == pytest.approx([1, 1], rel=0.01)


def test_an_inflow_effuses():
    inflow = Inflow(density=3, pressure=3)
    solver = Solver(
        X, Y, gamma=2, collision_time=1e6, boundaries={"bottom": inflow}, velocity_grid="half-range"
    )
    solver.step(resting_host(), 0, INSTANT)
    net = np.empty((4, 4, 3))
    solver.get_face_fluxes(1, net)
    assert net[0, :, 0] / INSTANT == pytest.approx(2 / math.sqrt(2 * math.pi), rel=0.01)


def test_sources_add_their_moments():
    solver, host = Solver(X, Y, **GAS, boundaries="periodic"), resting_host()
    rate = np.arange(8.0).reshape(4, 2)

    def gain():
        before = host.state.copy()
        solver.step(host, 0, INSTANT)
        return (host.state - before) / INSTANT

    expected = pytest.approx(np.multiply.outer([1, 0.5, -1, 2.625], rate), abs=1e-3)
    solver.set_source(rate, 2, [0.5, np.full((4, 2), -1)])
    assert gain() == expected
    solver.set_source(np.multiply.outer(rate, np.ones((2, 2))), 2, [0.5, -1])
    assert gain() == expected
    solver.set_source_distribution(solver.get_distribution() * rate[..., None, None, None, None, None])
    assert gain() == pytest.approx(np.multiply.outer([1, 0, 0, 1], rate), abs=1e-3)
    solver.remove_source()
    assert gain() == pytest.approx(0, abs=1e-3)


def test_the_longest_step():
    assert Solver(X, Y, **GAS).max_step(resting_host(), 0.5) == pytest.approx(0.5 / (2 * math.sqrt(2)))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"x": 100}, "list of cell edges"),
        ({"x": []}, "list of cell edges"),
        ({"x": [0, 2, 1]}, "cell 1 in x"),
        ({"gamma": 4}, "gamma must lie in"),
        ({"gas_constant": 0}, "gas_constant must be positive"),
        ({"collision_time": 0}, "collision_time must be positive"),
        ({"collision_time": [1, 2]}, r"shape \(2,\), not \(4,\)"),
        ({"collision_time": None}, "exactly one of"),
        ({"scheme": "berk3"}, "one of .*berk2"),
        ({"order": 3}, "cell means"),
        ({"threads": 0}, "threads must be positive"),
        ({"continuum_tolerance": -1}, "negative"),
        ({"velocity_range": [0, 0]}, "rising pair"),
        ({"velocity_points": 0}, "positive count"),
        ({"boundaries": {"west": "outflow"}}, "one of .*left"),
        ({"boundaries": {"top": Wall(temperature=1)}}, "1D mesh"),
        ({"boundaries": "wall"}, "rarefy.Wall"),
        ({"boundaries": Wall(temperature=1, accommodation=2)}, "accommodation 2"),
        ({"boundaries": Inflow(density=1)}, "exactly two"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(rarefy.Error, match=words) as raised:
        Solver(**{"x": X, **GAS, **settings})
    assert raised.value.status == Status.INPUT


@pytest.mark.parametrize(
    ("host", "words"),
    [
        (Host(at_rest(8)), r"host.state\[0\] has the shape \(8,\), not \(4,\)"),
        (Host(at_rest(4).astype(np.float32)), "float64.*float32"),
        (Host(at_rest(4).astype(np.dtype(float).newbyteorder())), "float64"),
        (Host(at_rest(4).tolist()), "NumPy array.*list"),
        (Host(at_rest(4)[:2]), "2 variables"),
        (Host(np.broadcast_to(1.0, (3, 4))), "read-only"),
        (Host([np.ones(4), np.zeros(8)[::2], np.ones(4)]), "differ in their strides"),
        (Host([np.ones(4)] * 3), "overlap"),
        (Host(at_rest(4), fluxes=at_rest(5)), "one for each axis"),
        (Host(at_rest(4), fluxes=[at_rest(4)]), r"host.fluxes\[0\]\[0\] has the shape"),
        (Host(-at_rest(4)), "cell 0.*density"),
    ],
)
def test_bad_arrays_are_named(host, words):
    with pytest.raises(rarefy.Error, match=words):
        Solver(X, **GAS).start(host)


def test_errors_survive_a_trip_between_processes():
    with pytest.raises(rarefy.Error) as raised:
        Solver(X, **GAS).get_distribution()
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (str(copy), copy.status) == (str(raised.value), Status.CALL_ORDER)
