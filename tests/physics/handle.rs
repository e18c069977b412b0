//! What the solver promises about itself: the same bits, a grid that adapts, checkpoints, and no allocation.

use std::sync::Arc;

use rarefy::*;

use crate::at_most;
use crate::memory::ALLOCATIONS;
use crate::plane::square;
use crate::support::*;

const SCHEMES: [Scheme; 4] =
    [Scheme::Blended, Scheme::Berk2, Scheme::Berk2Bdf2 { conservation_fix: true }, Scheme::Imex3];

/// A blast in a box with a source, from continuum at the left to free-molecular flow at the right.
fn busy(dimensions: usize, cells: usize, points: Points, change: impl Fn(&mut Config)) -> Run {
    let mut gas = viscous(SHAKHOV, 1.0, 0.0);
    gas.collision_time = CollisionTime::Function(Arc::new(|[x, _], _| 10f64.powf(-14.0 + 15.0 * x)));
    let mut config = block(gas, &[([0.0, 1.0], cells); 2][..dimensions], points, wall(1.0, [0.0; 2]));
    change(&mut config);
    let mut run = Run::new(config, |[x, y]| {
        flow(if (x - 0.6).hypot(y - 0.1) < 0.3 { SOD[0] } else { [0.3, 0.0, 0.3] })
    });
    let source = |[x, _]: [f64; 2]| Primitive::new(if x > 0.8 { 0.1 } else { 0.0 }, [0.2, 0.0], 1.0);
    run.solver.set_source(&run.solver.node_positions().into_iter().map(source).collect::<Vec<_>>()).unwrap();
    run
}

fn after(steps: usize, run: &mut Run) -> Vec<Conserved> {
    (0..steps).for_each(|_| _ = run.step(1.0));
    run.host.state().to_vec()
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    for scheme in SCHEMES {
        let solve = |threads| {
            after(3, &mut busy(2, 16, VOLUMES, |config| (config.threads, config.scheme) = (threads, scheme)))
        };
        assert!(solve(1) == solve(2) && solve(1) == solve(5), "{scheme:?}");
    }
}

#[test]
fn the_instruction_sets_agree() {
    for (dimensions, cells, points) in [(1, 20, Points::Lobatto(4)), (2, 6, DG), (2, 8, VOLUMES)] {
        for model in [Model::Bgk, SHAKHOV, ES_BGK] {
            let solve = |simd| {
                after(
                    5,
                    &mut busy(dimensions, cells, points, |config| {
                        (config.simd, config.gas.model) = (simd, model)
                    }),
                )
            };
            let widest = busy(1, 1, DG, |_| ()).solver.simd();
            for simd in [widest, if widest == Simd::Avx512 { Simd::Avx2 } else { widest }] {
                at_most!(
                    largest_difference(&solve(simd), &solve(Simd::Scalar)),
                    1e-11,
                    "{simd:?}, {model:?}, {points:?}"
                );
            }
        }
    }
}

#[test]
fn a_step_that_keeps_its_grid_allocates_nothing() {
    for (dimensions, points, scheme) in
        SCHEMES.into_iter().flat_map(|scheme| [(1, DG, scheme), (2, VOLUMES, scheme)])
    {
        let mut run = busy(dimensions, 12, points, |config| {
            config.scheme = scheme;
            fix_grid(config, GridKind::Uniform, 4.0, 16);
        });
        run.start();
        let before = ALLOCATIONS.get();
        for _ in 0..5 {
            run.solver.set_boundary(Side::Left, 0..1, wall(1.1, [0.0; 2])).unwrap();
            let dt = run.solver.max_step(&run.host.view(), None).unwrap();
            run.solver.step(&mut run.host, 0.0, dt).unwrap();
        }
        assert_eq!(ALLOCATIONS.get(), before, "{scheme:?} in {dimensions}D");
    }
}

