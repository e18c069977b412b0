//! The implicit solve in a run of cells along x: (σ + τ v·A) f = right-hand side, for each pack of velocities.
//!
//! Nodes are taken in the order in which the group passes them, so one matrix serves every heading. The
//! unknowns of a line along x form a block, and in 2D the lines are eliminated one after another.

use std::ops::Range;

use crate::numerics::basis::Matrix;
use crate::numerics::small::{Square, apply, invert, multiply, subtract_scaled};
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
        let (length, count) = (group.len(), self.columns.len());
        let size = grid.distributions * length;
        let (x_axis, rows) = (&grid.axes[0], &grid.axes[1].slots[group.rows.clone()]);
        let (upwind, lift) = (&space.basis.upwind, space.basis.lift[0]);
        let (mut order_x, mut order_y) = ([0; NX], [0; NY]);
        for a in 0..NX {
            order_x[a] = if group.heading[0] == 1 { a } else { NX - 1 - a };
        }
        for b in 0..NY {
            order_y[b] = if group.heading[1] == 1 { b } else { NY - 1 - b };
        }
        let per_speed_y = if NY > 1 { 2.0 * self.tau * space.inverse_widths[1][self.row] } else { 0.0 };
        let x_face = &mut flow.x_face[..NY * size];
        let (mut went_on, mut fetched) = (false, 0);
        for passed in 0..count {
            let local = if group.heading[0] == 1 { passed } else { count - 1 - passed };
            let column = self.columns.start + local;
            let collisions = &self.collisions[(self.row * space.cells[0] + column) * NX * NY..][..NX * NY];
            let values = &mut flow.values[local * NX * NY * size..][..NX * NY * size];
            let y_face =
                if NY > 1 { &mut flow.y_faces[local * NX * size..][..NX * size] } else { &mut [][..] };
            let mut sigma = [[0.0; NX]; NY];
            for b in 0..NY {
                for a in 0..NX {
                    sigma[b][a] = 1.0 + collisions[order_y[b] * NX + order_x[a]];
                }
            }
            for (p, pack) in group.packs.clone().enumerate() {
                let speed_x = V::load(&x_axis.velocities[pack]).abs()
                    * (2.0 * self.tau * space.inverse_widths[0][column]);
                let mut factors = Factors::<V, NX, NY>::unset(speed_x);
                if NY == 1 {
                    factors = Factors::new(upwind, &sigma, speed_x, speed_x);
                }
                for (r, row) in rows.iter().enumerate() {
                    let speed_y = V::splat(row.velocity.abs()) * per_speed_y;
                    let first = p * rows.len() + r;
                    let mut entry_speeds = [speed_x, speed_y];
                    if CORRECT {
                        let largest =
                            largest_at::<V>(x_face, first, size).max(largest_at(y_face, first, size));
                        let mass = largest * V::load(&x_axis.powers[pack][0]) * row.powers[0];
                        if !V::splat(negligible).any_below(mass) {
                            clear_at(x_face, first, length);
                            clear_at(y_face, first, length);
                            continue;
                        }
                        // Lane by lane, so that it does not matter which velocities share a pack.
                        for speed in &mut entry_speeds {
                            *speed = V::splat(negligible).if_below(mass, *speed, V::zero());
                        }
                        went_on = true;
                    }
                    if NY > 1 {
                        factors = Factors::new(upwind, &sigma, speed_x, speed_y);
                    }
                    for distribution in 0..grid.distributions {
                        let at = distribution * length + first;
                        let mut f = [[V::zero(); NX]; NY];
                        for b in 0..NY {
                            let entering = V::load(&x_face[order_y[b] * size + at]) * entry_speeds[0];
                            for a in 0..NX {
                                f[b][a] = match CORRECT {
                                    true => entering * lift[a],
                                    false => entering.mul_add(
                                        V::splat(lift[a]),
                                        V::load(&values[(order_y[b] * NX + order_x[a]) * size + at]),
                                    ),
                                };
                            }
                        }
                        for a in 0..if NY > 1 { NX } else { 0 } {
                            let entering = V::load(&y_face[order_x[a] * size + at]) * entry_speeds[1];
                            for b in 0..NY {
                                f[b][a] = entering.mul_add(V::splat(lift[b]), f[b][a]);
                            }
                        }
                        let f = factors.solve(f);
                        for b in 0..NY {
                            for a in 0..NX {
                                let value = &mut values[(order_y[b] * NX + order_x[a]) * size + at];
                                *value = if CORRECT { V::load(value) + f[b][a] } else { f[b][a] }.pack();
                            }
                            x_face[order_y[b] * size + at] = f[b][NX - 1].pack();
                        }
                        for a in 0..if NY > 1 { NX } else { 0 } {
                            y_face[order_x[a] * size + at] = f[NY - 1][a].pack();
                        }
                        if NY > 1 && !CORRECT {
                            for ahead in self.ahead {
                                ahead
                                    .get(fetched..fetched + NX * NY)
                                    .into_iter()
                                    .flatten()
                                    .for_each(V::prefetch);
                            }
                            fetched += NX * NY;
                        }
                    }
                }
            }
        }
        went_on
    }
}

