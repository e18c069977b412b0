//! Case files as people save and type them, and those that must be refused.

use crate::support::*;

const TUBE: &str = r#"[gas]
gamma = "5/3"
model = "shakhov"
collision_time = 0.001

[mesh]
x = [0.0, 1.0]
cells = 10

[initial]
density = "if(x < 0.5, 1, 0.125)"
pressure = 1

[boundary]
left = { type = "inflow" }
right = { type = "wall", temperature = 2 }

[time]
end = 0.02
"#;

#[test]
fn other_spellings_give_the_same_result() {
    let expected = run(TUBE, "").read("cells.csv");
    let wide = |unit: fn(u16) -> [u8; 2]| format!("\u{feff}{TUBE}").encode_utf16().flat_map(unit).collect();
    let mut files: Vec<Vec<u8>> = vec![
        format!("\u{feff}{}", TUBE.replace('\n', "\r\n")).into(),
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
        [b"# Latin-1: 20 \xb0C\n", TUBE.as_bytes()].concat(),
    ];
    let edits = [
        ("\n", "\r"),
        (" = ", "\u{a0}=\t"),
        ("[0.0, 1.0]", "[0, 1]"),
        ("0.001", "1E-3"),
        ("0.001", "'1e-3'"),
        ("shakhov", "Shakhov"),
        ("cells = 10", "cells = 1e1"),
        ("cells = 10", "cells = [10.0]"),
        ("{ type = \"inflow\" }", "\" INFLOW\""),
        ("left = { type = \"inflow\" }\n", ""),
    ];
    files.extend(edits.map(|(old, new)| TUBE.replace(old, new).into_bytes()));
    for file in files {
        let run = Run::new(TUBE, "");
        std::fs::write(run.home().join("case.toml"), &file).unwrap();
        assert_eq!(run.done().read("cells.csv"), expected, "{}", text(&file));
    }
}

#[test]
fn a_fault_in_a_file_gets_its_line_and_its_cause() {
    let faults = [
        ("gamma", "gama", 2, "did you mean `gamma`?"),
        ("[mesh]", "[Mesh]", 6, "did you mean `mesh`?"),
        ("pressure = 1", "cfl = 1", 12, "it belongs in [time]"),
        ("shakhov", "shakov", 3, "did you mean `shakhov`?"),
        ("\"5/3\"", "5/3", 2, "need quotes"),
        ("\"5/3\"", "\u{201c}5/3\u{201d}", 2, "straight quotes"),
        ("0.001", "0,001", 4, "decimal point"),
        ("\"5/3\"", "4", 2, "(1, 3]"),
        ("0.001", "nan", 4, "finite"),
        ("0.001", "\"0.5 - x\"", 4, "must be positive"),
        ("0.125", "-0.125", 11, "initial.density: must be positive and finite, but is -0.125 at x = "),
        ("x < 0.5", "y < 0.5", 11, "unknown name `y`"),
        ("cells = 10", "cells = 10.5", 8, "whole number"),
        ("cells = 10", "cells = 10\ncells = 20", 9, "duplicate"),
        ("cells = 10", "cells = 10\nedges = [0, 1]", 9, "not both"),
        ("cells = 10", "edges = [0, 0.5, 0.4, 1]", 8, "rise"),
        ("cells = 10", "edges = [0, 2]", 7, "the edges span"),
        ("cells = 10", "cells = 10\norder = 7", 9, "from 2 to 4"),
        ("pressure = 1", "pressure = 1\ntemperature = 1", 13, "not all three"),
        ("pressure = 1", "", 10, "give two of"),
        ("\"inflow\"", "\"periodic\"", 15, "boundary.right must be too"),
        ("temperature = 2", "velocity = 0.1", 16, "can only slide"),
        ("temperature = 2", "accommodation = 2", 16, "from 0 to 1"),
        ("end = 0.02", "", 18, "`end` is missing"),
        ("\"shakhov\"", "\"bgk\"\nprandtl = 0.7", 4, "no effect"),
        ("end = 0.02", "end = 0.02\ntvb = 10", 20, "no effect"),
    ];
    for (old, new, line, cause) in faults {
        let mut run = Run::new(&TUBE.replace(old, new), "");
        assert_fails(&run.output(), 2, &[&format!("case.toml, line {line}:"), cause]);
        assert!(!run.path("").exists(), "bad input must write nothing");
    }
}

#[test]
fn a_key_without_effect_is_an_error() {
    let settings = [
        "gas.prandtl=0.7",
        "time.tvb=10",
        "time.conservation_fix=false",
        "time.scheme=imex3 time.limiter=none",
        "time.scheme=berk2 time.continuum_tolerance=0",
        "time.scheme=euler velocity.points=50",
        "mesh.host=finite-volume mesh.order=3",
        "mesh.edges=[0,1] mesh.grading=s",
        "boundary.top.type=wall",
        "boundary.left.accommodation=1",
        "boundary.left.type=outflow boundary.left.density=1",
        "boundary.left.range=[0,1]",
    ];
    for settings in settings {
        let culprit = format!("--set {}:", settings.split(' ').next_back().unwrap());
        assert_fails(&Run::new("sod", settings).output(), 2, &[&culprit, "no effect"]);
    }
}

