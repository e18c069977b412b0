//! The self-test accepts right hosts, and names what is wrong with the others.

use rarefy::ffi::*;

use crate::coupled::{Coupled, Gives, assert_fails, call, sized};
use crate::euler::{Array, End, Euler, Layout, conserved, uniform_edges};

fn wave(cells: &[usize]) -> Coupled {
    Coupled::new(Euler::wave(cells, Layout::VariableByVariable), |_| {})
}

/// The test fails with these words, and still puts the state back.
#[track_caller]
fn assert_rejected(mut run: Coupled, words: &[&str]) {
    let before = run.bits();
    assert_fails(run.self_test(), RAREFY_ERROR_HOST, words);
    assert!(run.bits() == before);
}

fn with_mistake(cells: &[usize], gives: Gives, mistake: fn(&mut Euler, f64)) -> Coupled {
    let mut run = wave(cells);
    run.gives = gives;
    run.euler.mistake = Some(Box::new(move |euler, dt| {
        mistake(euler, dt);
        0
    }));
    run
}

#[test]
fn right_hosts_pass_on_any_mesh_between_any_ends_in_any_units() {
    let stretched: Vec<f64> = (0..=30).map(|i| 1.19f64.powi(i) - 1.0).collect();
    let meshes = [vec![uniform_edges(12)], vec![stretched.clone()], vec![uniform_edges(13), stretched]];
    for (edges, [density, speed]) in
        meshes.iter().flat_map(|edges| [[1.0, 1.0], [1e-7, 1e3]].map(|units| (edges, units)))
    {
        let flow = [density, 0.0, 0.0, density * speed * speed];
        let inflow = [50.0 * density, 5.0 * speed, 0.0, 50.0 * flow[3]];
        for end in [End::Open, End::Periodic, End::Mirror, End::Fixed(conserved(1.4, inflow))] {
            for (gives, by_rhs) in [
                (Gives::Fluxes, false),
                (Gives::Fluxes, true),
                (Gives::Sources, true),
                (Gives::Nothing, false),
            ] {
                if gives != Gives::Fluxes && edges.len() == 2 {
                    continue;
                }
                let mut euler = Euler::new(edges.clone(), 1.4, Layout::Reversed, |_| flow);
                euler.ends = [end; 4];
                euler.gravity =
                    if gives == Gives::Nothing { 0.0 } else { speed * speed / edges[0].last().unwrap() };
                let mut run = Coupled::new(euler, |_| {});
                if let End::Fixed(_) = end {
                    let [density, ux, _, pressure] = inflow;
                    let kind = RAREFY_BOUNDARY_INFLOW.into();
                    let boundary =
                        sized!(rarefy_boundary { kind, density, pressure, velocity: [ux, 0.0, 0.0] });
                    call!(run, rarefy_set_boundary, RAREFY_SIDE_LEFT, 0, RAREFY_ALL_FACES, &boundary)
                        .unwrap();
                }
                (run.gives, run.by_rhs) = (gives, by_rhs);
                let before = run.bits();
                run.self_test().unwrap();
                assert_eq!(run.warnings(), "");
                assert!(run.bits() == before);
            }
        }
    }
}

#[test]
fn a_wrong_gamma_is_named() {
    for (cells, gamma, words) in
        [(&[24][..], 5.0 / 3.0, "1.6667"), (&[24], 1.41, "1.4100"), (&[12, 12], 3.0, "3.0000")]
    {
        let mut run = wave(cells);
        run.euler.gamma = gamma;
        assert_rejected(run, &[&format!("that of gamma = {words}"), "1.4000"]);
    }
}

#[test]
fn swapped_variables_are_named() {
    let mut run = wave(&[24]);
    let view = &mut run.views[0];
    std::mem::swap(&mut view.momentum[0], &mut view.energy);
    assert_rejected(
        run,
        &["swapped", "x momentum where the view has energy", "energy where the view has momentum[0]"],
    );

    // The order of a host that keeps energy second, taken for the usual one.
    let mut run = wave(&[12, 12]);
    let view = &mut run.views[0];
    (view.momentum[0], view.momentum[1], view.energy) = (view.energy, view.momentum[0], view.momentum[1]);
    assert_rejected(
        run,
        &["x momentum where the view has momentum[1]", "energy where the view has momentum[0]"],
    );

    let mut run = wave(&[12, 12]);
    run.views[0].cell_stride.swap(0, 1);
    assert_rejected(run, &["strides of x and y"]);
}

