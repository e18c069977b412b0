//! A plain solve for the sweeps to match: for each velocity, one dense system for the whole mesh, assembled from the
//! weak form and solved with pivoting.

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::iteration::Transport;
use super::sweep::{Equation, Tile};
use crate::distribution::{Activity, Field, PhaseSpace};
use crate::fluid::{AXES, State};
use crate::geometry::Block;
use crate::numerics::quadrature::{gauss_legendre, lobatto};
use crate::problem::config::GridKind;
use crate::problem::law::Law;
use crate::problem::mesh::{Mesh, Points};
use crate::runtime::link::Link;
use crate::runtime::simd::{Isa, packs_of};
use crate::runtime::threads::Threads;
use crate::space::constant::Constant;
use crate::space::nodal::Nodal;
use crate::space::{Operator, Space};
use crate::velocity::{AxisSpec, Grid};

/// v d/dx on a line of cells, which is periodic or lies in a vacuum.
fn upwind_operator(order: usize, edges: &[f64], velocity: f64, is_periodic: bool) -> Mat<f64> {
    let (nodes, (points, weights)) = (lobatto(order.max(2)), gauss_legendre(order));
    let basis = |a: usize, x: f64, without: usize| {
        (0..order)
            .filter(|&b| b != a && b != without)
            .map(|b| (x - nodes[b]) / (nodes[a] - nodes[b]))
            .product::<f64>()
    };
    let slope = |a: usize, x: f64| {
        (0..order).filter(|&b| b != a).map(|b| basis(a, x, b) / (nodes[a] - nodes[b])).sum::<f64>()
    };
    let integral = |integrand: &dyn Fn(f64) -> f64| {
        points.iter().zip(&weights).map(|(&x, weight)| weight * integrand(x)).sum::<f64>()
    };
    let size = order * (edges.len() - 1);
    let (mut mass, mut weak) = (Mat::zeros(size, size), Mat::zeros(size, size));
    for (cell, ends) in edges.windows(2).enumerate() {
        let first = cell * order;
        for (a, b) in (0..order * order).map(|k| (k / order, k % order)) {
            mass[(first + a, first + b)] =
                0.5 * (ends[1] - ends[0]) * integral(&|x| basis(a, x, a) * basis(b, x, b));
            weak[(first + a, first + b)] -= velocity * integral(&|x| slope(a, x) * basis(b, x, b));
        }
        let (below, above) = (first + order - 1, (first + order) % size);
        let (upstream, downstream) = if velocity > 0.0 { (below, above) } else { (above, below) };
        weak[(upstream, upstream)] += velocity.abs();
        if is_periodic || above > 0 {
            weak[(downstream, upstream)] -= velocity.abs();
        }
    }
    mass.partial_piv_lu().solve(weak)
}

fn noise(seed: usize) -> f64 {
    ((seed as f64 * 0.618).powi(2)).fract()
}

#[derive(Clone, Copy, Debug)]
struct Case {
    dimensions: usize,
    /// 1 stands for constant cells.
    order: usize,
    velocity_dimensions: usize,
    internal_freedoms: f64,
    /// A time step between periodic sides, or else a steady problem in a vacuum.
    is_step: bool,
}

impl Case {
    fn space(self, isa: Isa) -> Space {
        let edges = [vec![0.0, 0.3, 0.5, 1.2], vec![0.0, 0.7, 1.0], vec![0.0, 0.2, 0.9]];
        let mesh = Mesh::new(edges[..self.dimensions].to_vec()).unwrap();
        let law = if self.is_step { Law::Periodic } else { Law::Vacuum };
        let block = Block::new(&mesh, |_, _| law, Link::new(false), isa).unwrap();
        match self.order {
            1 => Space::new(block, Constant::new(self.dimensions)),
            order => Space::new(block, Nodal::new(Points::Lobatto(order), self.dimensions)),
        }
    }

    fn matrix(self, space: &Space, operator: Operator, velocity: [f64; AXES]) -> Mat<f64> {
        let (count, per_cell, order) = (space.unknown_count(), space.element.unknowns, self.order);
        let on_line = |unknown: usize, axis: usize| {
            space.block.mesh.indices(unknown / per_cell)[axis] * order
                + unknown % per_cell / order.pow(axis as u32) % order
        };
        let mut matrix =
            Mat::from_fn(
                count,
                count,
                |i, j| if i == j { operator.a + operator.collision_rates[i] } else { 0.0 },
            );
        for axis in 0..self.dimensions {
            let line = upwind_operator(order, space.block.mesh.edges(axis), velocity[axis], self.is_step);
            let is_coupled =
                |i, j| space.block.other_axes(axis).all(|other| on_line(i, other) == on_line(j, other));
            let entry = |i, j| {
                if is_coupled(i, j) { operator.tau * line[(on_line(i, axis), on_line(j, axis))] } else { 0.0 }
            };
            matrix += Mat::from_fn(count, count, entry);
        }
        matrix
    }

