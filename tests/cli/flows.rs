//! What the driver adds to the library, against exact answers: sources, boundaries in time, stretches, stopping.

use std::f64::consts::PI;

use crate::support::*;

#[test]
fn a_source_adds_its_rate_times_its_state() {
    let source = "source={rate='2*t*(x<pi)',density=0.5,velocity=2,temperature=1.5} mesh.cells=8";
    for host in ["mesh.host=dg", "mesh.host=finite-volume", "time.scheme=euler"] {
        let run = run("wave", &format!("{source} {host}"));
        let gain = |total: &str| {
            run.number(&format!("/totals/final/{total}")) - run.number(&format!("/totals/initial/{total}"))
        };
        let mass = 0.5 * 0.5 * PI * 0.5;
        assert_near(gain("mass"), mass, 1e-9);
        assert_near(gain("momentum/0"), 2.0 * mass, 1e-9);
        assert_near(gain("energy"), (2.0 + 0.75) * mass, 1e-9);
    }
}

#[test]
fn an_inflow_that_varies_in_time_is_carried_downstream() {
    let stream = "gas.collision_time=1e-9 mesh.x=[0,1] mesh.cells=40 initial.density=1 initial.velocity=4 time.end=0.2";
    let ends = "boundary.left={type='inflow',pressure=1,density='1+0.2*sin(10*t)^4'} boundary.right=outflow";
    for scheme in ["blended", "euler"] {
        let cells = run("wave", &format!("{stream} {ends} time.scheme={scheme}")).cells();
        for (x, density) in cells.column("x").into_iter().zip(cells.column("density")) {
            assert_near(density, 1.0 + 0.2 * (10.0 * (0.2 - x / 4.0).max(0.0)).sin().powi(4), 2e-4);
        }
    }
}

#[test]
fn a_collision_time_knows_the_state() {
    let by_formula =
        run("sod-shakhov", "gas.gas_constant=2 gas.collision_time=1e-3*T^0.72/sqrt(p*rho*2*T) time.end=0.02");
    let by_law = run("sod-shakhov", "gas.gas_constant=2 time.end=0.02");
    assert_near(by_formula.cells().distance(&by_law.cells()), 0.0, 1e-9);
}

#[test]
fn each_stretch_reports_its_own_mass_flow() {
    // In free-molecular flow, early on, the slit passes what the reservoir sends toward it, and the wall nothing.
    let run = run("plume", "gas.collision_time=1e6 mesh.cells=16 time.end=0.2");
    let effusion = 0.5 / (2.0 * PI).sqrt();
    assert_near(run.number("/sides/left/stretches/0/length"), 0.5, 1e-12);
    assert_near(run.number("/sides/left/stretches/0/mass_flow"), effusion, 0.01 * effusion);
    assert_near(run.number("/sides/left/stretches/1/mass_flow"), 0.0, 1e-10);
    assert_near(run.number("/sides/left/mass_flow"), effusion, 0.01 * effusion);
}

#[test]
fn mass_flow_counts_inward_on_every_side() {
    let stream = "initial={density=2,pressure=1,velocity=[0.3,0.1]} mesh.y=[0,2] mesh.cells=[3,5] boundary={} time.end=0.1";
    for scheme in ["blended", "euler"] {
        let run = run("riemann-2d", &format!("{stream} time.scheme={scheme}"));
        for (side, flow) in [("left", 1.2), ("right", -1.2), ("bottom", 0.2), ("top", -0.2)] {
            assert_near(run.number(&format!("/sides/{side}/mass_flow")), flow, 1e-6);
        }
    }
}

