//! The paper's conservation fix. With the matrix E that takes f to ⟨e f⟩, the smallest change of f that supplies a
//! residual r of those moments is Eᵀ (E Eᵀ)⁻¹ r.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::distribution::PhaseSpace;
use crate::fluid::{State, VARIABLES};
use crate::runtime::simd::{Lanes, Pack, dispatch};
use crate::velocity::{Grid, Row};

/// The widest grid on which the fix is used, in thermal speeds. The paper's shock tubes reach 16.
const WIDEST: f64 = 18.0;

pub(crate) struct LeastSquares {
    /// The columns of (E Eᵀ)⁻¹.
    inverse: [State; VARIABLES],
    fastest: f64,
}

/// In one row, the columns of E are the sum of these three times w vx⁰, w vx and w vx².
#[inline(always)]
fn row_of_e(row: &Row) -> [State; 3] {
    let along_x = |value: f64| State::from_parts(0.0, |axis| if axis == 0 { value } else { 0.0 }, 0.0);
    let across = State::from_parts(row.weight, |axis| row.first[axis], 0.5 * row.square);
    [across, along_x(row.weight), State::from_parts(0.0, |_| 0.0, 0.5 * row.weight)]
}

impl LeastSquares {
    pub fn new(grid: &Grid) -> Self {
        // By columns, so that E is never stored.
        let mut gram = Mat::<f64>::zeros(VARIABLES, VARIABLES);
        for parts in grid.rows.iter().map(row_of_e) {
            for slot in &grid.axes[0].slots {
                let e: State = parts.iter().zip(slot.powers).map(|(part, power)| *part * power).sum();
                (0..VARIABLES).for_each(|i| (0..VARIABLES).for_each(|j| gram[(i, j)] += e[i] * e[j]));
            }
        }
        // In SI units E Eᵀ has a condition number of 1e14 until its diagonal is scaled to 1.
        let scale = |k: usize| if gram[(k, k)] > 0.0 { gram[(k, k)].sqrt().recip() } else { 0.0 };
        let scaled =
            Mat::from_fn(
                VARIABLES,
                VARIABLES,
                |i, j| if i == j { 1.0 } else { gram[(i, j)] * scale(i) * scale(j) },
            );
        let inverse = scaled.partial_piv_lu().inverse();
        let column = |j| State::new(std::array::from_fn(|i| inverse[(i, j)] * scale(i) * scale(j)));
        let ends = grid.resolved().iter().flat_map(|axis| axis.spec.range);
        Self { inverse: std::array::from_fn(column), fastest: ends.fold(0.0, |most, v| v.abs().max(most)) }
    }

    /// The fix spreads a residual, with either sign, over the whole grid. On a grid far wider than the gas, what that
    /// carries at the fastest velocities makes the next residual larger still, however short the step.
    pub fn is_stable_for(&self, theta: f64) -> bool {
        self.fastest < WIDEST * theta.sqrt()
    }

    /// Adds the change to a run of unknowns of group number `index`, with one residual for each.
    pub fn add(&self, phase: PhaseSpace, index: usize, residuals: &[State], out: &mut [Pack]) {
        let group = &phase.grid.groups[index];
        let (powers, rows) = (phase.grid.powers_of(group), phase.grid.rows_of(group));
        dispatch!(phase.isa(), V => {
            for (residual, out) in residuals.iter().zip(out.chunks_exact_mut(group.size)) {
                let a: State = (0..VARIABLES).map(|k| self.inverse[k] * residual[k]).sum();
                for (r, row) in rows.iter().enumerate() {
                    // The product of `a` with `row_of_e`.
                    let across = a.density() * row.weight + a.momentum(1) * row.first[1] + a.momentum(2) * row.first[2];
                    let factors = [across + 0.5 * a.energy() * row.square, a.momentum(0) * row.weight, 0.5 * a.energy() * row.weight];
                    for (p, x) in powers.iter().enumerate() {
                        let out = &mut out[p * rows.len() + r];
                        let change = V::load(&x[0]) * factors[0] + V::load(&x[1]) * factors[1] + V::load(&x[2]) * factors[2];
                        *out = (V::load(out) + change).pack();
                    }
                }
            }
        });
    }
}