#[test]
fn resuming_is_bit_for_bit_and_getters_change_nothing() {
    for (dimensions, points, scheme) in
        SCHEMES.into_iter().flat_map(|scheme| [(1, DG, scheme), (2, VOLUMES, scheme)])
    {
        for odd_grid in [false, true] {
            let make = || {
                busy(dimensions, 12, points, |config| {
                    config.scheme = scheme;
                    if odd_grid {
                        fix_grid(config, GridKind::Uniform, 6.0, 17);
                    }
                })
            };
            let (mut first, mut second) = (make(), make());
            after(10, &mut first);
            first.solver.cell_fields().unwrap();
            assert_eq!(second.solver.load(&first.solver.save(b"mine").unwrap()).unwrap(), b"mine");
            second.solver.export(&mut second.host.view()).unwrap();
            second.time = second.solver.time();
            let straight = after(20, &mut make());
            assert!(
                after(10, &mut first) == straight && after(10, &mut second) == straight,
                "{scheme:?} in {dimensions}D"
            );
            assert!(first.solver.save(&[]).unwrap() == second.solver.save(&[]).unwrap());
        }
    }
}

#[test]
fn a_step_at_another_time_than_its_checkpoint_draws_a_warning_in_any_units() {
    for (unit, origin) in [(1.0, 0.0), (1e-12, 0.0), (1e9, 0.0), (1.0, 1e9)] {
        let config = block(bgk(3.0, unit), &[([0.0, unit], 4)], VOLUMES, Boundary::Periodic);
        let (Run { mut solver, mut host, .. }, dt) = (Run::new(config, |_| flow(SOD[0])), 0.01 * unit);
        solver.step(&mut host, origin, dt).unwrap();
        let checkpoint = solver.save(&[]).unwrap();
        for (steps, is_stale) in [(2.0, true), (1.0 + 1e-4, false), (0.0, true), (1.0, false)] {
            solver.load(&checkpoint).unwrap();
            // Only the first step counts: a host may set its clock as it likes.
            for time in [origin + steps * dt, origin] {
                solver.step(&mut host, time, dt).unwrap();
                assert_eq!(
                    solver.warnings().iter().any(|warning| warning.contains("the checkpoint is of t =")),
                    is_stale
                );
            }
        }
    }
}

#[test]
fn a_damaged_checkpoint_is_refused_and_changes_nothing() {
    let mut run = busy(1, 3, VOLUMES, |_| ());
    after(2, &mut run);
    let good = run.solver.save(&[]).unwrap();
    let mut refusal = |bytes: &[u8]| {
        let error = run.solver.load(bytes).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Checkpoint);
        error.to_string()
    };
    for at in 1..good.len() {
        assert!(refusal(&good[..at]).contains("truncated"));
        let mut damaged = good.clone();
        damaged[at] ^= 0x10;
        assert!(refusal(&damaged).contains(if at < 8 {
            "not a Rarefy"
        } else if at < 16 {
            "newer"
        } else {
            "checkpoint is"
        }));
    }
    let mut other = busy(1, 4, VOLUMES, |_| ());
    other.start();
    assert!(refusal(&other.solver.save(&[]).unwrap()).contains("another mesh"));
    assert!(run.solver.save(&[]).unwrap() == good);
}

