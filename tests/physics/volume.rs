//! Three dimensions.

use std::f64::consts::TAU;

use fastrand::Rng;
use rarefy::*;

use crate::support::*;
use crate::{at_least, at_most, spectral};

pub const MODELS: [Model; 3] = [Model::Bgk, SHAKHOV, ES_BGK];

#[test]
fn a_wave_along_the_diagonal_of_a_cube_converges_to_the_one_dimensional_answer() {
    let root = 3f64.sqrt();
    for time in [1e-6, 1e-2, 1e2] {
        let exact = spectral::density(MONATOMIC, |_| time, 0.5);
        let [coarse, fine] = [10, 16].map(|cells| {
            let mut config =
                block(bgk(MONATOMIC, time), &[([0.0, root * TAU], cells); 3], VOLUMES, Boundary::Periodic);
            set_points(&mut config, 12);
            let phase = |[x, y, z]: [f64; 3]| (x + y + z) / root;
            let mut run = Run3d::new(config, |position| {
                let gas = wave(phase(position));
                Primitive::new_3d(gas.density, [1.0 / root; 3], gas.temperature)
            });
            at_most!(run.until(0.5).imbalance(), 1e-12, "totals");
            let (fields, positions) = (run.solver.node_fields().unwrap(), run.solver.node_positions_3d());
            let squares = fields
                .iter()
                .zip(positions)
                .map(|(node, at)| (node.state.density - exact(phase(at))).powi(2));
            (squares.sum::<f64>() / fields.len() as f64).sqrt()
        });
        at_least!((coarse / fine).ln() / 1.6f64.ln(), 1.8, "ε = {time:e}, error {fine:.2e}: order");
    }
}

/// Axis a of a flow becomes axis `axes[a]` of the mesh, which is reversed if it is `flipped`.
#[derive(Clone, Copy)]
pub struct Placement {
    pub axes: [usize; 3],
    pub flipped: Option<usize>,
}

impl Placement {
    pub const PLAIN: Self = Self { axes: [0, 1, 2], flipped: None };

    fn sign(self, axis: usize) -> f64 {
        if self.flipped == Some(axis) { -1.0 } else { 1.0 }
    }

    fn to_mesh(self, vector: [f64; 3]) -> [f64; 3] {
        let mut placed = [0.0; 3];
        (0..3).for_each(|a| placed[self.axes[a]] = self.sign(a) * vector[a]);
        placed
    }

    fn to_flow(self, vector: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|a| self.sign(a) * vector[self.axes[a]])
    }

    fn side(self, axis: usize, end: usize) -> Side {
        Side::ALL_3D[2 * self.axes[axis] + (end ^ usize::from(self.flipped == Some(axis)))]
    }

    /// The cell means of a run, in the order and the axes of the flow.
    pub fn means(self, run: &Run3d) -> Vec<Conserved3d> {
        let (counts, means) = (run.config.mesh.counts(), run.host.cell_means());
        let [nx, ny, nz] = self.axes.map(|axis| counts[axis]);
        let of_cell = |cell: usize| {
            let (own, mut placed) = ([cell % nx, cell / nx % ny, cell / (nx * ny)], [0; 3]);
            for a in 0..3 {
                placed[self.axes[a]] =
                    if self.flipped == Some(a) { [nx, ny, nz][a] - 1 - own[a] } else { own[a] };
            }
            let [density, x, y, z, energy] =
                means[(placed[2] * counts[1] + placed[1]) * counts[0] + placed[0]].0;
            let [x, y, z] = self.to_flow([x, y, z]);
            Conserved3d([density, x, y, z, energy])
        };
        (0..means.len()).map(of_cell).collect()
    }
}

/// A flow without any symmetry, on a stretched mesh, between every kind of boundary. With no `depth` the mesh is 2D,
/// and with one cell it is that flow extruded.
pub fn lopsided(gas: Gas, placement: Placement, depth: usize, change: impl Fn(&mut Config)) -> Run3d {
    let mut edges = vec![Vec::new(); if depth == 0 { 2 } else { 3 }];
    for (a, (cells, growth)) in [(6, 1.2), (5, 0.9), (depth, 1.1)].into_iter().enumerate().take(edges.len()) {
        let own = (0..=cells).map(|i| placement.sign(a) * (i as f64 / cells as f64).powf(growth));
        edges[placement.axes[a]] =
            if placement.flipped == Some(a) { own.rev().collect() } else { own.collect() };
    }
    let (mut config, sway) = (Config::new(gas, Mesh::new(edges).unwrap(), VOLUMES), f64::from(depth > 1));
    let velocity = move |[x, y, z]: [f64; 3]| placement.to_mesh([x, y, sway * z]);
    let wall = |temperature, own, accommodation| Boundary::Wall3d {
        temperature,
        velocity: velocity(own),
        accommodation,
    };
    let inflow = Boundary::Inflow(Primitive::new_3d(1.5, velocity([0.3, 0.1, -0.2]), 1.0));
    let across =
        if depth > 1 { [Boundary::Vacuum, wall(1.1, [0.1, 0.2, 0.0], 1.0)] } else { [Boundary::Periodic; 2] };
    let laws = [[wall(1.2, [0.0, 0.2, 0.1], 0.7), Boundary::Outflow], [Boundary::Symmetry, inflow], across];
    for (a, laws) in laws.into_iter().enumerate().take(config.mesh.dimensions()) {
        (0..2).for_each(|end| config.boundaries.set(placement.side(a, end), laws[end]));
    }
    fix_grid(&mut config, GridKind::Uniform, 6.0, 14);
    change(&mut config);
    Run3d::new(config, move |position| {
        let [x, y, z] = placement.to_flow(position);
        let density = 0.7 + 0.3 * (20.0 * (0.71 - x - 0.6 * y - 0.2 * sway * z)).tanh();
        Primitive::new_3d(density, velocity([0.2 * y, -0.1 * x, 0.1 * x * y]), 1.0 + 0.2 * x * y)
    })
}

