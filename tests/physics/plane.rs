//! Two dimensions.

use std::f64::consts::{SQRT_2, TAU};

use rarefy::*;

use crate::support::*;
use crate::{at_least, at_most, spectral};

pub fn square(gas: Gas, side: f64, cells: usize, points: Points, all_around: Boundary) -> Config {
    block(gas, &[([0.0, side], cells); 2], points, all_around)
}

#[test]
fn a_diagonal_wave_converges_to_the_one_dimensional_answer() {
    for time in [1e-6, 1e-2, 1e2] {
        let exact = spectral::density(MONATOMIC, |_| time, 0.5);
        for (points, cells) in [(VOLUMES, 24), (Points::Lobatto(2), 12), (DG, 10)] {
            let [coarse, fine] = [cells, 2 * cells].map(|cells| {
                let config = square(bgk(MONATOMIC, time), SQRT_2 * TAU, cells, points, Boundary::Periodic);
                let mut run = Run::new(config, |[x, y]| {
                    let gas = wave((x + y) / SQRT_2);
                    Primitive::new(gas.density, [1.0 / SQRT_2; 2], gas.temperature)
                });
                let (fields, positions) =
                    (run.until(0.5).solver.node_fields().unwrap(), run.solver.node_positions());
                assert!(run.imbalance() < 1e-13);
                let squares = fields
                    .iter()
                    .zip(&positions)
                    .map(|(node, [x, y])| (node.state.density - exact((x + y) / SQRT_2)).powi(2));
                (squares.sum::<f64>() / fields.len() as f64).sqrt()
            });
            at_least!((coarse / fine).log2(), 1.9, "ε = {time:e}, {points:?}, error {fine:.2e}: order");
        }
    }
}

/// A flow without any symmetry, on a stretched mesh, between every kind of boundary.
fn lopsided(model: Model, points: Points, scheme: Scheme, swapped: bool) -> Run {
    let swap = |[a, b]: [f64; 2]| if swapped { [b, a] } else { [a, b] };
    let edges = |cells: u8, growth: f64| {
        (0..=cells).map(|i| (f64::from(i) / f64::from(cells)).powf(growth)).collect()
    };
    let (mut axes, mut sides) = (vec![edges(7, 1.2), edges(5, 0.9)], Side::ALL.to_vec());
    if swapped {
        axes.reverse();
        sides.rotate_left(2);
    }
    let mut config = Config::new(viscous(model, 0.02, 0.7), Mesh::new(axes).unwrap(), points);
    config.scheme = scheme;
    config
        .boundaries
        .set(sides[0], Boundary::Wall { temperature: 1.2, velocity: swap([0.0, 0.2]), accommodation: 0.7 });
    config
        .boundaries
        .set_faces(sides[0], 1..3, Boundary::Inflow(Primitive::new(1.5, swap([0.3, 0.1]), 1.0)))
        .unwrap();
    config.boundaries.set(sides[2], Boundary::Symmetry);
    config.boundaries.set(sides[3], wall(0.9, swap([-0.3, 0.0])));
    Run::new(config, move |position| {
        let [x, y] = swap(position);
        Primitive::new(
            if x + 0.6 * y < 0.71 { 1.0 } else { 0.4 },
            swap([0.2 * y, -0.1 * x]),
            1.0 + 0.2 * x * y,
        )
    })
}

#[test]
fn swapping_x_and_y_transposes_the_result() {
    for (model, points) in [(Model::Bgk, DG), (SHAKHOV, VOLUMES), (ES_BGK, Points::Lobatto(2))] {
        for scheme in [Scheme::Blended, Scheme::Berk2Bdf2 { conservation_fix: true }, Scheme::Imex3] {
            let [plain, swapped] = [false, true].map(|swapped| {
                let mut run = lopsided(model, points, scheme, swapped);
                at_most!(run.until(0.1).imbalance(), 1e-13, "{model:?}, {points:?}, {scheme:?}: totals");
                run.host.cell_means()
            });
            let back = |cell: usize| swapped[cell % 7 * 5 + cell / 7].0;
            let transposed: Vec<Conserved> =
                (0..35).map(back).map(|[density, y, x, energy]| Conserved([density, x, y, energy])).collect();
            at_most!(largest_difference(&plain, &transposed), 1e-12, "{model:?}, {points:?}, {scheme:?}");
        }
    }
}

