//! The solver under a lack of memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use rarefy::*;

use crate::support::*;

/// The bytes of a large allocation: more than the solver's handle and its suspended step take on any mesh.
const LARGE: usize = 16_000;

thread_local! {
    pub static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
    /// How many more large allocations are granted before one is refused.
    static GRANTS: Cell<Option<usize>> = const { Cell::new(None) };
}

struct Rationing;

#[allow(unsafe_code)]
// SAFETY: every call is refused, or goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Rationing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        if let Some(left) = GRANTS.get().filter(|_| layout.size() >= LARGE) {
            GRANTS.set(left.checked_sub(1));
            if left == 0 {
                return std::ptr::null_mut();
            }
        }
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the contract of `dealloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Rationing = Rationing;

/// Refuses the first large allocation of a call, then the second, and so on until the call succeeds.
fn despite_refusals<T>(mut call: impl FnMut() -> Result<T>) -> T {
    for grants in 0.. {
        GRANTS.set(Some(grants));
        let outcome = call();
        GRANTS.set(None);
        match outcome {
            Ok(value) if grants > 0 => return value,
            Ok(_) => panic!("the call allocates nothing large"),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Memory, "{error}"),
        }
    }
    unreachable!()
}

#[test]
fn every_large_allocation_may_fail_and_nothing_is_lost() {
    let problems = [
        (&[LARGE / 8][..], VOLUMES, Scheme::Blended, 0),
        (&[2, 160], DG, Scheme::Berk2Bdf2 { conservation_fix: true }, 0),
        (&[2], DG, Scheme::Imex2, 2100),
    ];
    for (cells, points, scheme, velocities) in problems {
        let axes: Vec<_> = cells.iter().map(|&cells| ([0.0, 1.0], cells)).collect();
        let mut config = block(viscous(SHAKHOV, 1e-5, 0.5), &axes, points, Boundary::Periodic);
        config.scheme = scheme;
        config.velocities.points[0] = Some(velocities).filter(|&points| points > 0);
        config.velocities.grid = (velocities > 0).then_some(GridKind::GaussLegendre);
        let mut plain = Run::new(config.clone(), |[x, _]| flow([1.0 + 0.1 * x, 0.0, 1.0]));
        let count = config.mesh.cell_count();
        if count > 2 {
            despite_refusals(|| EulerHost::new(&config, Limiter::Auto));
        }
        let mut run = Run::new(config.clone(), |[x, _]| flow([1.0 + 0.1 * x, 0.0, 1.0]));
        if count > 2 {
            run.solver = despite_refusals(|| {
                let mut own = Config::try_new(config.gas.clone(), Mesh::uniform(&axes)?, points)?;
                Side::ALL.iter().for_each(|&side| own.boundaries.set(side, Boundary::Periodic));
                own.scheme = scheme;
                Solver::new(own)
            });
        }
        let Run { solver, host, .. } = &mut run;
        despite_refusals(|| solver.plan(&host.view(), None));
        despite_refusals(|| solver.step(host, 0.0, 1e-6));
        plain.solver.step(&mut plain.host, 0.0, 1e-6).unwrap();

        // A source beyond the grid, so that an automatic one changes before the step.
        let (sources, times) = (vec![Primitive::new(1.0, [3.0, 0.0], 1.0); count], vec![1e-5; count]);
        if count > 2 {
            despite_refusals(|| solver.set_source(&sources));
            despite_refusals(|| solver.node_fields());
            despite_refusals(|| solver.cell_fields());
        }
        if count == LARGE / 8 {
            despite_refusals(|| solver.set_collision_times(&times));
        }
        for solver in [&mut *solver, &mut plain.solver] {
            solver.set_source(&sources).and(solver.set_collision_times(&times)).unwrap();
        }
        despite_refusals(|| solver.step(host, 1e-6, 1e-6));
        plain.solver.step(&mut plain.host, 1e-6, 1e-6).unwrap();
        assert_eq!(solver.counts().regrids, u64::from(velocities == 0));

        let attachment = vec![7; LARGE];
        let checkpoint = despite_refusals(|| solver.save(&attachment));
        assert!(checkpoint == plain.solver.save(&attachment).unwrap() && host.state() == plain.host.state());
        assert_eq!(despite_refusals(|| solver.load(&checkpoint)), attachment);
        assert!(solver.save(&attachment).unwrap() == checkpoint);
        let f = despite_refusals(|| solver.distribution());
        despite_refusals(|| solver.set_distribution(f.view()));
        despite_refusals(|| solver.set_source_distribution(f.view()));
    }
}

#[cfg(target_os = "linux")]
const LIMIT_KIB: u64 = 400 << 10;

/// The flag of `ulimit` that this process is under. Without one, it runs the test again under each.
#[cfg(target_os = "linux")]
fn limit_or_run_under_each(test: &str) -> Option<String> {
    let limit = std::env::var("RAREFY_TEST_LIMIT").ok();
    for flag in ["-v", "-d"].into_iter().filter(|_| limit.is_none()) {
        let script = format!("ulimit {flag} {LIMIT_KIB} && exec \"$0\" {test}");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script]).arg(std::env::current_exe().unwrap()).env("RAREFY_TEST_LIMIT", flag);
        // With glibc, the test's thread then has the same heap as a main thread.
        let output = shell.env("MALLOC_ARENA_MAX", "1").output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
    }
    limit
}

#[cfg(target_os = "linux")]
fn large_run() -> Run {
    let mut config = block(bgk(3.0, 1.0), &[([0.0, 1.0], 1000)], VOLUMES, Boundary::Periodic);
    config.velocities.points[0] = Some(1000);
    Run::new(config, |_| flow([1.0, 0.0, 1.0]))
}

/// Starts solvers, each of which fits alone, until one is refused.
#[test]
#[cfg(target_os = "linux")]
fn solvers_share_the_limits_of_their_process() {
    let Some(flag) = limit_or_run_under_each("solvers_share_the_limits_of_their_process") else { return };
    let (mut runs, mut bytes) = (Vec::new(), 0);
    let error = loop {
        let mut run = large_run();
        match run
            .solver
            .plan(&run.host.view(), None)
            .and_then(|plan| run.solver.start(&mut run.host.view()).map(|_| plan))
        {
            Ok(plan) => bytes += plan.bytes,
            Err(error) => break error,
        }
        runs.push(run);
    };
    assert!(
        error.kind() == ErrorKind::Memory && error.to_string().contains(&format!("ulimit {flag}")),
        "{error}"
    );
    assert!(runs.len() >= 2 && bytes < LIMIT_KIB << 10, "{} solvers of {bytes} bytes in all", runs.len());
    runs[0].step(1.0);
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn memory_that_the_host_has_freed_counts_as_free() {
    if limit_or_run_under_each("memory_that_the_host_has_freed_counts_as_free").is_none() {
        return;
    }
    let mut run = large_run();
    let mut pieces = Vec::with_capacity(LIMIT_KIB as usize);
    let piece = || {
        Some(Vec::<u8>::new()).and_then(|mut piece| piece.try_reserve_exact(60 << 10).ok().map(|()| piece))
    };
    pieces.extend(std::iter::from_fn(piece));
    // Every thousandth piece stays, so that the allocator cannot give the others back to the system.
    let mut index = 0;
    pieces.reverse();
    pieces.retain(|_| (index % 1000 == 0, index += 1).0);
    run.step(1.0);
}

#[test]
#[cfg(target_os = "linux")]
fn processes_cannot_share_more_than_the_machine_has() {
    assert_eq!(check_shared_memory(1 << 20, "two ranks"), Ok(()));
    let error = check_shared_memory(1 << 60, "two ranks").unwrap_err();
    assert!(error.kind() == ErrorKind::Memory && error.to_string().starts_with("two ranks need"), "{error}");
}

#[test]
fn every_large_allocation_of_a_steady_solve_may_fail() {
    let mut config = block(viscous(SHAKHOV, 0.1, 0.5), &[([0.0, 1.0], 10); 2], VOLUMES, wall(1.1, [0.0; 2]));
    set_points(&mut config, 8);
    let mut settings = Steady::default();
    settings.tolerance = 0.5;
    let [mut plain, mut rationed] = [(); 2].map(|()| Run::new(config.clone(), |_| flow([1.0, 0.0, 1.0])));
    let solve = |run: &mut Run| run.solver.solve_steady(&mut run.host.view(), settings, |_| true);
    // This also lets faer take its one buffer for the thread.
    let expected = solve(&mut plain).unwrap();
    assert_eq!(despite_refusals(|| solve(&mut rationed)), expected);
    assert_eq!(rationed.host.cell_means(), plain.host.cell_means());
}