/// The file was written by the first release, after 5 steps of Sod's tube on 8 cells.
#[test]
fn a_checkpoint_of_format_1_opens_whole() {
    let mut run = Run::new(tube(viscous(SHAKHOV, 0.05, 0.72), 8, DG, SOD), jump(SOD));
    let stored = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/format-1.rarefy")).unwrap();
    assert_eq!(run.solver.load(&stored).unwrap(), b"attached");
    assert_eq!(run.steps(), 5);
    // Format 2 has the same numbers, and a z momentum at each of a cell's three nodes.
    let (saved, entries) =
        (run.solver.save(&[]).unwrap(), 2 * run.solver.velocity_axes().unwrap()[0].nodes.len());
    let cells = |record: &[u8], variables: usize| {
        let words = record[..record.len() - 4].rchunks_exact(8).take(8 * (1 + 3 * (variables + entries)));
        let is_kept = |k: usize| variables == 4 || k % (1 + 3 * (5 + entries)) % (5 + entries) != entries + 1;
        words
            .enumerate()
            .filter(|(k, _)| is_kept(*k))
            .flat_map(|(_, word)| word.to_vec())
            .collect::<Vec<u8>>()
    };
    assert!(cells(&saved, 5) == cells(&stored, 4));
    // The pressure and the heat flux of each cell, as that release reads them.
    let released = [
        [0.999966020108, 0.000012970367],
        [0.999384056355, 0.000977662474],
        [0.977831494861, 0.021533416377],
        [0.760914697004, 0.059127236097],
        [0.276575490772, -0.029821561428],
        [0.116279474451, 0.027573241480],
        [0.100134649951, 0.000302570446],
        [0.100021453598, -0.000002925284],
    ];
    let cells = run.solver.cell_fields().unwrap().into_iter().zip(released);
    let errors = cells
        .flat_map(|(cell, [pressure, heat_flux])| [cell.pressure - pressure, cell.heat_flux[0] - heat_flux]);
    at_most!(largest(errors), 1e-11, "against the first release");
    run.solver.export(&mut run.host.view()).unwrap();
    (run.time, run.initial_totals) = (run.solver.time(), run.host.totals());
    assert!(run.until(0.1).imbalance() < 1e-13 && run.steps() > 5);
}

/// In a uniform gas, stress decays at the rate p/μ and heat flux at Pr p/μ.
#[test]
fn stress_and_heat_flux_relax_at_their_rates() {
    for (model, prandtl) in [(Model::Bgk, 1.0), (SHAKHOV, 2.0 / 3.0), (ES_BGK, 2.0 / 3.0)] {
        let mut config = square(viscous(model, 0.5, 0.0), 1.0, 1, VOLUMES, Boundary::Periodic);
        fix_grid(&mut config, GridKind::Uniform, 8.0, 27);
        let mut run = Run::new(config, |_| Primitive::new(1.0, [0.3, -0.2], 1.0));
        run.start();
        let (mut f, axes) = (run.solver.distribution().unwrap(), run.solver.velocity_axes().unwrap());
        for ((_, _, j, i), value) in f.indexed_iter_mut() {
            let (x, y) = (axes[0].nodes[i] - 0.3, axes[1].nodes[j] + 0.2);
            *value *= 1.0 + 0.3 * (x * y + 0.5 * x * x - 0.3 * y * y).tanh() + 0.3 * (2.0 * x + y).sin();
        }
        run.solver.set_distribution(f.view()).unwrap();
        run.cfl = Some(0.05);
        let [early, late] = [0.1, 0.6].map(|time| run.until(time).solver.cell_fields().unwrap()[0]);
        let rate = |early: f64, late: f64| (early / late).ln();
        at_most!(
            largest((0..3).map(|k| rate(early.stress[k], late.stress[k]) - 1.0)),
            1e-3,
            "{model:?}: stress"
        );
        at_most!(
            largest((0..2).map(|k| rate(early.heat_flux[k], late.heat_flux[k]) - prandtl)),
            1e-3,
            "{model:?}: heat flux"
        );
    }
}

#[test]
fn the_grid_follows_a_gas_that_its_host_heats_or_cools() {
    for (factor, time) in [(1.3, 1e-2), (0.8, 1e-2), (1.3, 1.0)] {
        let solve = |fixed: bool| {
            let mut config =
                block(bgk(MONATOMIC, time), &[([0.0, std::f64::consts::TAU], 16)], DG, Boundary::Periodic);
            if fixed {
                fix_grid(&mut config, GridKind::Uniform, 40.0, 640);
            }
            let mut run = Run::new(config, |[x, _]| wave(x));
            for _ in 0..12 {
                for gas in run.host.state_mut() {
                    gas[3] += (factor - 1.0) * (gas[3] - 0.5 * gas[1] * gas[1] / gas[0]);
                }
                let before = run.host.totals();
                run.until(run.time + 0.02);
                assert!(largest((run.host.totals() - before).0) < 1e-14 * before[3]);
            }
            assert!(run.solver.warnings().is_empty() && (run.solver.counts().regrids == 0) == fixed);
            run.densities()
        };
        at_most!(mean_distance(&solve(false), &solve(true)), 2e-5, "heated by {factor}, ε = {time:e}");
    }
}