#[test]
fn a_host_on_another_mesh_or_other_arrays_is_caught() {
    let mut run = wave(&[24]);
    run.euler.edges[0].iter_mut().for_each(|edge| *edge *= 2.0);
    assert_rejected(run, &["0.5000 times as far"]);

    let mut run = wave(&[24]);
    let mut copy = run.euler.state.clone();
    run.views[0] = copy.view();
    assert_fails(run.self_test(), RAREFY_ERROR_HOST, &["changed nothing"]);
}

#[test]
fn a_host_that_does_not_conserve_is_caught() {
    let leak = |euler: &mut Euler, _| {
        (0..24).for_each(|cell| *euler.state.at(cell, 3) -= 0.1 * euler.rates.get(cell)[3])
    };
    assert_rejected(
        with_mistake(&[24], Gives::Nothing, leak),
        &["does not conserve energy", "0.9000", "mass and momentum are right"],
    );
}

#[test]
fn undeclared_gravity_is_caught() {
    let mut run = wave(&[24]);
    (run.gives, run.euler.gravity) = (Gives::Nothing, 1e-4);
    assert_rejected(run, &["uniform gas", "gravity"]);
}

#[test]
fn fluxes_that_do_not_match_are_caught() {
    let per_time = |euler: &mut Euler, dt: f64| euler.fluxes[0].data.iter_mut().for_each(|flux| *flux /= dt);
    assert_rejected(with_mistake(&[24], Gives::Fluxes, per_time), &["fluxes[0]", "times dt"]);
    let forgotten = |euler: &mut Euler, _| euler.fluxes[1].data.fill(0.0);
    assert_rejected(with_mistake(&[12, 12], Gives::Fluxes, forgotten), &["fluxes[1]"]);
    let shifted = |euler: &mut Euler, _| {
        (0..24).for_each(|face| {
            let next = euler.fluxes[0].get(face + 1);
            euler.fluxes[0].set(face, next);
        })
    };
    assert_rejected(with_mistake(&[24], Gives::Fluxes, shifted), &["do not match"]);
    let last_unset = |euler: &mut Euler, _| euler.fluxes[0].set(24, [0.0; 4]);
    assert_rejected(with_mistake(&[24], Gives::Fluxes, last_unset), &["cell 23", "do not match"]);
}

#[test]
fn a_failing_callback_and_an_empty_state_are_reported() {
    let nan = |euler: &mut Euler, _| *euler.state.at(3, 0) = f64::NAN;
    assert_rejected(with_mistake(&[24], Gives::Fluxes, nan), &["cell 3", "NaN"]);
    let mut run = wave(&[24]);
    run.euler.state.data.fill(0.0);
    assert_fails(run.self_test(), RAREFY_ERROR_STATE, &["no positive density"]);
}

#[test]
fn floors_smearing_and_small_meshes_earn_warnings() {
    let floor = |euler: &mut Euler, _| {
        (0..24).for_each(|cell| *euler.state.at(cell, 3) = euler.state.get(cell)[3].max(1e-8))
    };
    let mut smearing = wave(&[24]);
    smearing.euler.smears = true;
    for (mut run, words) in [
        (with_mistake(&[24], Gives::Fluxes, floor), "floors"),
        (smearing, "shear layer"),
        (wave(&[12, 3]), "y was not checked"),
    ] {
        run.self_test().unwrap();
        let warnings = run.warnings();
        assert!(warnings.contains(words) && warnings.lines().count() == 1, "{warnings}");
    }
}

/// The host takes its whole step in `step`, in place of its own.
fn with_step(mut run: Coupled, step: impl FnMut(&mut Euler, f64) + 'static) -> Coupled {
    run.euler.own_step = Some(Box::new(step));
    run
}

fn combine(array: &mut Array, share: f64, other: &Array) {
    array.data.iter_mut().zip(&other.data).for_each(|(own, other)| *own += share * (other - *own));
}

