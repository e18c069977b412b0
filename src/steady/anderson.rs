//! Anderson mixing (Anderson, 1965): the next iterate combines the last images so that their changes cancel best.

use std::collections::VecDeque;

use super::problem::Problem;
use super::vectors::{add_stored, dot, rounded, square};
use crate::numerics::dense::Inverse;
use crate::runtime::error::Result;
use crate::runtime::memory::copied;

pub(super) const DEPTH: usize = 20;
/// On the diagonal of the normal equations, whose columns have unit length and 32 bits.
const REGULARISATION: f64 = 1e-11;

/// From one iteration to the next, over the length of the first.
struct Difference {
    of_changes: Vec<f32>,
    of_images: Vec<f32>,
    /// Its products with the earlier ones and with itself, latest first.
    products: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Anderson {
    /// Latest first.
    differences: VecDeque<Difference>,
    /// The last relative change, and the last image.
    last: Option<[Vec<f64>; 2]>,
}

impl Anderson {
    /// Replaces the `image` of an iterate, whose change is `relative`, by the mixed one.
    pub async fn mix(&mut self, problem: &Problem, relative: &[f64], image: &mut [f64]) -> Result<()> {
        let (team, isa) = (&problem.team, problem.context.isa());
        let own =
            team.link.check(copied(relative).and_then(|relative| Ok([relative, copied(image)?]))).await?;
        let Some([mut change, before]) = self.last.replace(own) else { return Ok(()) };
        change.iter_mut().zip(relative).for_each(|(last, now)| *last = now - *last);
        let mut length = [square(&change)];
        team.sum(&mut length).await?;
        let scale = 1.0 / length[0].sqrt();
        if !scale.is_normal() {
            return Ok(());
        }
        self.differences.truncate(DEPTH - 1);
        let new = rounded(change.iter().map(|change| change * scale)).and_then(|of_changes| {
            let of_images = rounded(image.iter().zip(&before).map(|(now, last)| (now - last) * scale))?;
            Ok(Difference { of_changes, of_images, products: Vec::new() })
        });
        self.differences.push_front(team.link.check(new).await?);

        let (count, all) = (self.differences.len(), || self.differences.iter().map(|own| &own.of_changes));
        let mut products: Vec<f64> =
            all().map(|old| dot(isa, old, &self.differences[0].of_changes)).collect();
        products.extend(all().map(|old| dot(isa, old, relative)));
        team.sum(&mut products).await?;
        let right = products.split_off(count);
        self.differences[0].products = products;
        let gram = |j: usize, k: usize| {
            self.differences[j.min(k)].products[j.abs_diff(k)] + f64::from(j == k) * REGULARISATION
        };
        for (weight, own) in Inverse::of(count, gram).times(&right).into_iter().zip(&self.differences) {
            add_stored(isa, image, -weight, &own.of_images);
        }
        Ok(())
    }
}
