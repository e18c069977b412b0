//! `time.scheme = "steady"`.

use crate::support::*;

pub const DIRECT: &str = "time.scheme=steady time.steady=1e-6";

/// For the rarefaction δ on a unit gap, at unit pressure and temperature.
fn viscosity(rarefaction: f64) -> String {
    format!("gas.viscosity.reference={}", 0.5_f64.sqrt() / rarefaction)
}

#[track_caller]
fn assert_sweeps(case: &str, settings: &str, most: f64) {
    let run = run(case, settings);
    assert_eq!(run.summary()["status"], "steady", "{settings}");
    assert!(run.number("/sweeps") <= most, "{settings}: {} sweeps", run.number("/sweeps"));
}

/// δ, the model, GP and GT.
fn duct_table(geometry: &str) -> Vec<(f64, &'static str, f64, f64)> {
    let rows = include_str!("../data/ducts.csv").lines().filter_map(|line| line.strip_prefix(geometry));
    let numbers =
        rows.map(|row| row.split(',').skip(1).map(|field| field.parse().unwrap()).collect::<Vec<f64>>());
    numbers.flat_map(|row| [(row[0], "bgk", row[1], row[2]), (row[0], "shakhov", row[3], row[4])]).collect()
}

/// GP, from the acceleration 1e-3.
fn poiseuille_coefficient(settings: &str, axis: usize) -> f64 {
    let run = run("poiseuille", settings);
    run.number(&format!("/totals/final/momentum/{axis}")) / run.number("/totals/final/mass") * 2_f64.sqrt()
        / 1e-3
}

/// GT, from d ln T/dx = 2e-5.
fn creep_coefficient(settings: &str, area: f64) -> f64 {
    run("thermal-creep", settings).number("/sides/left/mass_flow") / area * 2_f64.sqrt() / 2e-5
}

#[test]
fn flows_between_plates_match_the_tables() {
    for (rarefaction, model, poiseuille, creep) in duct_table("plane") {
        let gas = format!("{} gas.model={model}", viscosity(rarefaction));
        assert_near(poiseuille_coefficient(&gas, 1) / poiseuille, 1.0, 0.002);
        assert_near(creep_coefficient(&gas, 0.5) / creep, 1.0, 0.003);
    }
}

#[test]
fn flows_in_a_square_duct_match_the_tables() {
    let quarter = "mesh.x=[0,0.5] mesh.y=[0,0.5] mesh.cells=6 boundary.right=symmetry boundary.bottom=wall \
                   boundary.top=symmetry force.acceleration=[0,0,1e-3]";
    // It lies along z, which is the second axis of both walls.
    let wall = "{type='wall',temperature='0.99+2e-5*z'}";
    let end = |temperature| format!("{{type='pressure',pressure=1,temperature={temperature}}}");
    let duct = format!(
        "mesh.x=[0,0.5] mesh.z=[0,1000] mesh.cells=[7,7,4] boundary.left=symmetry boundary.right={wall} \
         boundary.top={wall} boundary.back={} boundary.front={}",
        end(0.99),
        end(1.01)
    );
    for (rarefaction, model, poiseuille, creep) in duct_table("square") {
        if [(0.1, "bgk"), (5.0, "shakhov"), (20.0, "shakhov")].contains(&(rarefaction, model)) {
            let gas = format!("{} gas.model={model}", viscosity(rarefaction));
            assert_near(poiseuille_coefficient(&format!("{gas} {quarter}"), 2) / poiseuille, 1.0, 0.01);
            let flow = run("thermal-creep", &format!("{gas} {duct}")).number("/sides/back/mass_flow");
            assert_near(flow / 0.25 * 2_f64.sqrt() / 2e-5 / creep, 1.0, 0.01);
        }
    }
}

/// Long-channel theory gives 2.965e-5 kg/(m s) for this half.
#[test]
fn the_microchannel_carries_the_flow_of_its_pressures_and_logs_it() {
    let run = run("microchannel", "");
    let (flow, history) = (run.number("/sides/left/mass_flow"), Csv::parse(&run.read("history.csv")));
    assert_near(flow / 2.965e-5, 1.0, 0.015);
    assert_near(run.number("/sides/right/mass_flow") / flow, -1.0, 1e-6);
    assert_eq!(run.warnings(), [""; 0]);
    assert_eq!(history.rows.len() as f64, run.number("/iterations"));
    assert_near(history.column("mass_flow_left").last().unwrap() / flow, 1.0, 1e-9);
    assert!(history.column("error")[0] > 1e-2 && *history.column("error").last().unwrap() < 1e-6);
}

