//! Three dimensions, a z velocity on any mesh, and single precision.

use std::f64::consts::TAU;

use crate::support::*;

/// A box of gas at rest between mirrors, with no two sides alike.
pub const BOX: &str = "
gas = { gamma = '5/3', collision_time = 0.1 }
mesh = { x = [0, 1], y = [0, 2], z = [0, 4], cells = [2, 3, 4] }
velocity.points = 8
initial = { density = 1, temperature = 1 }
boundary = { left = 'symmetry', right = 'symmetry', bottom = 'symmetry', top = 'symmetry', back = 'symmetry', front = 'symmetry' }
time.end = 0
";
const PLANAR: &str =
    "density,velocity_x,velocity_y,temperature,pressure,stress_xx,stress_xy,heat_flux_x,heat_flux_y";
const IN_Z: &str = "velocity_z,stress_xz,stress_yy,stress_yz,stress_zz,heat_flux_z";

#[test]
fn the_initial_state_comes_back_on_a_graded_mesh() {
    let settings = "mesh.grading=['s','s','s^2'] initial.density=1+x+2*y+3*z initial.velocity=[0.1,0.2,0.3]";
    for scheme in ["blended", "euler"] {
        let run = run(BOX, &format!("{settings} time.scheme={scheme}"));
        let cells = run.cells();
        assert_eq!(cells.header, format!("x,y,{PLANAR},z,{IN_Z}"));
        let [x, y, z, density, w] = ["x", "y", "z", "density", "velocity_z"].map(|name| cells.column(name));
        for cell in 0..24 {
            let centre = [
                [0.25, 0.75][cell % 2],
                (2 * (cell / 2 % 3) + 1) as f64 / 3.0,
                [0.125, 0.625, 1.625, 3.125][cell / 6],
            ];
            [x[cell], y[cell], z[cell]].into_iter().zip(centre).for_each(|(a, b)| assert_near(a, b, 1e-14));
            assert_near(density[cell], 1.0 + centre[0] + 2.0 * centre[1] + 3.0 * centre[2], 1e-12);
            assert_near(w[cell], 0.3, 1e-14);
        }
        assert_near(run.number("/totals/final/momentum/2"), 0.3 * 76.0, 1e-12);
        assert_near(run.number("/totals/final/energy"), 1.57 * 76.0, 1e-11);
        assert!(
            run.path("fields.vtr").exists()
                && std::fs::read(run.path("plot.png")).unwrap().starts_with(b"\x89PNG")
        );
    }
}

/// In free-molecular flow a wall that slides at U feels the shear −ρU√(θ/2π), and a vacuum takes ρ√(θ/2π).
#[test]
fn each_side_has_its_exact_shears_and_each_rectangle_its_mass_flow() {
    let sides = [
        ("right", "[0,0.1,0.2]", "[[0,'2/3'],[1,3]]", 4.0 / 3.0),
        ("bottom", "[0.1,0,0.2]", "[[0.5,1],[0,3]]", 1.5),
        ("front", "[0.1,0.2,0]", "[[0,0.5],['2/3',2]]", 2.0 / 3.0),
    ];
    let stretches = sides.map(|(side, velocity, range, _)| {
        format!("boundary.{side}=[{{type='vacuum',range={range}}},{{type='wall',velocity={velocity}}}]")
    });
    let run =
        run(BOX, &format!("gas.collision_time=1e6 velocity.points=12 time.end=1e-7 {}", stretches.join(" ")));
    for (side, _, _, area) in sides {
        let number = |path: &str| run.number(&path.replace('*', side));
        assert_near(number("/sides/*/stretches/0/area"), area, 1e-14);
        assert_near(number("/sides/*/stretches/0/mass_flow") * TAU.sqrt(), -area, 1e-3);
        assert_near(number("/sides/*/stretches/1/mass_flow"), 0.0, 1e-13);
        assert_near(number("/walls/*/shear") * TAU.sqrt(), -0.1, 1e-4);
        assert_near(number("/walls/*/second_shear") * TAU.sqrt(), -0.2, 1e-4);
    }
}

/// The host alone has its upwind flux at an inflow, which is ρw for a supersonic stream.
#[test]
fn an_inflow_and_a_source_follow_z_and_the_time() {
    let stream =
        "initial.velocity=[0,0,5] boundary.back={type='inflow',density='1+x*y'} boundary.front=outflow";
    let alone = run(BOX, &format!("{stream} time.scheme=euler time.end=1e-5"));
    assert_near(alone.number("/sides/back/mass_flow"), 15.0, 1e-12);
    assert_near(alone.number("/sides/front/mass_flow"), -10.0, 1e-9);

    for scheme in ["blended", "euler"] {
        let source = "source={rate='z*t',density=1,temperature=1}";
        let run = run(BOX, &format!("{source} time.end=0.1 time.scheme={scheme}"));
        assert_near(run.number("/totals/final/mass"), 8.0 + 16.0 * 0.005, 1e-12);
    }
}

#[test]
fn the_cubic_cavity_is_its_own_mirror_image_and_resumes_bit_for_bit() {
    for scheme in ["blended", "euler"] {
        let settings =
            format!("mesh.cells=[3,2,4] initial.density=1+z*(1-z) output.every=0.1 time.scheme={scheme}");
        let until = |end: f64| Run::new("cavity-3d", &format!("{settings} time.end={end}"));
        let (whole, first) = (until(0.2).done(), until(0.1).done());
        assert_eq!(until(0.2).resuming(&first).done().read("cells.csv"), whole.read("cells.csv"));
        assert_near(whole.number("/totals/final/mass"), 7.0 / 6.0, 1e-12);

        let cells = whole.cells();
        assert!(cells.column("velocity_z")[0] < -1e-3);
        for name in cells.header.split(',').filter(|&name| name != "z") {
            let (values, sign) =
                (cells.column(name), if name.matches('z').count() == 1 { -1.0 } else { 1.0 });
            (0..24).for_each(|cell| {
                assert_near(values[cell], sign * values[cell % 6 + 18 - cell / 6 * 6], 1e-11)
            });
        }
        let thicker = Run::new("cavity-3d", &format!("{settings} mesh.z=[0,2] initial.density=1"))
            .resuming(&first)
            .output();
        assert_fails(&thicker, 2, &["another mesh"]);
    }
}

