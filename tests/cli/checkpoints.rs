//! Stopping and going on.

use std::fs;

use crate::support::*;

const CHECKPOINT: &str = "checkpoint.rarefy";

#[track_caller]
fn assert_same_results(resumed: &Run, straight: &Run) {
    assert_eq!(resumed.read("cells.csv"), straight.read("cells.csv"));
    let [resumed, straight] = [resumed, straight].map(|run| {
        let mut summary = run.summary();
        summary["seconds"].take();
        summary
    });
    assert_eq!(resumed, straight);
}

#[test]
fn a_resumed_run_has_the_same_bits() {
    let runs = [
        ("sod", ""),
        ("sod", "mesh.host=finite-volume"),
        ("sod", "time.scheme=berk2-bdf2"),
        ("sod", "time.scheme=imex3 mesh.cells=20"),
        ("sod", "time.scheme=euler"),
        ("sod-shakhov", "boundary.left.temperature=1+900*t source={rate='t',density=1,temperature=1}"),
        ("sod", "mesh.cells=10 source={rate='(0.025<t<0.0251)+sin(3e3*t)^2',density=1,temperature=1}"),
        ("sod", "mesh.cells=10 source={rate='abs(sin(9*x-99*t))+(x<17*t)',density=1,temperature=1}"),
        ("cavity", "mesh.cells=[6,5]"),
        ("riemann-2d", "mesh.cells=[6,5] time.scheme=euler mesh.order=3"),
    ];
    for (case, settings) in runs {
        let until = |end: f64| Run::new(case, &format!("{settings} output.every=0.01 time.end={end}"));
        let (straight, first) = (until(0.05).done(), until(0.03).done());
        let resumed = until(0.05).resuming(&first).done();
        assert_same_results(&resumed, &straight);
        assert!(!resumed.path("cells-0003.csv").exists());
        assert_eq!(resumed.read("cells-0004.csv"), straight.read("cells-0004.csv"));
    }
}

#[test]
fn a_finished_run_that_is_resumed_keeps_its_warnings() {
    let settings = "mesh.cells=20 gas.collision_time=1e-8 boundary.left.temperature=2 time={end=4}";
    let first = run("heat-transfer", settings);
    assert!(!first.warnings().is_empty());
    let second = Run::new("heat-transfer", settings).resuming(&first).done();
    let third = Run::new("heat-transfer", settings).resuming(&second).done();
    assert_same_results(&second, &first);
    assert_same_results(&third, &first);

    // They are about that state, and do not outlast it.
    let rarefied = "mesh.cells=20 gas.collision_time=1 boundary.left.temperature=2 time={end=8}";
    assert_eq!(Run::new("heat-transfer", rarefied).resuming(&first).done().warnings(), [""; 0]);
}

#[test]
fn a_steady_run_stops_at_the_same_step_and_stays_stopped() {
    let settings = "mesh.cells=4 time.steady=1e-4 output.every=0.5";
    let straight = run("couette", settings);
    // The break falls inside the window that ends the run.
    let last_snapshot = straight.summary()["snapshots"].as_array().unwrap().last().unwrap().clone();
    let first = run("couette", &format!("{settings} time.end={last_snapshot}"));
    let resumed = Run::new("couette", settings).resuming(&first).done();
    assert_same_results(&resumed, &straight);
    // This one takes no step, so its wall loads can only come from the checkpoint.
    assert_same_results(&Run::new("couette", settings).resuming(&resumed).done(), &straight);
}

/// Stops an endless run by a signal, and checks that going on from there gives the bits of an unbroken run.
fn stop_and_resume(signal: &str, settings: &str, first_file: &str) -> std::process::Output {
    let until = |end: f64| Run::new("wave", &format!("mesh.cells=16 {settings} time.end={end}"));
    let mut stopped = until(1e4);
    let child = stopped.spawn_until(first_file);
    send_signal(child.id(), signal);
    let output = child.wait_with_output().unwrap();

    let too_early = text(&until(0.0).resuming(&stopped).output().stderr);
    let time: f64 = too_early.split("t = ").nth(1).unwrap().split(',').next().unwrap().parse().unwrap();
    assert_same_results(&until(time + 0.5).resuming(&stopped).done(), &until(time + 0.5).done());
    output
}