#[test]
fn a_march_logs_its_error_too() {
    let run = run("couette", "mesh.cells=4 time.steady=1e-4");
    let history = Csv::parse(&run.read("history.csv"));
    let last = history.rows.last().unwrap();
    assert_eq!(history.header, "step,time,error,mass_flow_left,mass_flow_right");
    assert_eq!(last[..3], ["/steps", "/time", "/steady_error"].map(|key| run.number(key)));
}

#[test]
fn slow_flows_take_few_sweeps_at_any_knudsen_number() {
    for (viscosity, lid) in [(5.5, 0.15), (0.04, 0.15), (1.5e-3, 0.15), (0.04, 1e-4), (1e-6, 1e-4)] {
        let cavity = format!("gas.viscosity.reference={viscosity} boundary.top.velocity=[{lid},0]");
        assert_sweeps("cavity", &format!("{DIRECT} mesh.cells=16 {cavity}"), 25.0);
    }
    assert_sweeps("cavity-3d", DIRECT, 25.0);
}

#[test]
fn channels_take_few_sweeps_however_long() {
    for (rarefaction, length) in [0.1, 10.0, 1000.0].into_iter().flat_map(|delta| [(delta, 4), (delta, 1000)])
    {
        for (outlet, most) in [(0.99, 25.0), (0.01, 60.0)] {
            let channel = format!(
                "{} mesh.x=[0,{length}] mesh.cells=[24,4] boundary.top.temperature=1 boundary.left.temperature=1 \
                 boundary.right.temperature=1 boundary.right.pressure={outlet}",
                viscosity(rarefaction)
            );
            assert_sweeps("thermal-creep", &channel, most);
        }
    }
}

#[test]
fn a_mach_5_plate_takes_few_sweeps() {
    let plate = "mesh.x=[-0.5,1] mesh.cells=[18,9] initial.velocity=[4.5644,0] boundary.left=inflow boundary.top=inflow \
                 boundary.right=outflow boundary.bottom=[{type='symmetry',range=[-0.5,0]},{type='wall'}]";
    for knudsen in [1.0, 0.01, 0.001] {
        assert_sweeps(
            "cavity",
            &format!("{DIRECT} {plate} gas.viscosity.reference={}", 0.554 * knudsen),
            60.0,
        );
    }
}

/// Periodic sides and mirrors leave the flow between plates as it is in 1D.
#[test]
fn a_thin_gas_converges_between_periodic_sides_and_between_mirrors() {
    for (case, ends, load) in [("couette", "periodic", "shear"), ("heat-transfer", "symmetry", "heat_flux")] {
        let plates = format!("{DIRECT} {} mesh.cells=8 velocity.dimensions=2", viscosity(0.05));
        let strip = format!("mesh.y=[0,0.1] mesh.cells=[8,2] boundary.bottom={ends} boundary.top={ends}");
        let (line, plane) = (run(case, &plates), run(case, &format!("{plates} {strip}")));
        let load = format!("/walls/left/{load}");
        assert_near(plane.number(&load) / line.number(&load), 1.0, 1e-5);
        assert!(plane.number("/iterations") <= 25.0);
    }
}