    fn check(self, isa: Isa) {
        let specs = [
            AxisSpec { kind: GridKind::GaussLegendre, range: [-3.0, 9.0], points: 13 },
            AxisSpec { kind: GridKind::Uniform, range: [-2.5, 2.5], points: 5 },
            AxisSpec { kind: GridKind::Uniform, range: [-1.0, 3.0], points: 4 },
        ];
        let space = self.space(isa);
        let grid =
            Grid::new(&specs[..self.velocity_dimensions], self.dimensions, self.internal_freedoms).unwrap();
        let phase = PhaseSpace { space: &space, grid: &grid, threads: Threads::default() };
        let (count, length) = (space.unknown_count(), grid.shape().iter().product::<usize>());
        let rates: Vec<f64> =
            (0..count).map(|unknown| 10f64.powf(7.0 * noise(unknown + 7).powi(3) - 3.0)).collect();
        let operator = Operator { a: f64::from(self.is_step), collision_rates: &rates, tau: 0.2 };
        let given =
            |unknown: usize, index: usize| (operator.a + rates[unknown]) * noise(unknown * length + index);
        let solution = sweep(phase, operator, given);

        let (mut measured, mut summed) = (vec![State::ZERO; count], vec![[State::ZERO; 1 + AXES]; count]);
        let (mut swept, mut halves) = (vec![vec![0.0; length]; count], space.half_fluxes().unwrap());
        swept.iter_mut().enumerate().for_each(|(unknown, dense)| solution.read_dense(&grid, unknown, dense));
        solution.states(&grid, &mut measured);
        solution.half_fluxes(phase, std::slice::from_ref(&(0..count)), &mut halves);
        for index in 0..length {
            let (distribution, entries) = grid.unravel(index);
            let slots = [0, 1, 2].map(|axis| {
                grid.axes[axis].slots.iter().find(|slot| slot.entry == Some(entries[axis])).unwrap()
            });
            let (velocity, weight) =
                (slots.map(|slot| slot.velocity), slots.iter().map(|slot| slot.powers[0]).product::<f64>());
            let exact = self.matrix(&space, operator, velocity).partial_piv_lu().solve(Mat::from_fn(
                count,
                1,
                |i, _| given(i, index),
            ));
            let carried = match distribution {
                0 => State::from_parts(
                    1.0,
                    |axis| velocity[axis],
                    0.5 * velocity.iter().map(|v| v * v).sum::<f64>(),
                ),
                _ => State::from_parts(0.0, |_| 0.0, 0.5),
            };
            for unknown in 0..count {
                assert!(
                    (swept[unknown][index] - exact[(unknown, 0)]).abs() < 1e-11,
                    "{isa:?}, {self:?}, {unknown}, {velocity:?}"
                );
                // The state, and the flux of the positive velocities along each axis.
                let factors = [1.0, velocity[0].max(0.0), velocity[1].max(0.0), velocity[2].max(0.0)];
                (0..=AXES).for_each(|k| {
                    summed[unknown][k] += carried * (factors[k] * weight * exact[(unknown, 0)])
                });
            }
        }
        for (unknown, summed) in summed.iter().enumerate() {
            let found = (0..self.dimensions).map(|axis| halves.at(unknown, axis)[1]);
            for (found, exact) in std::iter::once(measured[unknown]).chain(found).zip(summed) {
                assert!((found - *exact).0.iter().all(|residual| residual.abs() < 1e-9), "{isa:?}, {self:?}");
            }
        }
    }
}

fn sweep(phase: PhaseSpace, operator: Operator, given: impl Fn(usize, usize) -> f64) -> Field {
    let [mut right_side, mut solution] = [(); 2].map(|()| Field::new(phase).unwrap());
    for unknown in 0..phase.space.unknown_count() {
        let dense: Vec<f64> =
            (0..phase.grid.shape().iter().product()).map(|index| given(unknown, index)).collect();
        right_side.write_dense(phase.grid, unknown, &dense);
    }
    let copy = |tile: Tile| {
        let packs = packs_of(phase.grid.groups[tile.group].size, tile.unknowns);
        tile.values.copy_from_slice(&right_side.parts[tile.group].values[packs]);
    };
    let (activity, densities) =
        (Activity::everywhere(phase.space).unwrap(), phase.block().per_cell(1.0).unwrap());
    let equation = Equation {
        operator,
        right_side: &copy,
        reads: &right_side,
        activity: &activity,
        densities: &densities,
    };
    phase
        .block()
        .link
        .run(Transport::new(phase).unwrap().solve(phase, &equation, &mut solution), &mut None)
        .unwrap();
    solution
}

#[test]
fn every_kernel_matches_a_dense_solve() {
    let cases = [
        (1, 2, 1, 2.0),
        (1, 3, 1, 0.0),
        (1, 4, 2, 1.0),
        (2, 2, 2, 1.0),
        (2, 3, 2, 0.0),
        (2, 2, 3, 0.0),
        (3, 1, 3, 2.0),
    ];
    for isa in Isa::available() {
        for (dimensions, order, velocity_dimensions, internal_freedoms) in cases {
            for is_step in [true, false] {
                Case { dimensions, order, velocity_dimensions, internal_freedoms, is_step }.check(isa);
            }
        }
    }
}