/// Both plates turn the gas, so the steady detector has only the z velocity to go by.
#[test]
fn plates_that_slide_in_z_bring_the_gas_to_their_speed() {
    let plates = "boundary.left.velocity=[0,0,1e-4] boundary.right.velocity=[0,0,1e-4]";
    let run = run(
        "couette",
        &format!("{plates} mesh.cells=2 mesh.host=finite-volume velocity.points=8 time.steady=1e-2"),
    );
    assert_eq!(run.summary()["status"], "steady");
    assert_eq!(run.cells().header, format!("x,{PLANAR},{IN_Z}"));
    run.cells().column("velocity_z").into_iter().for_each(|w| assert_near(w, 1e-4, 1e-6));
}

/// Each flow varies along z alone, and draws the warning that it does in 1D.
#[test]
fn the_warnings_find_what_is_not_resolved_along_z() {
    let column = "mesh.z=[0,1] mesh.cells=[1,1,8] velocity.points=12 boundary.left=periodic boundary.right=periodic \
                  boundary.bottom=periodic boundary.top=periodic";
    let wall = "boundary.front={type='wall',velocity=[0,0.01,0]} time.end=1";
    let warnings =
        |flow: &str, time: f64| run(BOX, &format!("{column} {flow} gas.collision_time={time}")).warnings();
    assert_eq!(warnings(wall, 0.03), Vec::<String>::new());
    let flows = [
        (
            wall,
            1e-5,
            "the front wall is not resolved near x = 5.0000e-1, y = 1.0000e0, z = 9.3750e-1, so its shear",
        ),
        (
            "initial.velocity=[0,0,'1e-4*sin(2*pi*z)'] time.end=3",
            1e-4,
            "numerical viscosity exceeds the gas's",
        ),
        (
            "boundary.front=outflow boundary.back={type='inflow',density=3} time.end=3",
            1e3,
            "the front outflow feeds gas in",
        ),
        (
            "boundary.front=inflow boundary.back={type='inflow',density=1.1} time.end=3",
            1e-2,
            "the back inflow does not hold",
        ),
        (
            "boundary.front=vacuum mesh.cells=[1,1,2] time.end=60",
            1e9,
            "slower in z than the slowest velocity",
        ),
    ];
    for (flow, time, words) in flows {
        let found = warnings(flow, time).join("\n");
        assert!(found.contains(words) && !found.contains("DG"), "{flow}: {found}");
    }
}

#[test]
fn the_host_is_finite_volume_wherever_the_case_needs_it() {
    let facts = [
        ("cavity-3d", "", ["finite-volume", "mesh z", "velocity grid z", "front            wall"]),
        ("sod", "velocity.precision=single", ["finite-volume", "precision        single", "mesh x", "right"]),
        (
            "sod",
            "mesh.y=[0,1] mesh.z=[0,2] gas.gamma=1.4 mesh.cells=2 velocity.points=8",
            ["finite-volume", "[0.0, 2.0]", "back             inflow", "double"],
        ),
    ];
    for (case, settings, facts) in facts {
        let output = check(case, settings);
        let report = text(&output.stdout) + &text(&output.stderr);
        assert!(output.status.success() && facts.iter().all(|fact| report.contains(fact)), "{report}");
    }
}

#[test]
fn what_is_not_built_is_refused_with_what_to_use() {
    let faults = [
        ("cavity-3d", "mesh.host=dg", "a 3D mesh needs a finite-volume host"),
        ("cavity-3d", "mesh.order=3", "a 3D mesh needs a finite-volume host"),
        ("cavity-3d", "time.scheme=imex2", "needs the scheme blended"),
        ("cavity-3d", "gas.gamma=2", "gamma at most 5/3"),
        ("cavity-3d", "velocity.dimensions=2", "needs 3 velocity dimensions"),
        ("cavity-3d", "mesh.cells=[4,4]", "each of the 3"),
        ("cavity-3d", "mesh.edges=[[0,1],[0,1]]", "three lists"),
        ("cavity-3d", "boundary.top.range=[0,1]", "two axes along the side"),
        (
            "cavity-3d",
            "boundary.top={type='wall',range=[[0,1],[0,0.5]]}",
            "no stretch covers the face at [0.05, 0.55]",
        ),
        ("cavity-3d", "boundary.back.velocity=[0,0,1]", "can only slide"),
        ("cavity", "boundary.back=wall", "no effect on a 2D mesh"),
        ("cavity", "initial.density=1+z", "unknown name `z`"),
        ("sod", "initial.velocity=[0,0,1]", "any motion in z, needs gamma at most 5/3"),
        ("sod", "mesh.host=dg velocity.precision=single", "with DG, use double precision"),
        ("sod", "time.scheme=berk2 velocity.precision=single", "with berk2, use double precision"),
    ];
    for (case, settings, cause) in faults {
        let culprit = format!("--set {}:", settings.split(' ').next_back().unwrap());
        assert_fails(&check(case, settings), 2, &[&culprit, cause]);
        assert_fails(&Run::new(case, settings).output(), 2, &[&culprit, cause]);
    }
}
