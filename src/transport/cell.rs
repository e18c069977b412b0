//! The implicit solve in a run of cells along x: (σ + τ v·A) f = right-hand side, for each pack of velocities.
//!
//! Nodes are taken in the order in which the group passes them, so one matrix serves every heading.

use std::cell::Cell;
use std::ops::Range;

use super::factors::Factors;
use crate::numerics::basis::Row;
use crate::numerics::space::{Space, with_shape};
use crate::simd::{Lanes, Pack, dispatch};
use crate::velocity::{Grid, Group};

/// A run of cells in one row of the mesh, for one group.
pub(super) struct Run<'a> {
    pub space: &'a Space,
    pub grid: &'a Grid,
    pub group: &'a Group,
    pub tau: f64,
    /// τ/ε at every node; σ is 1 more.
    pub collisions: &'a [f64],
    pub row: usize,
    pub columns: Range<usize>,
    /// What the next run will read, to be fetched from memory meanwhile.
    pub ahead: [&'a [Pack]; 2],
}

/// The values of a run, and those on the faces that it enters by, which it replaces by those it leaves by.
pub(super) struct Flow<'a> {
    pub values: &'a mut [Pack],
    pub x_face: &'a mut [Pack],
    pub y_faces: &'a mut [Pack],
}

impl Run<'_> {
    /// Replaces right-hand sides by solutions.
    pub fn solve(&self, flow: Flow) {
        with_shape!(self.space, NX, NY => dispatch!(self.space.isa, V => self.cells::<V, NX, NY, false>(flow, 0.0)));
    }

    /// Adds the response to a change of the inflow. A velocity whose change carries less mass than `negligible`
    /// ends here. Returns whether any went on.
    pub fn correct(&self, flow: Flow, negligible: f64) -> bool {
        with_shape!(self.space, NX, NY => dispatch!(self.space.isa, V => self.cells::<V, NX, NY, true>(flow, negligible)))
    }

    #[inline(always)]
    fn cells<V: Lanes, const NX: usize, const NY: usize, const CORRECT: bool>(
        &self,
        flow: Flow,
        negligible: f64,
    ) -> bool {
        let Self { space, grid, group, .. } = *self;
        let (length, count, forward) =
            (group.len(), self.columns.len(), group.heading.map(|heading| heading == 1));
        let size = grid.distributions * length;
        let (x_axis, rows) = (&grid.axes[0], &grid.axes[1].slots[group.rows.clone()]);
        let (velocities, powers) =
            (&x_axis.velocities[group.packs.clone()], &x_axis.powers[group.packs.clone()]);
        let (upwind, lift) = (space.basis.upwind, space.basis.lift[0]);
        let per_speed_y = if NY > 1 { 2.0 * self.tau * space.inverse_widths[1][self.row] } else { 0.0 };
        let (values, y_faces) = (shared(flow.values), shared(flow.y_faces));
        let x_face = in_passing::<_, NY>(shared(flow.x_face), size, forward[1]);
        let (mut went_on, mut ahead, h_to_f) = (false, self.ahead, if CORRECT { grid.h_to_f() } else { 0.0 });
        for passed in 0..count {
            let local = if forward[0] { passed } else { count - 1 - passed };
            let column = self.columns.start + local;
            let per_speed_x = 2.0 * self.tau * space.inverse_widths[0][column];
            let collisions = in_passing::<_, NY>(
                &self.collisions[(self.row * space.cells[0] + column) * NX * NY..],
                NX,
                forward[1],
            );
            let lines = in_passing::<_, NY>(&values[local * NX * NY * size..], NX * size, forward[1]);
            let y_face = if NY > 1 {
                in_passing::<_, NX>(&y_faces[local * NX * size..], size, forward[0])
            } else {
                [x_face[0]; NX]
            };
            let (mut sigma, mut nodes) = ([[V::zero(); NX]; NY], [y_face; NY]);
            for b in 0..NY {
                nodes[b] = in_passing(lines[b], size, forward[0]);
                for a in 0..NX {
                    sigma[b][a] = V::splat(collisions[b][if forward[0] { a } else { NX - 1 - a }]) + 1.0;
                }
            }
            let cell = CellLines { nodes, x_face, y_face, lift };
            for p in 0..velocities.len() {
                let speed_x = V::load(&velocities[p]).abs() * per_speed_x;
                if NY == 1 && !CORRECT {
                    let factors = Factors::new(&upwind, &sigma, speed_x, speed_x);
                    if length == size && rows.len() == 1 {
                        cell.solve::<V, false>(&factors, [speed_x; 2], p);
                        continue;
                    }
                    for at in p * rows.len()..(p + 1) * rows.len() {
                        cell.solve::<V, false>(&factors, [speed_x; 2], at);
                        if length < size {
                            cell.solve::<V, false>(&factors, [speed_x; 2], length + at);
                        }
                    }
                    continue;
                }
                for (r, row) in rows.iter().enumerate() {
                    let (speed_y, at) = (V::splat(row.velocity).abs() * per_speed_y, p * rows.len() + r);
                    let mut entry_speeds = [speed_x, speed_y];
                    if CORRECT {
                        let largest = cell
                            .largest_entering::<V>(at)
                            .max(cell.largest_entering::<V>(size - length + at) * h_to_f);
                        let mass = largest * V::load(&powers[p][0]) * row.powers[0];
                        if !V::splat(negligible).any_below(mass) {
                            cell.clear_faces(at);
                            cell.clear_faces(size - length + at);
                            continue;
                        }
                        // Lane by lane, so that it does not matter which velocities share a pack.
                        for speed in &mut entry_speeds {
                            *speed = V::splat(negligible).if_below(mass, *speed, V::zero());
                        }
                        went_on = true;
                    }
                    let factors = Factors::new(&upwind, &sigma, speed_x, speed_y);
                    cell.solve::<V, CORRECT>(&factors, entry_speeds, at);
                    if length < size {
                        cell.solve::<V, CORRECT>(&factors, entry_speeds, length + at);
                    }
                    for ahead in &mut ahead {
                        if let Some((now, later)) = ahead.split_at_checked(2 * NX * NY) {
                            V::prefetch_all(now);
                            *ahead = later;
                        }
                    }
                }
            }
        }
        went_on
    }
}

