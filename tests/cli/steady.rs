//! `time.steady`: a run stops near its steady state, and nowhere else.

use crate::support::*;

const HOSTS: [&str; 2] = ["mesh.host=finite-volume", "mesh.host=dg"];
const SMALL: &str = "mesh.cells=3 velocity.points=8";

fn range(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min)
}

#[track_caller]
fn assert_steady(run: &Run) {
    assert_eq!(run.summary()["status"], "steady", "{:?}: {:?}", run.command, run.warnings());
}

#[track_caller]
fn assert_not_steady(run: &Run, cause: &str) {
    assert_eq!(run.summary()["status"], "end", "{:?}", run.command);
    let is_told = |warning: &String| warning.contains("not steady") && warning.contains(cause);
    assert!(run.warnings().iter().any(is_told), "{:?}", run.warnings());
}

/// The true state is that of a run without `time.steady`, which goes on from the stop for as long again, and for
/// ten times the slowest mode's H²/(π²ν) at least. In dense gas, its load is that of Navier and Stokes.
/// All steps are equal, since the discrete steady state depends on them.
fn assert_plates_converge(rarefaction: f64, host: &str, cells: usize, tolerances: &[f64]) {
    let viscosity = 0.5_f64.sqrt() / rarefaction;
    let step = 2_f64.powf((if host == HOSTS[0] { 0.6 } else { 0.13 } / cells as f64).log2().floor());
    let limit = 100.0 + 20.0 / viscosity;
    let plates = format!("velocity.points=8 mesh.cells={cells} {host} gas.viscosity.reference={viscosity}");
    // The built-in case, the temperature and the speed of its walls, and its load.
    let flows = [
        ("couette", [1.0, 1.0], 0.02, "/walls/left/shear", 0.02 * viscosity),
        ("heat-transfer", [0.995, 1.005], 0.0, "/walls/right/heat_flux", 0.01 * 3.75 * viscosity),
    ];
    for (case, walls, speed, load, dense_load) in flows {
        let stop = |tolerance| {
            run(case, &format!("{plates} time.max_step={step} time.end={limit} time.steady={tolerance}"))
        };
        let stops: Vec<_> = tolerances.iter().map(stop).collect();
        let last = stops.last().unwrap();
        let end = (2.0 * last.number("/time") + 1.0 / viscosity).ceil();
        let truth =
            Run::new(case, &format!("{plates} time={{end={end},max_step={step}}}")).resuming(last).done();
        if rarefaction > 1e3 {
            assert_near(truth.number(load) / dense_load, 1.0, 0.01);
        }
        let truth = truth.cells();
        let heating = range(&[&truth.column("temperature")[..], &walls].concat());
        for (stop, tolerance) in stops.iter().zip(tolerances) {
            assert_steady(stop);
            assert!(stop.number("/steady_error") < *tolerance);
            for (column, range) in
                [("temperature", heating), ("velocity_y", speed)].into_iter().filter(|pair| pair.1 > 0.0)
            {
                let misses = stop.cells().column(column).into_iter().zip(truth.column(column));
                let error = misses.map(|(a, b)| (a - b).abs() / range).fold(0.0, f64::max);
                println!(
                    "{case}, delta {rarefaction}, {host}, {column}: {:.1e} of {tolerance:e}",
                    error / tolerance
                );
                assert_near(error, 0.0, 10.0 * tolerance);
            }
        }
    }
}

#[test]
fn plates_stop_near_their_steady_state() {
    for host in HOSTS {
        assert_plates_converge(1.0, host, 3, &[1e-2, 1e-4, 1e-6]);
        assert_plates_converge(100.0, host, 3, &[1e-2, 1e-4, 1e-6]);
    }
    assert_plates_converge(1e4, HOSTS[0], 3, &[1e-2, 1e-4]);
}

#[test]
#[ignore = "takes minutes"]
fn plates_stop_near_their_steady_state_in_dense_gas() {
    assert_plates_converge(1e4, HOSTS[0], 10, &[1e-2, 1e-4, 1e-6]);
    assert_plates_converge(1e4, HOSTS[1], 4, &[1e-2, 1e-4]);
}

#[test]
fn a_transient_that_hardly_moves_is_not_steady() {
    let slow = [
        "gas.collision_time=1e-5",
        "gas.collision_time=1e-9",
        "gas.collision_time=1e-20",
        "gas.collision_time=1e-4 time.continuum_tolerance=0.5",
        // A quick sound wave dies, and leaves the slow pull of the walls.
        "initial.velocity=[0.01,0] boundary.left.accommodation=1e-6 boundary.right.accommodation=1e-6",
    ];
    for host in HOSTS {
        for settings in slow {
            let settings = format!("{SMALL} {host} {settings} time.steady=1e-2 time.end=40");
            assert_not_steady(&run("couette", &settings), "");
        }
    }
}

#[test]
fn a_vessel_that_slowly_fills_is_not_steady() {
    let source = "source={rate=1e-8,density=1,temperature=1} time.steady=1e-2 time.end=100";
    assert_not_steady(&run("heat-transfer", &format!("{SMALL} {source}")), "do not fall");
}

