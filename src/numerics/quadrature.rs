//! Gaussian quadrature rules, with rising nodes.

use std::f64::consts::PI;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd_scratch, tridiagonal_self_adjoint_evd};
use faer::{ColMut, ColRef, Par};

/// The Legendre polynomial of this degree, and its derivative.
pub(crate) fn legendre(degree: usize, x: f64) -> (f64, f64) {
    let (mut below, mut value, mut slope) = (0.0, 1.0, 0.0);
    for k in (0..degree).map(|k| k as f64) {
        slope = (k + 1.0) * value + x * slope;
        (below, value) = (value, ((2.0 * k + 1.0) * x * value - k * below) / (k + 1.0));
    }
    (value, slope)
}

/// Nodes and weights on [-1, 1], exactly symmetric.
pub(crate) fn gauss_legendre(count: usize) -> (Vec<f64>, Vec<f64>) {
    let (mut nodes, mut weights) = (vec![0.0; count], vec![0.0; count]);
    fill_gauss_legendre(&mut nodes, &mut weights);
    (nodes, weights)
}

pub(crate) fn fill_gauss_legendre(nodes: &mut [f64], weights: &mut [f64]) {
    let count = nodes.len();
    for k in 0..count.div_ceil(2) {
        let mut x =
            if 2 * k + 1 == count { 0.0 } else { (PI * (k as f64 + 0.75) / (count as f64 + 0.5)).cos() };
        for _ in 0..20 {
            let (value, slope) = legendre(count, x);
            x -= value / slope;
            if (value / slope).abs() < 1e-15 {
                break;
            }
        }
        let weight = 2.0 / ((1.0 - x * x) * legendre(count, x).1.powi(2));
        (nodes[k], nodes[count - 1 - k]) = (-x, x);
        (weights[k], weights[count - 1 - k]) = (weight, weight);
    }
}

/// Lobatto nodes on [-1, 1], for 2 to 4 points.
pub(crate) fn lobatto(count: usize) -> Vec<f64> {
    match count {
        2 => vec![-1.0, 1.0],
        3 => vec![-1.0, 0.0, 1.0],
        _ => vec![-1.0, -0.2f64.sqrt(), 0.2f64.sqrt(), 1.0],
    }
}

/// The Gauss rule on [0, ∞) for integrands like exp(-x²/2) times a polynomial. The weights apply to the whole
/// integrand. The nodes are the eigenvalues of the Jacobi matrix (Golub and Welsch, 1969).
pub(crate) fn half_range_hermite(count: usize) -> (Vec<f64>, Vec<f64>) {
    let (diagonal, subdiagonal) = half_range_recurrence(count);
    let mut nodes = vec![0.0; count];
    let scratch =
        self_adjoint_evd_scratch::<f64>(count, ComputeEigenvectors::No, Par::Seq, Default::default());
    tridiagonal_self_adjoint_evd(
        ColRef::from_slice(&diagonal).as_diagonal(),
        ColRef::from_slice(&subdiagonal).as_diagonal(),
        ColMut::from_slice_mut(&mut nodes).as_diagonal_mut(),
        None,
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .expect("the Jacobi matrix is finite, and its eigenvalues are distinct");
    // w = 1/Σ ψ_k(x)², with ψ_k the orthonormal polynomials times exp(-x²/4). These stay of order one, so even the
    // outermost weight is accurate, which an eigenvector's first component would not be.
    let weight = |&x: &f64| {
        let (mut below, mut value, mut previous_norm, mut squares) = (0.0, root_of_weight(x), 0.0, 0.0);
        for (centre, norm) in diagonal.iter().zip(&subdiagonal) {
            squares += value * value;
            (below, value) = (value, ((x - centre) * value - previous_norm * below) / norm);
            previous_norm = *norm;
        }
        1.0 / squares
    };
    let weights = nodes.iter().map(weight).collect();
    (nodes, weights)
}

/// ψ_0.
fn root_of_weight(x: f64) -> f64 {
    (-0.25 * x * x).exp() / (0.5 * PI).powf(0.25)
}

/// Beyond this, the weight has extinguished every polynomial of the rule.
fn cut_off(count: usize) -> f64 {
    (16.0 / 3.0 * count as f64).sqrt() + 8.0
}

/// a_k and b_k in b_k ψ_{k+1} = (x − a_k) ψ_k − b_{k−1} ψ_{k−1}, by the Stieltjes procedure on a fine Legendre rule.
fn half_range_recurrence(count: usize) -> (Vec<f64>, Vec<f64>) {
    let (nodes, weights) = gauss_legendre(3 * count + 50);
    let half = 0.5 * cut_off(count);
    let x: Vec<f64> = nodes.iter().map(|node| half * (node + 1.0)).collect();
    let first = |(x, w): (&f64, &f64)| (w * half).sqrt() * root_of_weight(*x);
    let mut value: Vec<f64> = x.iter().zip(&weights).map(first).collect();
    let (mut below, mut norm) = (vec![0.0; x.len()], 0.0);
    (0..count)
        .map(|_| {
            let centre: f64 = x.iter().zip(&value).map(|(x, p)| x * p * p).sum();
            for i in 0..x.len() {
                below[i] = (x[i] - centre) * value[i] - norm * below[i];
            }
            norm = below.iter().map(|p| p * p).sum::<f64>().sqrt();
            below.iter_mut().for_each(|p| *p /= norm);
            std::mem::swap(&mut below, &mut value);
            (centre, norm)
        })
        .unzip()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gauss_legendre_integrates_polynomials_exactly() {
        for count in [1, 2, 5, 100, 1000] {
            let (nodes, weights) = gauss_legendre(count);
            for power in (0..2 * count as i32).step_by(2).take(30) {
                let sum: f64 = nodes.iter().zip(&weights).map(|(x, w)| w * x.powi(power)).sum();
                assert!((sum * f64::from(power + 1) / 2.0 - 1.0).abs() < 1e-12, "{count} points, x^{power}");
            }
        }
    }

    #[test]
    fn half_range_rule_gives_the_half_moments_of_a_gaussian() {
        for count in [2, 4, 8, 24, 64] {
            let (nodes, weights) = half_range_hermite(count);
            let mut exact = [(0.5 * PI).sqrt(), 1.0];
            for power in 0..2 * count as i32 {
                let sum: f64 =
                    nodes.iter().zip(&weights).map(|(x, w)| w * x.powi(power) * (-0.5 * x * x).exp()).sum();
                assert!((sum / exact[0] - 1.0).abs() < 1e-11, "{count} points, x^{power}");
                exact = [exact[1], f64::from(power + 1) * exact[0]];
            }
        }
    }
}
