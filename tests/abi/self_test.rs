//! The self-test accepts right hosts, and names what is wrong with the others.

use rarefy::ffi::*;

use crate::coupled::{Coupled, Gives, assert_fails, call, sized};
use crate::euler::{End, Euler, Layout, conserved, uniform_edges};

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
    assert_rejected(with_mistake(&[24], Gives::Nothing, leak), &["does not conserve energy", "0.9000"]);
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
    assert_fails(run.self_test(), RAREFY_ERROR_STATE, &["no gas"]);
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
