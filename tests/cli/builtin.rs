//! The built-in cases.

use crate::support::*;

fn names() -> Vec<String> {
    printed(&["cases"]).lines().map(|line| line.split(' ').next().unwrap().into()).collect()
}

#[test]
fn every_file_of_the_folder_is_built_in() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/cases");
    assert_eq!(names().len(), std::fs::read_dir(folder).unwrap().count());
    for name in names() {
        assert_eq!(
            printed(&["cases", &name]),
            std::fs::read_to_string(format!("{folder}/{name}.toml")).unwrap()
        );
    }
}

#[test]
fn every_case_takes_its_first_steps_with_either_host() {
    for name in names() {
        let coarser = if printed(&["cases", &name]).contains("\ny = ") { "mesh.cells=12" } else { "" };
        let end = if name == "argon-shock" { 1e-6 } else { 0.01 };
        for host in ["mesh.host=finite-volume", "mesh.order=3", "time.scheme=euler"] {
            let cells = run(&name, &format!("{coarser} {host} time.end={end}")).cells();
            assert!(cells.rows.iter().flatten().all(|value| value.is_finite()), "{name} {host}");
            let positive = [cells.column("density"), cells.column("temperature")].concat();
            assert!(positive.iter().all(|&value| value > 0.0), "{name} {host}");
        }
    }
}

/// The L1 distance in density from the reference, whose 400 cells are averaged in fours.
fn sod_error(settings: &str) -> f64 {
    let reference = Csv::parse(include_str!("../data/sod-1e-2.csv")).column("density");
    let density = run("sod", settings).cells().column("density");
    assert_eq!(density.len(), 100);
    let errors = density
        .iter()
        .zip(reference.chunks(4))
        .map(|(own, fine)| (own - fine.iter().sum::<f64>() / 4.0).abs());
    errors.sum::<f64>() / 100.0
}

#[test]
fn sod_matches_the_reference_with_imex3() {
    assert_near(sod_error("time.scheme=imex3"), 0.0, 3e-4);
}

#[test]
fn sod_matches_the_reference_by_default() {
    assert_near(sod_error(""), 0.0, 3e-4);
}

#[test]
fn check_tells_the_grid_the_step_and_the_knudsen_number() {
    let report = printed(&["check", "sod"]);
    // dt = 0.18 h / sqrt(3), and the mean free path is 1e-2 sqrt(T) for T = 0.8 and 1.
    for fact in ["100 gauss-legendre points", "1.039e-3", "Knudsen number   8.944e-3 to 1.000e-2", "memory"] {
        assert!(report.contains(fact), "{fact} is not in {report}");
    }
    assert!(printed(&["check", "sod", "--set", "velocity.range=[-1,1]"]).contains("warning  "));
}
