//! The limited slope of a finite volume, wave by wave. It has no units, and is nearly differentiable in the data, so
//! that a steady flow converges. With the one-sided differences a and b of a wave, the central slope is s = (a + b)/4.
//!
//! - In a compression it is van Albada's, s max(0, (2ab + δ²)/(a² + b² + δ²)), with which a standing shock settles.
//! - Elsewhere it is the monotonised central one, which keeps contacts sharp, with its bounds widened by δ.
//! - Where three second differences agree, as at a smooth extremum, either gives way to s.
//!
//! The threshold δ (Venkatakrishnan, 1995) keeps a weak wave beside a strong one from switching the limiter.

use std::ops::{Add, Div, Mul};

use bytemuck::Pod;

use super::characteristics::{Amplitudes, Characteristics, total};
use super::state::Flow;
use super::variables::Variables;
use crate::runtime::simd::{Isa, Lanes, Pack, dispatch, larger, smaller, tabulate};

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

/// The differences of a batch of cells, in amplitudes. The limiter is a chain of divisions and roots, so cells share it.
pub(crate) struct WaveBatch<const N: usize>(Differences<[Pack; N]>);

impl<const N: usize> WaveBatch<N> {
    pub const ZERO: Self =
        Self(Differences { low: [Pack::ZERO; N], high: [Pack::ZERO; N], second: [[Pack::ZERO; N]; 3] });

    /// From differences of density, velocity and pressure.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, waves: &Characteristics<N>, differences: &Differences<Flow<N>>) {
        let Self(own) = self;
        set_lane(&mut own.low, lane, waves.of_primitive(differences.low));
        set_lane(&mut own.high, lane, waves.of_primitive(differences.high));
        for k in 0..3 {
            set_lane(&mut own.second[k], lane, waves.of_primitive(differences.second[k]));
        }
    }

    /// The amplitudes of the high edge's value less the mean.
    #[inline(never)]
    pub fn limited_slopes(&self, isa: Isa) -> [Pack; N] {
        dispatch!(isa, V => {
            let (low, high, zero): ([V; N], [V; N], _) = (V::load_all(&self.0.low), V::load_all(&self.0.high), V::zero());
            let central = tabulate!(low, k => (low[k] + high[k]) * 0.25);
            let squares = tabulate!(low, k => low[k] * low[k] + high[k] * high[k]);
            let sum = total(squares);
            // 1 once compression makes up about half of the squares.
            let (against, with) = (central[0].max(zero), central[N - 1].min(zero));
            let compression = ((against * against + with * with) * 64.0 / (sum + TINY)).min(V::splat(1.0));
            let (softening, evenness) = (threshold_squared(sum) + TINY, evenness::<V, N>(&self.0.second));
            tabulate!([Pack::ZERO; N], k => {
                let monotone = low[k].min(high[k]).max(zero) + low[k].max(high[k]).min(zero);
                let slack = threshold_squared((sum - squares[k]).max(zero)).sqrt();
                let sharp = central[k].max(monotone.min(zero) - slack).min(monotone.max(zero) + slack);
                let agreement = (low[k] * high[k] * 2.0 + softening) / (squares[k] + softening);
                let limited = sharp + (central[k] * agreement.max(zero) - sharp) * compression;
                (limited + (central[k] - limited) * evenness).pack()
            })
        })
    }
}

#[inline(always)]
fn set_lane<const N: usize>(packs: &mut [Pack; N], lane: usize, amplitudes: Amplitudes<N>) {
    for k in 0..N {
        packs[k].0[lane] = amplitudes[k];
    }
}

/// δ for each wave, from the squares of the others.
#[inline(always)]
pub(crate) fn thresholds<const N: usize>(squares: Amplitudes<N>) -> Amplitudes<N> {
    let total = total(squares.0);
    squares.map(|own| threshold_squared(larger(total - own, 0.0)).sqrt())
}

#[inline(always)]
fn threshold_squared<T>(square: T) -> T
where
    T: Copy + Add<f64, Output = T> + Mul<f64, Output = T> + Div<Output = T>,
{
    square / (square * GREATEST_THRESHOLD.powi(-2) + THRESHOLD.powi(-2))
}

/// 1 where three second differences are equal; 0.6 at the crest of a sine of 12 cells a wavelength; 0.1 where they
/// double over the three cells. It is taken over all waves: beside a shock, one alone is often even by chance.
#[inline(always)]
fn evenness<V: Lanes, const N: usize>(second: &[[Pack; N]; 3]) -> V {
    let [below, own, above] = tabulate!([[V::zero(); N]; 3], k => V::load_all(&second[k]));
    let thrice = tabulate!(own, k => (below[k] + above[k]) + own[k]);
    let square = total(tabulate!(own, k => thrice[k] * thrice[k])) * (1.0 / 9.0);
    let (down, up) = (tabulate!(own, k => below[k] - own[k]), tabulate!(own, k => above[k] - own[k]));
    let ratio =
        square / (square + total(tabulate!(own, k => down[k] * down[k] + up[k] * up[k])) * 8.0 + TINY);
    ratio * ratio
}