/// The explicit scheme shares neither sweeps nor host with the others.
#[test]
fn the_schemes_agree_between_every_kind_of_boundary() {
    let solve = |model, scheme| lopsided(model, DG, scheme, false).until(0.2).densities();
    for model in [SHAKHOV, ES_BGK] {
        let explicit = solve(model, Scheme::Imex3);
        at_most!(mean_distance(&solve(model, Scheme::Blended), &explicit), 5e-3, "{model:?}, blended");
        // The paper's scheme loses up to 17% of the flux.
        at_most!(
            mean_distance(&solve(model, Scheme::Berk2Bdf2 { conservation_fix: true }), &explicit),
            3e-2,
            "{model:?}, berk2-bdf2"
        );
    }
}

#[test]
fn the_rarefied_cavity_is_that_of_ugks() {
    [Precision::Double, Precision::Single].into_iter().for_each(check_cavity);
}

fn check_cavity(precision: Precision) {
    const CELLS: usize = 25;
    let mut gas = viscous(SHAKHOV, 0.041542, 0.81);
    gas.gas_constant = 0.5;
    let mut config = square(gas, 1.0, CELLS, VOLUMES, wall(1.0, [0.0; 2]));
    config.boundaries.set(Side::Top, wall(1.0, [0.15, 0.0]));
    let mut run = Run::new(in_precision(precision, config), |_| flow([1.0, 0.0, 1.0]));
    let (fields, table) = (run.until(8.0).solver.cell_fields().unwrap(), reference("cavity-kn-0.075"));
    for (axis, cell) in [|k| k * CELLS + CELLS / 2, |k| CELLS / 2 * CELLS + k].into_iter().enumerate() {
        let miss = |(k, &at): (usize, &f64)| {
            fields[cell(k)].state.velocity[axis] / 0.15 - interpolate(&table[0], &table[1 + axis], at)
        };
        at_most!(
            largest(run.centres(0).iter().enumerate().map(miss)),
            0.01,
            "{precision:?}: velocity {axis}"
        );
    }
    assert!(run.imbalance() < 1e-12 && run.entered[0].abs() < 1e-13);
}

#[test]
fn a_taylor_green_vortex_decays_at_the_rate_of_its_viscosity() {
    for (points, cells) in [(VOLUMES, 48), (DG, 16)] {
        let viscosity = TAU / cells as f64 / 10.0;
        let shape = |[x, y]: [f64; 2]| [x.sin() * y.cos(), -x.cos() * y.sin()];
        let config = square(viscous(Model::Bgk, viscosity, 0.0), TAU, cells, points, Boundary::Periodic);
        let mut run =
            Run::new(config, |position| Primitive::new(1.0, shape(position).map(|u| 0.01 * u), 1.0));
        let mut amplitude = |time| {
            let (fields, positions) =
                (run.until(time).solver.node_fields().unwrap(), run.solver.node_positions());
            fields
                .iter()
                .zip(positions)
                .map(|(node, position)| node.state.velocity[0] * shape(position)[0])
                .sum::<f64>()
        };
        let rate = (amplitude(0.5) / amplitude(2.0)).ln() / 1.5;
        at_most!((rate / (2.0 * viscosity) - 1.0).abs(), 0.03, "{points:?}");
    }
}

/// A reservoir behind a slit in the left wall, and gas at 1e-5 of its pressure elsewhere.
fn plume(viscosity: f64, points: Points) -> Run {
    let thin = flow([1e-5, 0.0, 1e-5]);
    let mut config = square(viscous(SHAKHOV, viscosity, 0.81), 1.0, 12, points, Boundary::Outflow);
    config.boundaries.set(Side::Bottom, Boundary::Symmetry);
    config.boundaries.set(Side::Left, wall(1.0, [0.0; 2]));
    config.boundaries.set_faces(Side::Left, 0..3, Boundary::Inflow(flow([1.0, 0.0, 1.0]))).unwrap();
    Run::new(config, |_| thin)
}

#[test]
fn a_plume_stays_positive_and_has_the_effusion_rate_in_free_molecular() {
    for points in HOSTS {
        let mut run = plume(1e-3, points);
        assert!(
            run.until(0.3)
                .solver
                .node_fields()
                .unwrap()
                .iter()
                .all(|node| node.state.density > 0.0 && node.pressure > 0.0)
        );
        at_most!(run.imbalance(), 1e-12, "{points:?}, {:?}: totals", run.solver.counts());

        let mut run = plume(1e3, points);
        let dt = run.until(0.3).step(1.0);
        let mass_flux =
            (0..3).map(|row| run.solver.face_fluxes(0).unwrap()[row * 13][0]).sum::<f64>() / (3.0 * dt);
        at_most!((mass_flux * TAU.sqrt() - 1.0).abs(), 0.01, "{points:?}: effusion");
    }
}
