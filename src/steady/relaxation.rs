//! Aitken's under-relaxation. While the matrices are built anew in each iteration, Anderson mixing has no history, and a
//! strong shock can swing between two places for ever. With z and z′ the last two changes, the share taken becomes
//!
//! ```text
//! ω ← ω z′·(z′ − z)/|z′ − z|²
//! ```

use super::problem::Problem;
use super::vectors::{dot, square};
use crate::runtime::error::Result;
use crate::runtime::memory::filled;

/// A change swings if its cosine with the last one is below minus this, and its square above this share of that one's.
const SWING: f64 = 0.3;
const LEAST_SHARE: f64 = 0.1;
/// Without a swing, ω grows back by this factor.
const RECOVERY: f64 = 1.15;

pub(super) struct Relaxation {
    share: f64,
    last: Vec<f32>,
}

impl Relaxation {
    pub fn new(length: usize) -> Result<Self> {
        Ok(Self { share: 1.0, last: filled(length, 0.0)? })
    }

    /// ω for a `relative` change. It is kept unless the matrices are new.
    pub async fn share(&mut self, problem: &Problem, relative: &[f64], is_new: bool) -> Result<f64> {
        if is_new {
            let isa = problem.context.isa();
            let mut sums =
                [square(relative), dot(isa, &self.last, relative), dot(isa, &self.last, &self.last)];
            problem.team.sum(&mut sums).await?;
            let [now, both, last] = sums;
            self.share = if both < -SWING * (now * last).sqrt() && now > SWING * last {
                (self.share * (last - both) / (now - 2.0 * both + last)).max(LEAST_SHARE)
            } else {
                (self.share * RECOVERY).min(1.0)
            };
        }
        self.last.iter_mut().zip(relative).for_each(|(last, now)| *last = *now as f32);
        Ok(self.share)
    }
}
