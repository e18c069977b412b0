//! Under a limit on memory, a run succeeds or is refused. It never aborts.
//!
//! MPI takes its own share of the address space, and fails in its own ways.
#![cfg(all(target_os = "linux", not(feature = "mpi")))]

use std::fmt::Write;

use crate::support::*;

/// Whether it ran.
#[track_caller]
fn runs_or_is_refused(mut run: Run) -> bool {
    let output = run.output();
    if !output.status.success() {
        assert_fails(&output, 2, &["error: ", "memory"]);
    }
    output.status.success()
}

#[test]
fn no_limit_on_the_address_space_makes_a_run_abort() {
    // Below some limit the system cannot even load the program.
    let starts =
        |kibibytes: &u32| limited(&format!("-v {kibibytes}")).arg("cases").output().unwrap().status.success();
    let least = (4..).map(|mebibytes| mebibytes << 10).find(starts).unwrap();
    let cases = [
        ("cavity", "mesh.cells=24 time.end=1e-3"),
        ("riemann-2d", "mesh.cells=100 time.end=1e-4 time.scheme=euler time.steady=1e-3"),
    ];
    for (case, settings) in cases {
        let first = run(case, settings);
        for resumes in [false, true] {
            let mut limits = (0..40).map(|k| least + (1500.0 * 1.2_f64.powi(k)) as u32);
            let first_to_run = limits.position(|kibibytes| {
                let run = Run::through(limited(&format!("-v {kibibytes}")), case, settings);
                runs_or_is_refused(if resumes { run.resuming(&first) } else { run })
            });
            assert!(first_to_run.unwrap() > 0);
        }
    }
}

#[test]
fn a_list_of_edges_too_long_to_parse_is_refused() {
    let mut case = "gas={gamma=3,collision_time=1}\ninitial={density=1,pressure=1}\ntime.end=0\nmesh.edges=["
        .to_string();
    (0..1_000_000).for_each(|edge| write!(case, "{edge},").unwrap());
    case.push(']');
    for limit in ["-v 100000", "-v 300000", "-d 100000"] {
        assert!(!runs_or_is_refused(Run::through(limited(limit), &case, "")));
    }
}
