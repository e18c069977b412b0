//! The implicit solve in a run of cells, for each pack of velocities. With s = 2τ|v|/Δx along each axis,
//!
//! ```text
//! (a + ν + sx U ⊗ I + sy I ⊗ U) f = r + sx L₀ f_in,x + sy L₀ f_in,y
//! ```
//!
//! where U is the upwind derivative and L₀ the lift. Nodes are taken in the order in which the group passes them, so
//! one matrix serves every octant.

use std::cell::Cell;

use super::basis::{Basis, Row};
use super::factors::Factors;
use crate::runtime::simd::{Lanes, Pack, tabulate};
use crate::space::run::{Run, RunValues};
use crate::velocity::MAX_DISTRIBUTIONS;

#[inline(always)]
pub(super) fn solve<V: Lanes, const NX: usize, const NY: usize>(basis: &Basis, run: &Run, values: RunValues) {
    let (velocities, rows) = (run.grid.velocities_of(run.group), run.grid.rows_of(run.group));
    let (length, size, upwind) = (run.group.len(), run.group.size, basis.upwind);
    let (values, mut ahead) = (SharedValues::new(values), run.ahead);
    for passed in 0..run.cells.len() {
        let cell = values.cell::<V, NX, NY>(basis, run, passed);
        for p in 0..velocities.len() {
            let speed_x = V::load(&velocities[p]).abs() * cell.per_speed[0];
            if NY == 1 {
                // Without a y axis, all rows have one matrix.
                let factors = Factors::new(&upwind, &cell.diagonal, speed_x, speed_x);
                if length == size && rows.len() == 1 {
                    cell.solve::<false>(&factors, [speed_x; 2], p);
                    continue;
                }
                for at in p * rows.len()..(p + 1) * rows.len() {
                    cell.solve_all::<false>(&factors, [speed_x; 2], at, length);
                }
                continue;
            }
            for (r, row) in rows.iter().enumerate() {
                let speed_y = V::splat(row.velocity[1]).abs() * cell.per_speed[1];
                let factors = Factors::new(&upwind, &cell.diagonal, speed_x, speed_y);
                cell.solve_all::<false>(&factors, [speed_x, speed_y], p * rows.len() + r, length);
                for ahead in &mut ahead {
                    if let Some((now, later)) = ahead.split_at_checked(2 * NX * NY) {
                        V::prefetch_all(now);
                        *ahead = later;
                    }
                }
            }
        }
    }
}

#[inline(always)]
pub(super) fn add_response<V: Lanes, const NX: usize, const NY: usize>(
    basis: &Basis,
    run: &Run,
    values: RunValues,
    negligible: f64,
) -> bool {
    let Run { grid, group, .. } = *run;
    let (velocities, powers, rows) = (grid.velocities_of(group), grid.powers_of(group), grid.rows_of(group));
    let (values, length, negligible) = (SharedValues::new(values), group.len(), V::splat(negligible));
    let (count, mut went_on) = (grid.distributions.len(), false);
    let scales = tabulate!([0.0; MAX_DISTRIBUTIONS], k => grid.distributions[k.min(count - 1)].scale);
    for passed in 0..run.cells.len() {
        let cell = values.cell::<V, NX, NY>(basis, run, passed);
        for p in 0..velocities.len() {
            let speed_x = V::load(&velocities[p]).abs() * cell.per_speed[0];
            for (r, row) in rows.iter().enumerate() {
                let (at, mut largest) = (p * rows.len() + r, V::zero());
                for k in 0..count.clamp(1, MAX_DISTRIBUTIONS) {
                    largest = largest.max(cell.largest_incoming(k * length + at) * scales[k]);
                }
                let mass = largest * V::load(&powers[p][0]) * row.weight;
                if !negligible.any_below(mass) {
                    for k in 0..count.clamp(1, MAX_DISTRIBUTIONS) {
                        cell.clear_faces(k * length + at);
                    }
                    continue;
                }
                let speed_y = V::splat(row.velocity[1]).abs() * cell.per_speed[1];
                // Lane by lane, so that it does not matter which velocities share a pack.
                let speeds = [
                    negligible.if_below(mass, speed_x, V::zero()),
                    negligible.if_below(mass, speed_y, V::zero()),
                ];
                let factors = Factors::new(&basis.upwind, &cell.diagonal, speed_x, speed_y);
                cell.solve_all::<true>(&factors, speeds, at, length);
                went_on = true;
            }
        }
    }
    went_on
}

/// The values of a run, as slices that its cells can share.
struct SharedValues<'a> {
    cells: &'a [Cell<Pack>],
    x_face: &'a [Cell<Pack>],
    y_faces: &'a [Cell<Pack>],
}

impl<'a> SharedValues<'a> {
    #[inline(always)]
    fn new(RunValues { cells, faces: [x_face, y_faces, _] }: RunValues<'a>) -> Self {
        let shared = |packs: &'a mut [Pack]| Cell::from_mut(packs).as_slice_of_cells();
        Self { cells: shared(cells), x_face: shared(x_face), y_faces: shared(y_faces) }
    }

