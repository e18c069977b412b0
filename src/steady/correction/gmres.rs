//! GMRES (Saad and Schultz, 1986), with its basis in 32 bits.

use crate::blocks::Team;
use crate::runtime::error::Result;
use crate::runtime::memory::copied;
use crate::runtime::simd::Isa;
use crate::steady::vectors::{add_stored, dot, rounded, square};

pub(super) const MAX_STEPS: usize = 30;
const MAX_RESTARTS: usize = 6;

pub(super) trait Operator {
    /// Replaces a vector by its image.
    async fn apply(&mut self, vector: &mut [f64]) -> Result<()>;
}

/// Replaces a right-hand side by its solution, and returns the relative residual. It aims at the first of the `goals`,
/// and restarts only for the second.
pub(super) async fn solve(
    team: &Team,
    isa: Isa,
    operator: &mut impl Operator,
    [goal, enough]: [f64; 2],
    vector: &mut [f64],
) -> Result<f64> {
    let mut residual = team.link.check(copied(vector)).await?;
    let mut left = take_steps(team, isa, operator, goal, vector).await?;
    let mut more = team.link.check(copied(if left > enough { vector } else { &[] })).await?;
    for _ in 0..MAX_RESTARTS {
        if left <= enough || left.is_nan() {
            break;
        }
        operator.apply(&mut more).await?;
        residual.iter_mut().zip(&more).for_each(|(residual, image)| *residual -= image);
        more.copy_from_slice(&residual);
        left *= take_steps(team, isa, operator, goal / left, &mut more).await?;
        vector.iter_mut().zip(&more).for_each(|(sum, more)| *sum += more);
    }
    Ok(left)
}

/// The same without restarts.
async fn take_steps(
    team: &Team,
    isa: Isa,
    operator: &mut impl Operator,
    goal: f64,
    vector: &mut [f64],
) -> Result<f64> {
    let size = norm(team, vector).await?;
    if size == 0.0 {
        return Ok(0.0);
    }
    // The Hessenberg matrix column by column, which Givens rotations make triangular.
    let (mut basis, mut columns, mut rotations) = (Vec::new(), Vec::new(), Vec::<[f64; 2]>::new());
    let (mut length, mut right) = (size, vec![1.0f64]);
    while basis.len() < MAX_STEPS && right[basis.len()].abs() > goal {
        let own = team.link.check(rounded(vector.iter().map(|value| value / length))).await?;
        vector.iter_mut().zip(&own).for_each(|(value, own)| *value = f64::from(*own));
        basis.push(own);
        operator.apply(vector).await?;
        let mut column = orthogonalise(team, isa, &basis, vector).await?;
        length = norm(team, vector).await?;
        for (k, [cos, sin]) in rotations.iter().enumerate() {
            (column[k], column[k + 1]) =
                (cos * column[k] + sin * column[k + 1], cos * column[k + 1] - sin * column[k]);
        }
        let last = rotations.len();
        let diagonal = column[last].hypot(length);
        let (cos, sin) = (column[last] / diagonal, length / diagonal);
        right.push(-sin * right[last]);
        (column[last], right[last]) = (diagonal, cos * right[last]);
        rotations.push([cos, sin]);
        columns.push(column);
    }
    vector.fill(0.0);
    for (k, column) in columns.iter().enumerate().rev() {
        let weight = right[k] / column[k];
        right.iter_mut().zip(&column[..k]).for_each(|(right, entry)| *right -= weight * entry);
        add_stored(isa, vector, weight * size, &basis[k]);
    }
    Ok(if size.is_finite() { right[basis.len()].abs() } else { f64::NAN })
}

async fn norm(team: &Team, vector: &[f64]) -> Result<f64> {
    let mut sum = [square(vector)];
    team.sum(&mut sum).await.map(|()| sum[0].sqrt())
}

/// Classical Gram-Schmidt, twice, which takes two reductions for any number of vectors.
async fn orthogonalise(team: &Team, isa: Isa, basis: &[Vec<f32>], vector: &mut [f64]) -> Result<Vec<f64>> {
    let mut column = vec![0.0; basis.len()];
    for _ in 0..2 {
        let mut products: Vec<f64> = basis.iter().map(|old| dot(isa, old, vector)).collect();
        team.sum(&mut products).await?;
        for ((old, product), entry) in basis.iter().zip(products).zip(&mut column) {
            add_stored(isa, vector, -product, old);
            *entry += product;
        }
    }
    Ok(column)
}
