//! The limited slope of a finite volume, wave by wave. It has no units, and is nearly differentiable in the data, so
//! that a steady flow converges. With the one-sided differences a and b of a wave, the central slope is s = (a + b)/4.
//!
//! - In a compression it is van Albada's, s max(0, (2ab + δ²)/(a² + b² + δ²)), with which a standing shock settles.
//! - Elsewhere it is the monotonised central one, which keeps contacts sharp, with its bounds widened by δ.
//! - Where three second differences agree, as at a smooth extremum, either gives way to s.
//!
//! The threshold δ (Venkatakrishnan, 1995) keeps a weak wave beside a strong one from switching the limiter.

use bytemuck::Pod;

use super::characteristics::{Amplitudes, Characteristics};
use super::state::Flow;
use super::variables::Variables;
use crate::runtime::simd::{larger, smaller};

/// δ is this fraction of the cell's waves, while that is well below `GREATEST_THRESHOLD` of the state itself.
const THRESHOLD: f64 = 0.1;
const GREATEST_THRESHOLD: f64 = 0.03;
/// Keeps a uniform flow from dividing zero by zero.
const TINY: f64 = f64::MIN_POSITIVE;

/// What a cell's neighbours along one axis say of it.
#[derive(Clone, Copy)]
pub(crate) struct Differences<T> {
    /// The one-sided differences over one cell width.
    pub low: T,
    pub high: T,
    /// The second differences of the cell below, of the cell itself and of the cell above, over its width.
    pub second: [T; 3],
}

impl<Kind: Pod, const N: usize> Differences<Variables<Kind, N>> {
    /// The same in other variables.
    #[inline(always)]
    pub fn map<T>(&self, convert: impl Fn(Variables<Kind, N>) -> T) -> Differences<T> {
        let [below, own, above] = self.second;
        Differences {
            low: convert(self.low),
            high: convert(self.high),
            second: [convert(below), convert(own), convert(above)],
        }
    }

    /// The high edge's value less the mean, by central differences.
    #[inline(always)]
    pub fn central(&self) -> Variables<Kind, N> {
        (self.low + self.high) * 0.25
    }
}

#[inline(always)]
pub(crate) fn minmod(a: f64, b: f64) -> f64 {
    larger(smaller(a, b), 0.0) + smaller(larger(a, b), 0.0)
}

/// The amplitudes of the high edge's value less the mean, from differences of density, velocity and pressure.
#[inline(always)]
pub(crate) fn limited_slope<const N: usize>(
    waves: &Characteristics<N>,
    differences: &Differences<Flow<N>>,
) -> Amplitudes<N> {
    let differences = differences.map(
        #[inline(always)]
        |change| waves.of_primitive(change),
    );
    let (Differences { low, high, second }, central) = (differences, differences.central());
    let squares = low.zip(high, |a, b| a * a + b * b);
    let total = squares.total();

    let (monotone, slack) = (low.zip(high, minmod), thresholds(squares));
    let (least, most) = (monotone.map(|bound| smaller(bound, 0.0)), monotone.map(|bound| larger(bound, 0.0)));
    let sharp = central.zip(least - slack, larger).zip(most + slack, smaller);

    let softening = threshold_squared(total) + TINY;
    let agreement = low
        .zip(high, |a, b| 2.0 * a * b + softening)
        .zip(squares, |product, square| product / (square + softening));
    let soft = central.zip(agreement, |slope, agreement| slope * larger(agreement, 0.0));

    // 1 once compression makes up about half of the squares.
    let compression = larger(central.sound(0), 0.0).powi(2) + smaller(central.sound(1), 0.0).powi(2);
    let limited = sharp + (soft - sharp) * smaller(64.0 * compression / (total + TINY), 1.0);
    limited + (central - limited) * evenness(second)
}

/// δ for each wave, from the squares of the others.
#[inline(always)]
pub(crate) fn thresholds<const N: usize>(squares: Amplitudes<N>) -> Amplitudes<N> {
    let total = squares.total();
    squares.map(|own| threshold_squared(larger(total - own, 0.0)).sqrt())
}

#[inline(always)]
fn threshold_squared(square: f64) -> f64 {
    square / (THRESHOLD.powi(-2) + square * GREATEST_THRESHOLD.powi(-2))
}

/// 1 where three second differences are equal; 0.6 at the crest of a sine of 12 cells a wavelength; 0.1 where they
/// double over the three cells. It is taken over all waves: beside a shock, one alone is often even by chance.
#[inline(always)]
fn evenness<const N: usize>([below, own, above]: [Amplitudes<N>; 3]) -> f64 {
    let square = ((below + above) + own).map(|thrice| thrice * thrice).total() * (1.0 / 9.0);
    let spread = (below - own).zip(above - own, |a, b| a * a + b * b).total();
    (square / (square + 8.0 * spread + TINY)).powi(2)
}
