//! The nodal DG basis on [-1, 1]: Lobatto nodes with the exact mass matrix.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::numerics::quadrature::{gauss_legendre, legendre, lobatto};

pub(crate) const MAX_ORDER: usize = 4;

pub(crate) type Row = [f64; MAX_ORDER];
pub(crate) type Matrix = [Row; MAX_ORDER];

#[derive(Clone, Debug)]
pub(crate) struct Basis {
    pub nodes: Row,
    /// Weights of the mean over a cell.
    pub mean: Row,
    /// Weights of the linear Legendre coefficient.
    pub linear: Row,
    pub derivative: Matrix,
    /// The columns of the inverse mass matrix for the low and the high end.
    pub lift: [Row; 2],
    /// d/dξ for a velocity that enters at the low end, without the inflow's part, -`lift[0]` × inflow.
    pub upwind: Matrix,
    /// Values at Gauss nodes from those at Lobatto nodes, and back.
    pub to_gauss: Matrix,
    pub from_gauss: Matrix,
}

impl Basis {
    pub fn new(n: usize) -> Self {
        let (nodes, gauss) = (lobatto(n), gauss_legendre(n).0);
        let values_at = |points: &[f64]| Mat::from_fn(n, n, |i, k| legendre(k, points[i]).0);
        let (values, gauss_values) = (values_at(&nodes), values_at(&gauss));
        let modes = values.partial_piv_lu().inverse();
        let derivative = Mat::from_fn(n, n, |i, k| legendre(k, nodes[i]).1) * &modes;
        let inverse_mass = Mat::from_fn(n, n, |i, k| values[(i, k)] * (k as f64 + 0.5)) * values.transpose();
        let row = |entry: &dyn Fn(usize) -> f64| std::array::from_fn(|k| if k < n { entry(k) } else { 0.0 });
        let matrix = |m: &Mat<f64>| std::array::from_fn(|i| row(&|k| if i < n { m[(i, k)] } else { 0.0 }));
        let lift = [0, n - 1].map(|end| row(&|i| inverse_mass[(i, end)]));
        let mut upwind: Matrix = matrix(&derivative);
        for i in 0..n {
            upwind[i][0] += lift[0][i];
        }
        Self {
            nodes: row(&|i| nodes[i]),
            // Averaged with its mirror image, so that round-off favours no direction.
            mean: row(&|i| 0.5 * (modes[(0, i)] + modes[(0, n - 1 - i)])),
            linear: row(&|i| modes[(1, i)]),
            derivative: matrix(&derivative),
            lift,
            upwind,
            to_gauss: matrix(&(&gauss_values * &modes)),
            from_gauss: matrix(&(&values * gauss_values.partial_piv_lu().inverse())),
        }
    }
}