#[inline(always)]
fn shared(packs: &mut [Pack]) -> &[Cell<Pack>] {
    Cell::from_mut(packs).as_slice_of_cells()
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

/// The packs of a cell's nodes and of its entry faces. All have one length, so one bounds check serves them all.
struct CellLines<'a, const NX: usize, const NY: usize> {
    nodes: [[&'a [Cell<Pack>]; NX]; NY],
    x_face: [&'a [Cell<Pack>]; NY],
    /// Unused in 1D.
    y_face: [&'a [Cell<Pack>]; NX],
    lift: Row,
}

impl<const NX: usize, const NY: usize> CellLines<'_, NX, NY> {
    const Y_LINES: usize = if NY > 1 { NX } else { 0 };

    /// With `ADD`, the right-hand side is the inflow alone, and the solution is added to the nodes.
    #[inline(always)]
    fn solve<V: Lanes, const ADD: bool>(&self, factors: &Factors<V, NX, NY>, speeds: [V; 2], at: usize) {
        let mut f = [[V::zero(); NX]; NY];
        for b in 0..NY {
            let entering = V::load(&self.x_face[b][at].get());
            for a in 0..NX {
                let lift = speeds[0] * self.lift[a];
                f[b][a] = if ADD {
                    entering * lift
                } else {
                    entering.mul_add(lift, V::load(&self.nodes[b][a][at].get()))
                };
            }
        }
        for a in 0..Self::Y_LINES {
            let entering = V::load(&self.y_face[a][at].get());
            for b in 0..NY {
                f[b][a] = entering.mul_add(speeds[1] * self.lift[b], f[b][a]);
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
    fn largest_entering<V: Lanes>(&self, at: usize) -> V {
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