#[test]
fn a_signal_leaves_a_checkpoint() {
    for signal in ["INT", "TERM"] {
        assert_fails(
            &stop_and_resume(signal, "output.every=1", "cells-0001.csv"),
            1,
            &["interrupted", "--resume"],
        );
    }
}

#[test]
fn a_kill_amid_constant_writing_leaves_a_good_checkpoint() {
    for _ in 0..3 {
        assert_eq!(stop_and_resume("KILL", "output.checkpoint_every=1e-9", CHECKPOINT).status.code(), None);
    }
}

#[test]
fn periodic_checkpoints_do_not_change_the_result() {
    assert_same_results(&run("sod", "output.checkpoint_every=0.013"), &run("sod", ""));
}

/// The limit on file size would also hit the files that MPI makes for itself.
#[cfg_attr(feature = "mpi", ignore)]
#[test]
fn a_full_disk_leaves_the_last_good_checkpoint() {
    // 100 blocks hold the tables, but not the checkpoint.
    let first = run("sod", "mesh.cells=50 time.end=0.01");
    let (good, files) =
        (fs::read(first.path(CHECKPOINT)).unwrap(), fs::read_dir(first.path("")).unwrap().count());
    let cramped = |blocks: u32, settings: &str| {
        let run = Run::through(limited(&format!("-f {blocks}")), "sod", &format!("mesh.cells=50 {settings}"));
        assert_fails(&run.resuming(&first).into_folder_of(&first).output(), 1, &[CHECKPOINT]);
        assert_eq!(fs::read(first.path(CHECKPOINT)).unwrap(), good);
        assert!(first.summary()["write_errors"][0].as_str().unwrap().contains(CHECKPOINT));
    };
    cramped(100, "");
    let roomy = Run::new("sod", "mesh.cells=50").resuming(&first).done();
    assert_eq!((first.read("cells.csv"), first.number("/time")), (roomy.read("cells.csv"), 0.1));
    assert!(fs::read_dir(first.path("")).unwrap().count() <= files);

    cramped(100, "output.checkpoint_every=0.05");
    assert_eq!(first.summary()["status"], "failed");
    assert_near(first.number("/time"), 0.05, 3e-3);

    // Neither a table that is cut short stays, nor that of the run before.
    cramped(8, "");
    assert!(!first.path("cells.csv").exists() && first.read("summary.json").contains("cells.csv"));
}

#[test]
fn a_run_that_is_killed_leaves_no_summary_of_another() {
    let mut twice = run("wave", "mesh.cells=16 time.end=0.1");
    twice.command.args(["--set", "time.end=1e4", "--set", "output.every=1"]);
    let mut child = twice.spawn_until("cells-0001.csv");
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!twice.path("summary.json").exists());
}

#[test]
fn a_series_lists_only_the_snapshots_of_its_own_run() {
    let until = |end: f64, more: &str| {
        Run::new("cavity", &format!("mesh.cells=3 velocity.points=8 output.every=0.1 time.end={end} {more}"))
    };
    let listed = |run: &Run| {
        (1..=4).filter(|k| run.read("fields.pvd").contains(&format!("-000{k}."))).collect::<Vec<_>>()
    };
    let (own, foreign) = (until(0.2, "").done(), until(0.4, "initial.density=2").done());
    until(0.3, "").resuming(&own).into_folder_of(&foreign).done();
    assert_eq!(listed(&foreign), [3]);
    until(0.4, "").resuming(&foreign).into_folder_of(&foreign).done();
    assert_eq!(listed(&foreign), [3, 4]);
    until(0.4, "").resuming(&own).into_folder_of(&own).done();
    assert_eq!(listed(&own), [1, 2, 3, 4]);
}