/// Clausing's problem for a slit as long as it is high. Its transmission is 0.684.
#[test]
fn a_channel_into_vacuum_has_its_free_molecular_transmission() {
    let channel =
        "gas.gas_constant=1 gas.collision_time=1e6 mesh.y=[0,0.5] mesh.cells=[8,4] initial.density=0.5";
    let sides = "boundary.left={type='inflow',density=1} boundary.right=vacuum boundary.bottom=symmetry boundary.top=wall";
    let run = run("cavity", &format!("{channel} {sides} time.end=1e3 time.steady=1e-3"));
    assert_eq!(run.summary()["status"], "steady");
    assert_eq!(run.summary()["sides"]["right"]["stretches"][0]["type"], "vacuum");
    let effusion = 0.5 / (2.0 * PI).sqrt();
    assert_near(run.number("/sides/left/mass_flow") / effusion, 0.684, 0.005);
    assert_near(run.number("/sides/right/mass_flow") / effusion, -0.684, 0.005);
}

#[test]
fn a_range_that_misses_the_cell_edges_gets_a_warning() {
    let summary = run("plume", "mesh.grading=s mesh.cells=10 time.end=0").summary();
    assert!(summary["warnings"][0].as_str().unwrap().contains("becomes [0.0, 0.75]"), "{summary}");
}

#[test]
fn plates_stop_when_steady_with_the_tabulated_loads() {
    let couette = run("couette", "mesh.cells=8");
    assert_eq!(couette.summary()["status"], "steady");
    assert!(couette.number("/time") < 100.0 && couette.number("/steady_change") < 1e-8);
    let shear = 0.338820 * 0.02 / 2_f64.sqrt();
    assert_near(couette.number("/walls/left/shear"), shear, 0.005 * shear);
    assert_near(couette.number("/walls/right/shear"), -shear, 0.005 * shear);
    assert_near(couette.number("/walls/left/pressure"), 1.0, 1e-3);

    let heat = 0.400143 * 0.01 * 2_f64.sqrt();
    assert_near(run("heat-transfer", "mesh.cells=8").number("/walls/right/heat_flux"), heat, 0.005 * heat);
}

#[test]
fn a_sound_wave_that_returns_to_its_start_is_not_steady() {
    let wave = "initial={density='1+1e-4*sin(x)',pressure='1+3e-4*sin(x)'} mesh.cells=16 time.scheme=euler";
    let summary = run("wave", &format!("{wave} time.steady=5e-5 time.end=12")).summary();
    assert_eq!(summary["status"], "end");
    assert!(summary["warnings"][0].as_str().unwrap().contains("not steady"));
}

#[test]
fn an_ideal_gas_only_presses_on_a_wall() {
    let run = run("couette", "time.scheme=euler initial.density=3");
    assert_near(run.number("/walls/right/pressure"), 3.0, 1e-12);
    assert_eq!(run.number("/walls/right/shear"), 0.0);
}

#[test]
fn a_step_that_is_too_large_is_halved_a_bounded_number_of_times() {
    for scheme in ["blended", "euler"] {
        let settings = format!("time.scheme={scheme} gas.collision_time=1e-6 mesh.host=finite-volume");
        let run = run("sod", &format!("{settings} time.cfl=1e4 time.end=10"));
        assert!(run.number("/counts/retried_steps") > 0.0);
        assert!(run.cells().column("pressure").iter().all(|&pressure| pressure > 0.0));

        let mut hopeless = Run::new("sod", &format!("{settings} time.cfl=1e9 time.end=1e9"));
        assert_fails(&hopeless.output(), 1, &["step 1,", "10 halvings"]);
        assert_eq!(hopeless.summary()["status"], "failed");
    }
}

#[test]
fn a_snapshot_that_is_not_resolved_gets_a_warning_where_the_end_needs_none() {
    let dense = "gas.viscosity.reference=1e-3 mesh.cells=6 mesh.host=finite-volume velocity.points=8";
    let warnings = |output: &str| {
        let case = printed(&["cases", "heat-transfer"]).replace("steady = 1e-8", "");
        run(&case, &format!("{dense} time.end=200 {output}")).summary()["warnings"].to_string()
    };
    assert_eq!(warnings(""), "[]");
    assert!(warnings("output.every=2").contains("in the snapshot at t = 2, the layer at the left wall"));
}