#[test]
fn combinations_without_meaning_are_refused() {
    let faults = [
        ("sod", "gas.model=es-bgk", "gamma = 5/3"),
        ("sod", "initial.velocity=[0,1]", "initial.velocity: a 2D mesh, or any motion in y"),
        ("sod", "gas.name=xenon", "argon"),
        ("sod", "gas.collision_time", "KEY=VALUE"),
        ("sod", "velocity.points=1", "velocity.points"),
        ("sod", "output.every=1e-12", "snapshots"),
        ("sod", "time.continuum_tolerance=2", "[0, 1)"),
        ("couette", "gas.collision_time=1 gas.viscosity.exponent=1", "not both"),
        ("cavity", "velocity.dimensions=1", "velocity.dimensions"),
        ("plume", "boundary.left.1.range=[0.25,7.5]", "overlaps"),
        ("plume", "boundary.left.1.range=[1,7.5]", "no stretch covers"),
        ("plume", "boundary.left.0.range=[8,9]", "no cell face"),
        ("plume", "boundary.left.temperature=2", "boundary.left.0"),
        ("sodd", "", "did you mean `sod`?"),
    ];
    for (case, settings, cause) in faults {
        assert_fails(&Run::new(case, settings).output(), 2, &[cause]);
    }
    assert_fails(&Run::new("sod", "").with(&["--threads", "0"]).output(), 2, &["threads"]);
    assert_fails(&Run::new(TUBE, "").with(&["--out", "case.toml/out"]).output(), 2, &["case.toml/out"]);
}

#[test]
fn a_case_that_cannot_fit_is_refused_with_its_size() {
    let huge =
        [("sod", "mesh.cells=1e12"), ("cavity", "mesh.cells=[1e9,1e9]"), ("cavity", "velocity.points=16000")];
    for (case, settings) in huge {
        assert_fails(&Run::new(case, settings).output(), 2, &["memory", "iB"]);
        assert_fails(&rarefy(&["check", case, "--set", settings]), 2, &["memory", "iB"]);
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_to_be_one_of_several_ranks() {
    let under = |variables: &str| {
        let mut run = Run::new("sod", "time.end=0");
        run.command.envs(variables.split(' ').map(|pair| pair.split_once('=').unwrap()));
        run
    };
    for variables in ["OMPI_COMM_WORLD_SIZE=2", "PMI_SIZE=2"] {
        assert_fails(&under(variables).output(), 2, &["--features mpi"]);
    }
    // A job script, and one task of a larger job.
    for variables in ["SLURM_NTASKS=4 SLURM_PROCID=0", "SLURM_STEP_NUM_TASKS=1 SLURM_PROCID=0 PMIX_RANK=0"] {
        assert_eq!(text(&under(variables).output().stderr), "");
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn tasks_of_a_launcher_run_a_sweep_but_never_share_a_directory() {
    for (name, first, second) in
        [("SLURM_PROCID", "0", "3"), ("PMIX_RANK", "0", "1"), ("SLURM_STEP_NUM_TASKS", "4", "4")]
    {
        let mut long = Run::new("wave", "time.end=1e4 output.every=1");
        long.command.env(name, first);
        let mut running = long.spawn_until("cells-0001.csv");
        let task = |arguments: &[&str]| {
            let mut run = Run::new("sod", "time.end=0").with(arguments);
            run.command.env(name, second);
            run.output()
        };
        let (shared, own) = (task(&["--out", long.path("").to_str().unwrap()]), task(&[]));
        running.kill().unwrap();
        running.wait().unwrap();
        assert_fails(&shared, 2, &["another task", "--features mpi"]);
        assert_fails(&own, 0, &["each solves the whole case"]);
    }
}

#[test]
fn an_empty_inflow_is_refused_with_the_remedy() {
    for key in ["pressure", "density"] {
        assert_fails(&check("sod", &format!("boundary.right.{key}=0")), 2, &[key, "\"vacuum\""]);
    }
    assert_fails(&check("sod", "boundary.right={type='vacuum',pressure=1}"), 2, &["no effect"]);
}

#[test]
fn messages_show_no_round_off_and_no_endless_numbers() {
    let said = |case, settings| {
        let output = check(case, settings);
        text(&output.stdout) + &text(&output.stderr)
    };
    let messages = [
        (said("sod", "time.end=1e300"), "about 9.6225e302 steps"),
        (said("sod", "mesh.x=['0.1+0.2',1] time.end=3*0.1"), "on [0.3, 1.0]"),
        (said("sod", "initial.density=-0.1-0.2"), "but is -0.3\n"),
        (said("couette", "boundary.left.accommodation=1+2^-52"), "but is 1.0000000000000002"),
        (
            said("plume", "mesh.grading=s mesh.y=[0,0.4] mesh.cells=10 boundary.left.0.range=[0,0.13]"),
            "[0.0, 0.12]",
        ),
    ];
    for (message, expected) in messages {
        assert!(message.contains(expected), "{expected} is not in {message}");
        assert!(!message.contains("0000000000") || expected.contains("0000000000"), "{message}");
    }
}
