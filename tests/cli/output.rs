//! The files of a run, and what it prints.

use crate::support::*;

#[test]
fn the_initial_state_comes_back_with_a_jump_on_a_face() {
    for host in ["mesh.order=2", "mesh.order=4", "mesh.host=finite-volume", "time.scheme=euler"] {
        // The edge 0.3 is not the double that the file's 0.3 is.
        let settings = "mesh.x=[0.1,1.1] mesh.cells=10 initial.density=if(x<=0.3,2,1) initial.pressure=4 initial.velocity=0.5";
        let run = run("wave", &format!("{settings} gas.gas_constant=2 time.end=0 {host}"));
        for (cell, row) in run.cells().rows.iter().enumerate() {
            let density = if cell < 2 { 2.0 } else { 1.0 };
            let expected = [0.15 + 0.1 * cell as f64, density, 0.5, 2.0 / density, 4.0];
            row.iter().zip(expected).for_each(|(&found, expected)| assert_near(found, expected, 1e-12));
        }
        assert_near(run.number("/totals/initial/mass"), 1.2, 1e-12);
        assert_near(run.number("/totals/final/momentum/0"), 0.6, 1e-12);
        assert_near(run.number("/totals/final/energy"), 2.15, 1e-12);
    }
}

#[test]
fn columns_follow_the_dimensions() {
    let sod = run("sod", "time.end=0.001");
    let plain = "x,density,velocity_x,temperature,pressure,stress_xx,heat_flux_x";
    let nodes = Csv::parse(&sod.read("nodes.csv"));
    assert_eq!((sod.cells().header.as_str(), nodes.header.as_str(), nodes.rows.len()), (plain, plain, 300));
    nodes
        .column("x")
        .iter()
        .zip([0.0, 0.005, 0.01, 0.01])
        .for_each(|(&x, expected)| assert_near(x, expected, 1e-12));

    let sheared =
        "density,velocity_x,velocity_y,temperature,pressure,stress_xx,stress_xy,heat_flux_x,heat_flux_y";
    assert_eq!(run("couette", "time.end=0.01").cells().header, format!("x,{sheared}"));
    let cells = run("cavity", "time.end=0.01 mesh.cells=[2,2] mesh.grading=['s^2','s']").cells();
    assert_eq!(cells.header, format!("x,y,{sheared}"));
    assert_eq!(cells.column("x"), [0.125, 0.625, 0.125, 0.625]);
    assert_eq!(cells.column("y"), [0.25, 0.25, 0.75, 0.75]);
}

#[test]
fn the_summary_describes_the_run() {
    let run = Run::new("sod", "time.end=0.01").with(&["--simd", "scalar", "--threads", "2"]).done();
    let summary = run.summary();
    let expected = serde_json::json!({
        "time": 0.01, "cells": 100, "velocities": 100, "simd": "scalar", "threads": 2, "ranks": 1,
        "warnings": [], "walls": {}, "status": "end",
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&summary[key], value, "{key}"));
    assert!(run.number("/steps") >= 10.0 && run.number("/seconds") > 0.0);
    assert_eq!(run.number("/counts/retried_steps"), 0.0);
}

#[test]
fn a_step_ends_on_each_snapshot() {
    let whole = run("wave", "mesh.cells=16 output.every=0.1 time.end=0.35");
    assert_eq!(whole.summary()["snapshots"], serde_json::json!([0.1, 0.2, 0.3]));
    assert!(!whole.path("cells-0004.csv").exists());
    assert_eq!(whole.read("cells-0001.csv"), run("wave", "mesh.cells=16 time.end=0.1").read("cells.csv"));
    let shorter = run("wave", "mesh.cells=16 output.every=0.1 time.end=0.3");
    assert_eq!(whole.read("cells-0003.csv"), shorter.read("cells.csv"));
    assert_eq!(shorter.read("cells-0003.csv"), shorter.read("cells.csv"));
    let thirds = run("wave", "mesh.cells=16 output.every=1/30 time.end=0.1");
    assert_eq!(thirds.read("cells-0003.csv"), thirds.read("cells.csv"));
}

#[test]
fn a_plot_is_drawn_in_any_units_and_of_any_mesh() {
    let runs = [
        ("sod", "time.end=0 mesh.cells=1"),
        ("wave", "time.end=0 mesh.x=[0,1e-30] initial.density=2^-80 initial.pressure=2^-80"),
        ("cavity", "time.end=0 mesh.cells=1"),
        ("cavity", "time.end=0.01 mesh.cells=[8,3] mesh.x=[0,1000]"),
    ];
    for (case, settings) in runs {
        let image = std::fs::read(run(case, settings).path("plot.png")).unwrap();
        assert!(image.starts_with(b"\x89PNG") && image.ends_with(b"IEND\xae\x42\x60\x82"), "{settings}");
    }
}

#[test]
fn there_is_no_progress_bar_without_a_terminal_and_no_word_when_quiet() {
    let output = Run::new("sod", "time.end=0.01").output();
    assert_eq!((text(&output.stdout).lines().count(), text(&output.stderr).as_str()), (1, ""));
    let output = Run::new("sod", "time.end=0.01").with(&["--quiet"]).output();
    assert!(output.status.success() && output.stdout.is_empty() && output.stderr.is_empty());
}