/// The same steps whatever the mesh.
pub fn march(mut run: Run3d) -> Run3d {
    (0..8).for_each(|_| assert_eq!(run.step(0.01), 0.01));
    at_most!(run.imbalance(), 1e-12, "totals");
    run
}

#[test]
fn turning_or_mirroring_a_flow_turns_or_mirrors_the_result() {
    for (k, model) in MODELS.into_iter().enumerate() {
        let solve = |placement: Placement| {
            placement.means(&march(lopsided(viscous(model, 0.02, 0.7), placement, 4, |_| ())))
        };
        let plain = solve(Placement::PLAIN);
        for (axes, flipped) in [([1, 2, 0], None), ([2, 1, 0], None), ([0, 1, 2], Some(k))] {
            at_most!(
                largest_difference_3d(&solve(Placement { axes, flipped }), &plain),
                1e-11,
                "{model:?}, {axes:?}, {flipped:?}"
            );
        }
    }
}

/// Both resolve vz with one quadrature, or else the plane flow leaves it to h.
#[test]
fn a_plane_flow_extruded_along_any_axis_is_the_plane_flow() {
    for (model, gamma) in [(Model::Bgk, MONATOMIC), (SHAKHOV, 1.4), (ES_BGK, MONATOMIC)] {
        let mut gas = viscous(model, 0.02, 0.7);
        gas.gamma = gamma;
        let solve = |axes, depth, dimensions| {
            let placement = Placement { axes, flipped: None };
            placement.means(&march(lopsided(gas.clone(), placement, depth, |config| {
                config.velocities.dimensions = dimensions
            })))
        };
        let (reduced, resolved) = (solve([0, 1, 2], 0, None), solve([0, 1, 2], 0, Some(3)));
        at_most!(largest_difference_3d(&resolved, &reduced), 1e-5, "{model:?}: the quadrature of vz");
        for axes in [[0, 1, 2], [1, 2, 0], [2, 0, 1]] {
            at_most!(largest_difference_3d(&solve(axes, 1, None), &resolved), 1e-10, "{model:?}, {axes:?}");
        }
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    for (depth, precision) in [(0, Precision::Double), (5, Precision::Single)] {
        let solve = |threads| {
            let run = lopsided(viscous(SHAKHOV, 0.02, 0.7), Placement::PLAIN, depth, |config| {
                fix_grid(config, GridKind::Uniform, 6.0, if depth == 0 { 64 } else { 14 });
                (config.threads, config.velocities.precision) = (threads, precision);
            });
            march(run).solver.save(&[]).unwrap()
        };
        let alone = solve(1);
        assert!([3, 7, 24].into_iter().all(|threads| solve(threads) == alone), "{depth} cells in z");
    }
}

/// Eight states meet at a point, over ten decades of collision time.
#[test]
fn random_riemann_problems_stay_a_conserved_gas() {
    for seed in 0..36 {
        let mut random = Rng::with_seed(seed);
        let (dimensions, mut between) =
            (2 + seed as usize % 2, |low: f64, high: f64| low + (high - low) * random.f64());
        let states = [(); 8].map(|()| {
            let velocity = [0, 1, 2].map(|axis| if axis < dimensions { between(-2.0, 2.0) } else { 0.0 });
            Primitive::new_3d(10f64.powf(between(-4.0, 0.0)), velocity, 10f64.powf(between(-0.3, 0.3)))
        });
        let mut gas = bgk(MONATOMIC, 10f64.powf(between(-8.0, 2.0)));
        gas.model = MODELS[seed as usize / 2 % 3];
        let sides = [
            Boundary::Outflow,
            Boundary::Periodic,
            Boundary::Symmetry,
            Boundary::Vacuum,
            wall(1.0, [0.0; 2]),
        ];
        let axes = vec![([-1.0, 1.0], if dimensions == 2 { 12 } else { 4 }); dimensions];
        let mut config = block(gas, &axes, VOLUMES, sides[seed as usize % 5]);
        if dimensions == 3 {
            fix_grid(&mut config, GridKind::Uniform, 10.0, 20);
        }
        config.velocities.precision = if seed % 4 < 2 { Precision::Double } else { Precision::Single };
        let mut run =
            Run3d::new(config, |at| states[(0..3).map(|a| usize::from(at[a] > 0.0) << a).sum::<usize>()]);
        let fields = run.until(0.25).solver.node_fields().unwrap();
        assert!(fields.iter().all(|node| node.state.density > 0.0 && node.pressure > 0.0), "seed {seed}");
        assert!(
            largest(fields.iter().flat_map(|node| [node.stress[0], node.heat_flux_z])).is_finite(),
            "seed {seed}"
        );
        at_most!(run.imbalance(), 1e-12, "seed {seed}, {} retries, {:?}", run.retries, run.solver.counts());
    }
}
