//! A `--set` gives what the same change to the file gives.

use crate::support::*;

#[test]
fn an_override_replaces_its_alternative() {
    let viscosity = "viscosity = { reference = 1e-3, temperature = 1, exponent = 0.72 }";
    let left_wall = "{ type = \"wall\", temperature = 1.005 }";
    let argon = "gamma = \"5/3\"\nmodel = \"shakhov\"\nviscosity = { reference = \"1 / sqrt(2)\", temperature = 1, exponent = 0.81 }";
    let changes = [
        ("sod-shakhov", "gas.collision_time=0.1", viscosity, "collision_time = 0.1"),
        (
            "sod",
            "gas.viscosity={reference=1e-3,temperature=1,exponent=0.72}",
            "collision_time = 1e-2",
            viscosity,
        ),
        ("sod", "mesh.edges=[0,0.5,2]", "x = [0, 1]\ncells = 100", "edges = [0, 0.5, 2]"),
        ("sod", "initial.temperature=1", "pressure = \"if(x < 0.5, 1, 0.1)\"", "temperature = 1"),
        ("heat-transfer", "initial.pressure=2", "\ntemperature = 1\n", "\npressure = 2\n"),
        ("heat-transfer", "boundary.left.type=outflow", left_wall, "\"outflow\""),
        ("heat-transfer", "gas.name=argon", argon, "name = \"argon\""),
        ("asymptotic", "mesh.host=finite-volume", "order = 4", "host = \"finite-volume\""),
        ("riemann-2d", "gas.model=bgk", "model = \"shakhov\"\nprandtl = 0.72", ""),
        ("cavity", "mesh.order=3", "host = \"finite-volume\"", ""),
    ];
    for (case, setting, old, new) in changes {
        let file = printed(&["cases", case]);
        assert!(file.contains(old), "{old}");
        let short = if file.contains("\ny = ") { "time.end=2e-3 mesh.cells=4" } else { "time.end=2e-3" };
        let edited = run(&file.replace(old, new), short).read("cells.csv");
        assert_eq!(run(case, &format!("{short} {setting}")).read("cells.csv"), edited, "{setting}");
        assert_ne!(run(case, short).read("cells.csv"), edited, "{setting}");
    }
}

#[test]
fn cells_replace_edges_and_keep_their_range() {
    let file = printed(&["cases", "sod"]).replace("x = [0, 1]\ncells = 100", "edges = [0, 0.1, 2]");
    assert_eq!(run(&file, "mesh.cells=2 time.end=0").cells().column("x"), [0.5, 1.5]);
}

#[test]
fn a_type_replaces_the_stretches_of_a_side() {
    let summary = run("plume", "boundary.left.type=symmetry mesh.cells=4 time.end=0.01").summary();
    assert_eq!(summary["sides"]["left"]["stretches"].as_array().unwrap().len(), 1);
    assert_eq!(summary["sides"]["left"]["stretches"][0]["type"], "symmetry");
}

#[test]
fn every_scheme_runs_a_built_in_case() {
    let mut results = Vec::new();
    for scheme in ["blended", "berk2", "berk2-bdf2", "imex2", "imex3", "euler"] {
        let run = run("sod", &format!("time.scheme={scheme} time.end=0.01"));
        assert_eq!(run.summary()["scheme"], scheme);
        // The ends are still at rest, so their pressures alone make momentum.
        // The paper's split carries as little as 83% of a flux.
        let fraction = run.number("/totals/final/momentum/0") / (0.9 * 0.01);
        assert_near(fraction, 1.0, if scheme.starts_with("berk2") { 0.17 } else { 1e-9 });
        assert!(!results.contains(&run.read("cells.csv")), "{scheme}");
        results.push(run.read("cells.csv"));
    }
}
