//! The fluxes ⟨v e f⟩ that the negative and the positive velocities carry along each axis.

use std::ops::Range;

use crate::fluid::State;
use crate::runtime::error::Result;
use crate::runtime::memory::filled;
use crate::runtime::simd::{Isa, widen};

pub(crate) struct HalfFluxes {
    /// `[unknown][axis][end]`, where the end is that toward which the molecules move.
    pub values: Vec<[State; 2]>,
    pub dimensions: usize,
}

impl HalfFluxes {
    pub fn new(unknowns: usize, dimensions: usize) -> Result<Self> {
        Ok(Self { values: filled(unknowns * dimensions, [State::ZERO; 2])?, dimensions })
    }

    #[inline(always)]
    pub fn at(&self, unknown: usize, axis: usize) -> &[State; 2] {
        &self.values[unknown * self.dimensions + axis]
    }

    #[inline(always)]
    pub fn at_mut(&mut self, unknown: usize, axis: usize) -> &mut [State; 2] {
        &mut self.values[unknown * self.dimensions + axis]
    }

    /// Zeroes all but these rising runs of unknowns.
    pub fn clear_outside(&mut self, runs: &[Range<usize>]) {
        let mut first = 0;
        for run in runs {
            self.values[first..run.start * self.dimensions].fill([State::ZERO; 2]);
            first = run.end * self.dimensions;
        }
        self.values[first..].fill([State::ZERO; 2]);
    }

    /// `self = a × self + b × other` in these runs, where `weights` gives a and b at an unknown.
    #[inline]
    pub fn combine(
        &mut self,
        isa: Isa,
        runs: &[Range<usize>],
        other: &Self,
        weights: impl Fn(usize) -> [f64; 2],
    ) {
        widen!(isa, {
            for run in runs {
                for unknown in run.clone() {
                    let [a, b] = weights(unknown);
                    for axis in 0..self.dimensions {
                        let (own, other) = (self.at_mut(unknown, axis), other.at(unknown, axis));
                        *own = [own[0] * a + other[0] * b, own[1] * a + other[1] * b];
                    }
                }
            }
        });
    }
}
