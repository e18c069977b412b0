//! Π, the cubic upwind derivative along one velocity axis. An acceleration a moves the masses m = w f of the nodes by
//!
//! ```text
//! dm_j/dt = a Σ_k ℓ_j′(v_k) m_k
//! ```
//!
//! where ℓ are the Lagrange cubics on node k, one node behind it and two ahead. So the moments up to the third change
//! exactly as under −a ∂f/∂v, on any grid.
//!
//! The last two nodes have no two ahead. A cubic there would amplify their masses each time that gas is reflected, so
//! the last but one is of first order, and the last keeps its mass.

use super::axis::Axis;

/// The nodes of a stencil. Every resolved axis has as many.
pub(crate) const STENCIL: usize = 4;

impl Axis {
    /// The first of the nodes j to which `node` hands its mass, and ℓ_j′ at `node` for each. `is_rising` says that the
    /// acceleration is positive.
    pub fn derivative(&self, node: usize, is_rising: bool) -> (usize, [f64; STENCIL]) {
        let first = node.saturating_sub(if is_rising { 1 } else { 2 }).min(self.nodes.len() - STENCIL);
        let (v, k) = (&self.nodes[first..first + STENCIL], node - first);
        let ahead = if is_rising { self.nodes.len() - 1 - node } else { node };
        if ahead < 2 {
            let mut slopes = [0.0; STENCIL];
            if ahead == 1 {
                let last = if is_rising { k + 1 } else { k - 1 };
                (slopes[last], slopes[k]) = (1.0 / (v[last] - v[k]), 1.0 / (v[k] - v[last]));
            }
            return (first, slopes);
        }
        let mut slopes = std::array::from_fn(|j| {
            let others = (0..STENCIL).filter(|&i| i != j && i != k);
            if j == k {
                0.0
            } else {
                others.map(|i| (v[k] - v[i]) / (v[j] - v[i])).product::<f64>() / (v[j] - v[k])
            }
        });
        slopes[k] = -slopes.iter().sum::<f64>();
        (first, slopes)
    }

    /// The least distance between two nodes, which bounds an explicit step of Π.
    pub fn narrowest_spacing(&self) -> f64 {
        self.nodes.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::super::axis::AxisSpec;
    use super::*;
    use crate::problem::config::GridKind;

    #[test]
    fn cubics_are_exact_on_any_grid_but_at_its_last_two_nodes() {
        for kind in [GridKind::Uniform, GridKind::GaussLegendre, GridKind::HalfRange] {
            let axis = Axis::new(AxisSpec { kind, range: [-2.0, 3.0], points: 10 }, false).unwrap();
            for (node, is_rising) in (0..10).flat_map(|node| [(node, false), (node, true)]) {
                let (first, slopes) = axis.derivative(node, is_rising);
                for power in 0..[1, 2, 4][if is_rising { 9 - node } else { node }.min(2)] {
                    let found: f64 =
                        slopes.iter().zip(&axis.nodes[first..]).map(|(l, v)| l * v.powi(power)).sum();
                    assert!((found - f64::from(power) * axis.nodes[node].powi(power - 1)).abs() < 1e-11);
                }
            }
        }
    }
}