    #[inline(always)]
    fn cell<V: Lanes, const NX: usize, const NY: usize>(
        &self,
        basis: &Basis,
        run: &Run,
        passed: usize,
    ) -> CellSystem<'a, V, NX, NY> {
        let Run { block, group, operator, .. } = *run;
        let (size, forward) = (group.size, [group.octant[0] == 1, group.octant[1] == 1]);
        let local = group.in_order(0, run.cells.len(), passed);
        let cell = run.cells.start + local;
        let rates = in_passing::<_, NY>(&operator.collision_rates[cell * NX * NY..], NX, forward[1]);
        let lines = in_passing::<_, NY>(&self.cells[local * NX * NY * size..], NX * size, forward[1]);
        let x_face = in_passing::<_, NY>(self.x_face, size, forward[1]);
        let y_face = match NY {
            1 => [x_face[0]; NX],
            _ => in_passing::<_, NX>(&self.y_faces[local * NX * size..], size, forward[0]),
        };
        let (mut diagonal, mut nodes) = ([[V::zero(); NX]; NY], [y_face; NY]);
        for b in 0..NY {
            nodes[b] = in_passing(lines[b], size, forward[0]);
            for a in 0..NX {
                diagonal[b][a] = V::splat(rates[b][group.in_order(0, NX, a)] + operator.a);
            }
        }
        let per_speed = [
            2.0 * operator.tau * block.inverse_widths[0][cell],
            if NY > 1 { 2.0 * operator.tau * block.inverse_widths[1][cell] } else { 0.0 },
        ];
        CellSystem { nodes, x_face, y_face, lift: basis.lift[0], diagonal, per_speed }
    }
}

/// The first `N` runs of `size` items, in the order in which they are passed.
#[inline(always)]
fn in_passing<T, const N: usize>(items: &[T], size: usize, forward: bool) -> [&[T]; N] {
    let mut runs = [items; N];
    for k in 0..N {
        runs[k] = &items[if forward { k } else { N - 1 - k } * size..][..size];
    }
    runs
}

/// One cell. The slices of its nodes and its faces have one length, so one bounds check serves them all.
struct CellSystem<'a, V, const NX: usize, const NY: usize> {
    nodes: [[&'a [Cell<Pack>]; NX]; NY],
    x_face: [&'a [Cell<Pack>]; NY],
    /// Unused in 1D.
    y_face: [&'a [Cell<Pack>]; NX],
    lift: Row,
    /// a + ν at each node.
    diagonal: [[V; NX]; NY],
    /// 2τ/Δx along each axis.
    per_speed: [f64; 2],
}

impl<V: Lanes, const NX: usize, const NY: usize> CellSystem<'_, V, NX, NY> {
    const Y_LINES: usize = if NY > 1 { NX } else { 0 };

    /// Solves for one pack of every distribution. They lie `length` apart.
    #[inline(always)]
    fn solve_all<const ADD: bool>(
        &self,
        factors: &Factors<V, NX, NY>,
        speeds: [V; 2],
        at: usize,
        length: usize,
    ) {
        self.solve::<ADD>(factors, speeds, at);
        for k in 1..MAX_DISTRIBUTIONS {
            if k * length < self.x_face[0].len() {
                self.solve::<ADD>(factors, speeds, k * length + at);
            }
        }
    }

    /// With `ADD`, the right-hand side is the inflow alone, and the solution is added to the nodes.
    #[inline(always)]
    fn solve<const ADD: bool>(&self, factors: &Factors<V, NX, NY>, speeds: [V; 2], at: usize) {
        let mut f = [[V::zero(); NX]; NY];
        for b in 0..NY {
            let incoming = V::load(&self.x_face[b][at].get());
            for a in 0..NX {
                let lift = speeds[0] * self.lift[a];
                f[b][a] = if ADD {
                    incoming * lift
                } else {
                    incoming.mul_add(lift, V::load(&self.nodes[b][a][at].get()))
                };
            }
        }
        for a in 0..Self::Y_LINES {
            let incoming = V::load(&self.y_face[a][at].get());
            for b in 0..NY {
                f[b][a] = incoming.mul_add(speeds[1] * self.lift[b], f[b][a]);
            }
        }
        let f = factors.solve(f);
        for b in 0..NY {
            for a in 0..NX {
                let node = &self.nodes[b][a][at];
                node.set(if ADD { V::load(&node.get()) + f[b][a] } else { f[b][a] }.pack());
            }
            self.x_face[b][at].set(f[b][NX - 1].pack());
        }
        for a in 0..Self::Y_LINES {
            self.y_face[a][at].set(f[NY - 1][a].pack());
        }
    }

    #[inline(always)]
    fn largest_incoming(&self, at: usize) -> V {
        let mut largest = V::zero();
        for b in 0..NY {
            largest = largest.max(V::load(&self.x_face[b][at].get()).abs());
        }
        for a in 0..Self::Y_LINES {
            largest = largest.max(V::load(&self.y_face[a][at].get()).abs());
        }
        largest
    }

    #[inline(always)]
    fn clear_faces(&self, at: usize) {
        for b in 0..NY {
            self.x_face[b][at].set(Pack::ZERO);
        }
        for a in 0..Self::Y_LINES {
            self.y_face[a][at].set(Pack::ZERO);
        }
    }
}