/// The largest size of pack `first` of f, over the lines of a face.
#[inline(always)]
fn largest_at<V: Lanes>(face: &[Pack], first: usize, line_size: usize) -> V {
    let (mut largest, mut at) = (V::zero(), first);
    while at < face.len() {
        (largest, at) = (largest.max(V::load(&face[at]).abs()), at + line_size);
    }
    largest
}

#[inline(always)]
fn clear_at(face: &mut [Pack], mut at: usize, length: usize) {
    while at < face.len() {
        (face[at], at) = (Pack::ZERO, at + length);
    }
}

/// The block LU factors of a cell's matrix. Lines couple through multiples of the identity.
struct Factors<V, const NX: usize, const NY: usize> {
    pivots: [Square<V, NX>; NY],
    coupling: [[V; NY]; NY],
    /// With three lines, eliminating the first fills the blocks between the other two.
    lower: Square<V, NX>,
    upper: Square<V, NX>,
}

impl<V: Lanes, const NX: usize, const NY: usize> Factors<V, NX, NY> {
    #[inline(always)]
    fn unset(any: V) -> Self {
        Self {
            pivots: [[[any; NX]; NX]; NY],
            coupling: [[any; NY]; NY],
            lower: [[any; NX]; NX],
            upper: [[any; NX]; NX],
        }
    }

    #[inline(always)]
    fn new(upwind: &Matrix, sigma: &[[f64; NX]; NY], speed_x: V, speed_y: V) -> Self {
        let mut new = Self::unset(speed_x);
        for b in 0..NY {
            for c in 0..NY {
                new.coupling[b][c] = speed_y * upwind[b][c];
            }
        }
        let c = new.coupling;
        for b in 0..NY {
            let mut block = new.lower;
            for i in 0..NX {
                for j in 0..NX {
                    block[i][j] = speed_x * upwind[i][j];
                }
                block[i][i] = speed_x.mul_add(V::splat(upwind[i][i]), V::splat(sigma[b][i]));
                if NY > 1 {
                    block[i][i] = block[i][i] + c[b][b];
                }
            }
            if b > 0 {
                block = less_multiple(block, c[b][0] * c[0][b], &new.pivots[0]);
            }
            if b == 2 {
                let middle = b - 1;
                new.lower = less_multiple(diagonal(c[b][middle]), c[b][0] * c[0][middle], &new.pivots[0]);
                let above = less_multiple(diagonal(c[middle][b]), c[middle][0] * c[0][b], &new.pivots[0]);
                new.upper = multiply(&new.pivots[middle], &above);
                block = less_multiple(block, V::splat(1.0), &multiply(&new.lower, &new.upper));
            }
            new.pivots[b] = invert(&block);
        }
        new
    }

    #[inline(always)]
    fn solve(&self, mut f: [[V; NX]; NY]) -> [[V; NX]; NY] {
        let (one, first) = (V::splat(1.0), apply(&self.pivots[0], &f[0]));
        if NY == 1 {
            return [first; NY];
        }
        for b in 1..NY {
            f[b] = subtract_scaled(f[b], self.coupling[b][0], &first);
            if b == 2 {
                f[b] = subtract_scaled(f[b], one, &apply(&self.lower, &f[b - 1]));
            }
            f[b] = apply(&self.pivots[b], &f[b]);
        }
        for b in 2..NY {
            f[b - 1] = subtract_scaled(f[b - 1], one, &apply(&self.upper, &f[b]));
        }
        for b in 1..NY {
            f[0] = subtract_scaled(f[0], self.coupling[0][b], &f[b]);
        }
        f[0] = apply(&self.pivots[0], &f[0]);
        f
    }
}

#[inline(always)]
fn diagonal<V: Lanes, const N: usize>(value: V) -> Square<V, N> {
    let mut matrix = [[V::zero(); N]; N];
    for i in 0..N {
        matrix[i][i] = value;
    }
    matrix
}

#[inline(always)]
fn less_multiple<V: Lanes, const N: usize>(
    mut matrix: Square<V, N>,
    factor: V,
    other: &Square<V, N>,
) -> Square<V, N> {
    for i in 0..N {
        matrix[i] = subtract_scaled(matrix[i], factor, &other[i]);
    }
    matrix
}