#[test]
fn a_solve_that_falls_short_says_so_and_can_be_resumed() {
    let cavity = format!("{DIRECT} mesh.cells=8");
    let mut short = Run::new("cavity", &format!("{cavity} time.max_iterations=3"));
    assert_fails(&short.output(), 1, &["did not converge", "3 iterations"]);
    assert_eq!((short.summary()["status"].as_str(), short.cells().rows.len()), (Some("failed"), 64));
    let nearby = format!("{cavity} gas.viscosity.reference=0.05");
    let (resumed, fresh) = (Run::new("cavity", &nearby).resuming(&short).done(), run("cavity", &nearby));
    assert_near(resumed.cells().distance(&fresh.cells()), 0.0, 1e-7);
    let first_error = |run: &Run| Csv::parse(&run.read("history.csv")).column("error")[0];
    assert!(first_error(&resumed) < 0.3 * first_error(&fresh));
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_no_first_guess() {
    let earlier = run("poiseuille", "");
    let (path, whole) =
        (earlier.path("checkpoint.rarefy"), std::fs::read(earlier.path("checkpoint.rarefy")).unwrap());
    let refusal = |settings| Run::new("poiseuille", settings).resuming(&earlier).output();
    assert_fails(&refusal("mesh.cells=21"), 2, &["another mesh"]);
    assert_fails(&refusal("gas.gamma=1.4"), 2, &["gamma"]);
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    let cut = |length: usize| (whole[..length].to_vec(), "truncated");
    let followed = ([&whole[..], b"more"].concat(), "foreign bytes");
    for (bytes, cause) in
        [(flipped, "checksum"), cut(40), cut(whole.len() / 2), cut(whole.len() - 1), followed]
    {
        std::fs::write(&path, bytes).unwrap();
        assert_fails(&refusal(""), 2, &[cause]);
    }
}

/// A march from equilibrium would take several units of time to find this shear.
#[test]
fn a_march_goes_on_from_the_steady_gas() {
    for precision in ["double", "single"] {
        let plates = format!("mesh.host=finite-volume velocity.precision={precision}");
        let steady = run("couette", &format!("{plates} {DIRECT}"));
        let marched = Run::new("couette", &format!("{plates} time.end=0.1")).resuming(&steady).done();
        assert_near(marched.number("/walls/left/shear") / steady.number("/walls/left/shear"), 1.0, 2e-3);
    }
}

/// One copy of f would take 530 MB.
#[test]
fn no_copy_of_f_is_held_to_solve_to_save_or_to_resume() {
    let settings =
        format!("{DIRECT} mesh.cells=26 velocity.grid=uniform velocity.points=128 time.steady=0.1");
    let solve = || Run::through(limited("-v 400000"), "cavity", &settings);
    let first = solve().done();
    assert!(std::fs::metadata(first.path("checkpoint.rarefy")).unwrap().len() > 500_000_000);
    solve().resuming(&first).done();
}

#[test]
fn what_has_no_steady_state_is_refused() {
    for (settings, cause) in [
        ("mesh.host=dg", "finite"),
        ("boundary.left.temperature='1+t'", "time"),
        ("boundary.left=vacuum", "nothing feeds it"),
        ("boundary.left=periodic boundary.right=periodic", "without a diffuse wall"),
        ("boundary.left=outflow boundary.right=outflow force.acceleration=0", "nothing that emits"),
        ("source={rate=1,density=1,temperature=1}", "closed domain"),
    ] {
        assert_fails(&Run::new("poiseuille", settings).output(), 2, &[cause]);
    }
}

#[test]
fn check_refuses_the_same() {
    assert_fails(&check("poiseuille", "boundary.left=vacuum"), 2, &["nothing feeds it"]);
}

/// The flow of a long channel follows from the pressures and the temperatures of its wall's ends.
#[test]
fn abrupt_temperatures_in_long_cells_do_not_pump_and_are_warned_of() {
    let channel = format!("{} boundary.left.pressure=1.001", viscosity(70.0));
    let plain = run("thermal-creep", &channel);
    assert_eq!(plain.warnings(), [""; 0]);
    for change in ["boundary.right.temperature=1.02", "boundary.top.temperature=0.99+0.02*(x/1000)^2"] {
        let run = run("thermal-creep", &format!("{channel} {change}"));
        assert_near(run.number("/sides/left/mass_flow") / plain.number("/sides/left/mass_flow"), 1.0, 0.02);
    }
    let warnings = run("thermal-creep", &format!("{channel} boundary.right.temperature=1.1")).warnings();
    assert!(warnings.concat().contains("false pressures"), "{warnings:?}");
}

#[test]
fn a_subsonic_outflow_is_warned_of() {
    let warnings =
        run("poiseuille", "force.acceleration=0 boundary.left.temperature=2 boundary.right=outflow")
            .warnings();
    assert!(warnings.concat().contains("one of many"), "{warnings:?}");
}

#[test]
fn the_first_state_may_be_far_from_the_answer() {
    let plates = format!("{DIRECT} mesh.host=finite-volume time.max_iterations=60");
    let flux =
        |settings| run("heat-transfer", &format!("{plates} {settings}")).number("/walls/left/heat_flux");
    for start in ["initial.temperature=0.1", "initial.temperature=40"] {
        assert_near(flux(start) / flux(""), 1.0, 0.01);
    }
    run("couette", &format!("{plates} gas.viscosity.reference=0.01 boundary.right.velocity=[0,7]"));
}

#[test]
fn a_closed_domain_has_the_mass_of_its_case_and_not_of_its_checkpoint() {
    let denser = Run::new("poiseuille", "initial.density=10 force.acceleration=0")
        .resuming(&run("poiseuille", ""))
        .done();
    assert_near(denser.number("/totals/final/mass"), 10.0, 1e-9);
}