#[test]
fn skipping_the_continuum_conserves_and_stays_within_its_tolerance() {
    for (dimensions, cells, points) in [(1, 100, DG), (1, 100, VOLUMES), (2, 20, VOLUMES)] {
        for tolerance in [1e-5, 1e-3] {
            let [mut skipping, mut full] = [tolerance, 0.0].map(|tolerance| {
                busy(dimensions, cells, points, |config| config.continuum_tolerance = tolerance)
            });
            skipping.solver.set_source(&[]).unwrap();
            full.solver.set_source(&[]).unwrap();
            let difference = mean_distance(&skipping.until(0.2).densities(), &full.until(0.2).densities());
            at_most!(difference, tolerance, "{points:?} in {dimensions}D");
            assert!(skipping.imbalance() < 1e-13 && full.solver.counts().skipped_cells == 0);
            assert!(
                skipping.solver.counts().skipped_cells
                    > skipping.steps() * skipping.config.mesh.cell_count() as u64 / 5
            );
        }
    }
}

#[test]
fn settings_without_meaning_are_refused_with_their_cause() {
    let refusal = |change: &dyn Fn(&mut Config)| {
        let mut config = block(bgk(3.0, 1.0), &[([0.0, 1.0], 4)], DG, Boundary::Outflow);
        change(&mut config);
        let mut state = vec![Conserved([1.0, 0.0, 0.0, 1.0]); 12];
        let started = Solver::new(config)
            .and_then(|mut solver| solver.start(&mut StateView::packed(&mut state, [1, 4, 1, 3])?));
        started.unwrap_err().to_string()
    };
    assert!(refusal(&|config| config.gas.gamma = 1.0).contains("gamma must lie in (1, 3]"));
    assert!(refusal(&|config| config.gas.model = ES_BGK).contains("ES-BGK needs gamma = 5/3"));
    assert!(
        refusal(&|config| config.boundaries.set(Side::Left, wall(1.0, [0.0, 0.1])))
            .contains("gamma at most 2")
    );
    assert!(
        refusal(&|config| config.boundaries.set(Side::Left, wall(1.0, [0.1, 0.0])))
            .contains("can only slide")
    );
    assert!(
        refusal(&|config| config.boundaries.set(Side::Left, Boundary::Periodic))
            .contains("right side must be too")
    );
    assert!(
        refusal(&|config| config.gas.collision_time = CollisionTime::Function(Arc::new(|[x, _], _| 0.6 - x)))
            .contains("cell 2")
    );
    let lopsided = |config: &mut Config| {
        config.boundaries.set(Side::Right, Boundary::Symmetry);
        config.velocities.range[0] = Some([-5.0, 6.0]);
    };
    assert!(refusal(&lopsided).contains("must be symmetric"));
    assert!(refusal(&|config| config.gas.gamma = 0.1 + 0.02).ends_with("but is 0.12"));
    assert!(refusal(&|config| config.gas.gas_constant = -1e300).ends_with("but is -1e300"));
    assert!(refusal(&|config| config.continuum_tolerance = -1e-300).contains("tolerance -1e-300 is"));
    let flat = |config: &mut Config| {
        *config = square(bgk(1.4, 1.0), 1.0, 2, DG, Boundary::Outflow);
        config.velocities.dimensions = Some(1);
    };
    assert_eq!(refusal(&flat), "a 2D mesh needs 2 or 3 velocity dimensions, not 1");
    assert!(check_memory(1 << 40, 2, DG).unwrap_err().to_string().contains("GiB of memory"));
}
