//! The paper's conservation fix: the smallest change of f, Eᵀ(E Eᵀ)⁻¹ × miss, that restores its moments.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::simd::{Isa, Lanes, Pack, dispatch};
use crate::state::Conserved;
use crate::velocity::Grid;

/// The widest grid on which the fix is used, in thermal speeds. The paper's shock tubes reach 16.
const WIDEST: f64 = 18.0;

pub(crate) struct LeastSquares {
    /// The columns of (E Eᵀ)⁻¹.
    inverse: [Conserved; 4],
    fastest: f64,
}

impl LeastSquares {
    pub fn new(grid: &Grid) -> Self {
        let [x, y] = &grid.axes;
        let e = |k: usize, slot: usize| {
            let (x, y) = (&x.slots[slot % x.slots.len()].powers, &y.slots[slot / x.slots.len()].powers);
            [x[0] * y[0], x[1] * y[0], x[0] * y[1], 0.5 * (x[2] * y[0] + x[0] * y[2])][k]
        };
        // By entries, so that E is never stored.
        let slots = x.slots.len() * y.slots.len();
        let gram = Mat::from_fn(4, 4, |i, j| (0..slots).map(|slot| e(i, slot) * e(j, slot)).sum::<f64>());
        // In SI units E Eᵀ has a condition number of 1e14 until its diagonal is scaled to 1.
        let scale = [0, 1, 2, 3].map(|k| if gram[(k, k)] > 0.0 { gram[(k, k)].sqrt().recip() } else { 0.0 });
        let scaled = Mat::from_fn(4, 4, |i, j| if i == j { 1.0 } else { gram[(i, j)] * scale[i] * scale[j] });
        let inverse = scaled.partial_piv_lu().inverse();
        Self {
            inverse: [0, 1, 2, 3]
                .map(|j| Conserved([0, 1, 2, 3].map(|i| inverse[(i, j)] * scale[i] * scale[j]))),
            fastest: grid
                .resolved()
                .iter()
                .flat_map(|axis| axis.spec.range)
                .fold(0.0, |most, v| v.abs().max(most)),
        }
    }

    /// The fix spreads a miss, with either sign, over the whole grid. On a grid far wider than the gas, what that
    /// carries at the fastest velocities makes the next miss larger still, however short the step.
    pub fn is_stable_for(&self, theta: f64) -> bool {
        self.fastest < WIDEST * theta.sqrt()
    }

    /// Adds to a run of nodes of one group the change that has the moments `miss`, one for each node.
    pub fn add(&self, isa: Isa, grid: &Grid, group: usize, miss: &[Conserved], out: &mut [Pack]) {
        let group = &grid.groups[group];
        let (powers, rows) =
            (&grid.axes[0].powers[group.packs.clone()], &grid.axes[1].slots[group.rows.clone()]);
        dispatch!(isa, V => {
            for (miss, out) in miss.iter().zip(out.chunks_exact_mut(grid.distributions * group.len())) {
                let a: Conserved = (0..4).map(|k| self.inverse[k] * miss[k]).sum();
                for (r, y) in rows.iter().map(|row| row.powers).enumerate() {
                    let factors = [a[0] * y[0] + a[2] * y[1] + 0.5 * a[3] * y[2], a[1] * y[0], 0.5 * a[3] * y[0]];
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