/// The files are those of `rarefy run cavity` with these settings, `time.end=2` and `output.every=2`.
#[test]
fn a_steady_run_of_the_first_release_goes_on() {
    let settings = "mesh.cells=2 velocity.points=8 time.steady=1e-4 output.every=2";
    let mut resumed = Run::new("cavity", settings).with(&["--resume", "out/checkpoint.rarefy"]);
    fs::create_dir(resumed.path("")).unwrap();
    fs::write(resumed.path(CHECKPOINT), include_bytes!("data/steady-0.1.rarefy")).unwrap();
    fs::write(resumed.path("fields-0001.vtr"), include_bytes!("data/steady-0.1.vtr")).unwrap();
    assert!(resumed.output().status.success());
    assert_eq!(resumed.summary()["status"], "steady");
    assert!(resumed.read("fields.pvd").contains("fields-0001.vtr"));
    assert_near(resumed.cells().distance(&run("cavity", settings).cells()), 0.0, 1e-4 * 0.15);
}

#[test]
fn a_checkpoint_that_does_not_serve_is_refused() {
    for (scheme, other) in [("blended", "euler"), ("euler", "blended")] {
        let settings = format!("time.scheme={scheme} time.end=0.01");
        let first = run("sod", &settings);
        let refusal = |change: &str, cause: &str| {
            let output = Run::new("sod", &format!("{settings} {change}")).resuming(&first).output();
            assert_fails(&output, 2, &["cannot resume from", cause]);
        };
        refusal("mesh.cells=50", "mesh");
        refusal("mesh.x=[0,2]", "mesh");
        refusal("mesh.x=[0,0.5] mesh.cells=50", "mesh");
        refusal("gas.gamma=2", "gamma");
        refusal("time.end=0.005", "after time.end");
        refusal(&format!("time.scheme={other}"), "euler");

        let good = fs::read(first.path(CHECKPOINT)).unwrap();
        let mut flipped = good.clone();
        flipped[good.len() / 2] ^= 1;
        for (bytes, cause) in [(&flipped[..], "damaged"), (&good[..good.len() - 9], "truncated"), (&[], "")] {
            fs::write(first.path(CHECKPOINT), bytes).unwrap();
            refusal("", cause);
        }
        fs::remove_file(first.path(CHECKPOINT)).unwrap();
        refusal("", CHECKPOINT);
    }
}

#[test]
fn a_run_goes_on_with_the_velocity_grid_that_its_warning_advised() {
    let first = run("sod", "velocity={grid='uniform',range=[-3,3],points=24} time.end=0.01");
    let warning = first.warnings().into_iter().find(|warning| warning.contains("too narrow")).unwrap();
    let advice = warning.split_once("; set ").unwrap().1.replace(' ', "").replace("and", " ");
    let resumed = Run::new("sod", &format!("velocity.grid=uniform {advice}")).resuming(&first).done();
    assert!(!resumed.warnings().concat().contains("velocity grid"), "{:?}", resumed.warnings());
    let [density, expected] = [resumed, run("sod", "")].map(|run| run.cells().column("density"));
    density.iter().zip(expected).for_each(|(&found, expected)| assert_near(found, expected, 0.01));
}

#[test]
fn a_newer_checkpoint_is_refused() {
    let first = run("sod", "time.scheme=euler time.end=0");
    let mut bytes = b"rarefy euler checkpoint\n{\"version\":3}".to_vec();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    fs::write(first.path(CHECKPOINT), bytes).unwrap();
    assert_fails(&Run::new("sod", "time.scheme=euler").resuming(&first).output(), 2, &["newer"]);
}

#[test]
fn a_run_that_fails_keeps_its_last_good_state() {
    let mut failing = Run::new("sod", "boundary.left.density=if(t<0.02,1,-1)");
    assert_fails(&failing.output(), 2, &["boundary.left.density", "at t = 2."]);
    assert_eq!(failing.number("/time"), 0.02);
    assert_eq!(
        Run::new("sod", "output.every=0.02").resuming(&failing).done().read("cells.csv"),
        run("sod", "output.every=0.02").read("cells.csv")
    );
}