#[test]
fn only_a_flow_that_is_settling_is_told_to_go_on() {
    let warning = |run: Run| run.warnings().into_iter().find(|text| text.contains("not steady")).unwrap();
    // Without viscosity, a density wave drifts round the domain for ever.
    let drifting = warning(run("wave", "mesh.cells=16 time.scheme=euler time.steady=1e-2 time.end=40"));
    assert!(drifting.contains("oscillates or drifts") && drifting.contains("finite-volume"), "{drifting}");
    assert!(!drifting.contains("raise time.end"), "{drifting}");
    let settling = warning(run("couette", &format!("{SMALL} time.steady=1e-10 time.end=12")));
    assert!(settling.contains("raise time.end"), "{settling}");
    let dense =
        warning(run("couette", &format!("{SMALL} gas.collision_time=1e-4 time.steady=1e-2 time.end=40")));
    assert!(dense.contains("still diffusing"), "{dense}");
}

#[test]
fn a_flow_without_a_range_stops() {
    let gas = "mesh.cells=8 gas.collision_time=0.3 time.steady=1e-5 time.end=1e4";
    for host in ["mesh.host=finite-volume", "mesh.host=dg", "time.scheme=euler", "gas.collision_time=1e-12"] {
        assert_steady(&run("wave", &format!("{gas} {host} initial.density=1")));
    }
    for host in HOSTS {
        let decayed = run("wave", &format!("{gas} {host} initial.velocity=0"));
        assert_steady(&decayed);
        assert_near(range(&decayed.cells().column("density")), 0.0, 1e-5 * 0.4);
    }
}

#[test]
fn snapshots_do_not_keep_a_flow_from_settling() {
    for host in HOSTS {
        assert_steady(&run("couette", &format!("{SMALL} {host} output.every=0.9")));
    }
}

#[test]
fn the_stop_is_the_same_in_any_units() {
    let steps = |length: f64, density: f64| {
        let viscosity = 0.1 * length * density;
        let units = format!(
            "mesh.x=[0,{length:e}] initial.density={density:e} gas.viscosity.reference={viscosity:e}"
        );
        run("heat-transfer", &format!("{SMALL} {units} time.steady=1e-4 time.end={:e}", 1e3 * length))
            .number("/steps")
    };
    assert_eq!(steps(2_f64.powi(-30), 2_f64.powi(-40)), steps(1.0, 1.0));
}

fn warmed(temperature: &str, end: f64) -> Run {
    let walls = format!("boundary.left.temperature={temperature} boundary.right.temperature=1");
    Run::new("heat-transfer", &format!("{SMALL} {} {walls} time.steady=1e-4 time.end={end:e}", HOSTS[0]))
}

#[test]
fn a_run_waits_for_its_inputs() {
    let heat_flux = |run: &Run| run.number("/walls/right/heat_flux");
    let expected = heat_flux(&warmed("1.1", 1e3).done());
    // Each ends at 1.1, and has more than the tolerance to go at the given time.
    let inputs = [
        ("if(t<100,1,1.1)", 100.0),
        ("1.1-0.1*exp(-t/10)", 92.0),
        ("1.05+0.05*tanh(t-100)", 104.0),
        ("1.1+0.1*t*exp(-t/10)", 120.0),
        ("1.1+0.1*exp(-((t-100)/1e-3)^2)", 100.0),
        ("1.1+(100<t<100.000001)", 100.0),
    ];
    for (temperature, earliest) in inputs {
        for end in [1e3, 1e300] {
            let run = warmed(temperature, end).done();
            assert_steady(&run);
            assert!(
                (earliest..3.0 * earliest).contains(&run.number("/time")),
                "{temperature}: {}",
                run.number("/time")
            );
            assert_near(heat_flux(&run), expected, 1e-3 * expected);
        }
    }
    for temperature in ["1+0.1*sin(t)", "1.1+1e-9*sin(t)", "1.1+1e-9*t"] {
        assert_not_steady(&warmed(temperature, 100.0).done(), "boundary.left.temperature");
    }
}

#[test]
fn a_steady_checkpoint_goes_on_if_the_case_asks_for_more() {
    let first = warmed("if(t<100,1.1,1.2)", 99.0).done();
    assert_steady(&first);
    let expected = warmed("1.2", 1e3).done().cells();
    for temperature in ["if(t<100,1.1,1.2)", "1.2"] {
        let resumed = warmed(temperature, 1e3).resuming(&first).done();
        assert_steady(&resumed);
        assert_near(resumed.cells().distance(&expected), 0.0, 1e-4);
    }
}

#[test]
fn single_precision_stops_at_the_steady_state_of_double() {
    for (case, load) in [("couette", "/walls/left/shear"), ("heat-transfer", "/walls/right/heat_flux")] {
        let [double, single] = ["double", "single"].map(|precision| {
            let run = run(case, &format!("mesh.host=finite-volume velocity.precision={precision}"));
            assert_steady(&run);
            run.number(load)
        });
        assert_near(single / double, 1.0, 1e-3);
    }
}