#[test]
fn the_fluxes_of_the_last_stage_earn_a_warning() {
    // Heun's method and SSP-RK3: the share of the first state in each stage, and its weight in the step.
    let methods: [&[(f64, f64)]; 2] =
        [&[(0.0, 1.0), (0.5, 1.0)], &[(0.0, 1.0), (0.75, 1.0), (1.0 / 3.0, 4.0)]];
    for (stages, cells) in methods.into_iter().flat_map(|stages| [(stages, &[24][..]), (stages, &[12, 12])]) {
        for (adds_up, gravity) in [(true, 0.0), (true, 3.0), (false, 0.0), (false, 3.0)] {
            let mut run = with_step(wave(cells), move |euler, dt| {
                let (first, mut sums, mut total) = (euler.state.clone(), euler.fluxes.clone(), 0.0);
                for &(share, weight) in stages {
                    euler.forward(dt);
                    combine(&mut euler.state, share, &first);
                    total += weight;
                    (0..2).for_each(|axis| combine(&mut sums[axis], weight / total, &euler.fluxes[axis]));
                }
                if adds_up {
                    (0..2).for_each(|axis| euler.fluxes[axis].data.copy_from_slice(&sums[axis].data));
                }
            });
            run.euler.gravity = gravity;
            run.self_test().unwrap();
            let warnings = run.warnings();
            let expected = if adds_up { 0 } else { cells.len() };
            assert_eq!(
                [warnings.matches("last stage").count(), warnings.lines().count()],
                [expected; 2],
                "{warnings}"
            );
        }
    }
}

#[test]
fn a_host_that_steps_from_other_arrays_is_told_so() {
    for cells in [&[24][..], &[12, 12]] {
        let mut run = wave(cells);
        // The view keeps the first array, which outlives the test in the host or in its spare.
        let mut spare = run.euler.state.clone();
        run = with_step(run, move |euler, dt| {
            spare.data.copy_from_slice(&euler.state.data);
            std::mem::swap(&mut euler.state, &mut spare);
            euler.forward(dt);
        });
        assert_fails(run.self_test(), RAREFY_ERROR_HOST, &["swaps arrays"]);

        let mut copy = wave(cells).euler.state.clone();
        let keeps_a_copy = with_step(wave(cells), move |euler, dt| {
            euler.state.data.copy_from_slice(&copy.data);
            euler.forward(dt);
            copy.data.copy_from_slice(&euler.state.data);
        });
        assert_rejected(keeps_a_copy, &["keeps a copy"]);
    }
}

#[test]
fn a_momentum_that_is_left_null_is_named() {
    for momentum in [0.1, 0.5, 3.0] {
        let flow = move |_| [1.0, 0.3, momentum, 1.0];
        let mut run =
            Coupled::new(Euler::new(vec![uniform_edges(24)], 1.4, Layout::CellByCell, flow), |_| {});
        run.views.iter_mut().for_each(|view| view.momentum[1] = std::ptr::null_mut());
        assert_fails(run.self_test(), RAREFY_ERROR_HOST, &["momentum[1] and momentum[2]", "null"]);
    }
    // A 2D host whose gas also moves in z, with the kinetic energy of that motion in its total.
    let with_z = |momentum: f64| {
        with_step(wave(&[12, 12]), move |euler, dt| {
            let shift = |euler: &mut Euler, sign: f64| {
                (0..144).for_each(|cell| {
                    *euler.state.at(cell, 3) += sign * 0.5 * momentum * momentum / euler.state.get(cell)[0]
                })
            };
            let total = euler.state.clone();
            shift(euler, -1.0);
            euler.evaluate(dt);
            euler.state.data.copy_from_slice(&total.data);
            (0..144)
                .for_each(|cell| (0..4).for_each(|k| *euler.state.at(cell, k) += euler.rates.get(cell)[k]));
        })
    };
    assert_rejected(with_z(0.5), &["leaves momentum[2] null"]);
    let mut faint = with_z(1e-3);
    faint.self_test().unwrap();
    assert!(faint.warnings().contains("leaves null (momentum[2])"), "{}", faint.warnings());

    for (index, words) in [(1, "give momentum[1] in the fluxes"), (4, "give momentum[1] in every view")] {
        let mut run = wave(&[24]);
        (run.by_rhs, run.views[index].momentum[1]) = (true, std::ptr::null_mut());
        assert_rejected(run, &[words]);
    }
}

#[test]
fn a_scheme_that_is_not_in_conservation_form_is_told_so() {
    // Rusanov's dissipation acts on the internal energy, so the kinetic energy that it takes is lost.
    for gives in [Gives::Fluxes, Gives::Nothing] {
        let mut run = with_step(wave(&[24]), |euler, dt| {
            let old = euler.state.states();
            euler.forward(dt);
            for cell in 0..24 {
                let speeds = [23, 0, 1].map(|shift| old[(cell + shift) % 24]).map(|q| q[1] / q[0]);
                let jumps = (speeds[1] - speeds[0]).powi(2) + (speeds[2] - speeds[1]).powi(2);
                *euler.state.at(cell, 3) -= 0.25 * old[cell][0] * 1.5 * jumps * dt * 24.0;
            }
        });
        (run.gives, run.euler.smears) = (gives, true);
        assert_rejected(run, &["does not conserve energy", "not in conservation form"]);
    }
}
