//! A block's unknowns times a velocity grid.

use super::records::record_size;
use crate::geometry::Block;
use crate::runtime::simd::{Isa, Pack, Register, with_register};
use crate::runtime::threads::Threads;
use crate::space::{Context, Space};
use crate::velocity::Grid;

#[derive(Clone, Copy)]
pub(crate) struct PhaseSpace<'a> {
    pub space: &'a Space,
    pub grid: &'a Grid,
    pub threads: Threads,
}

impl<'a> PhaseSpace<'a> {
    pub fn new(context: &'a Context, grid: &'a Grid) -> Self {
        Self { space: &context.space, grid, threads: context.threads }
    }

    #[inline(always)]
    pub fn block(self) -> &'a Block {
        &self.space.block
    }

    #[inline(always)]
    pub fn isa(self) -> Isa {
        self.space.block.isa
    }

    /// The packs of one group's moments in a cell.
    pub fn moments_per_cell(self) -> usize {
        let unknowns = self.space.element.unknowns;
        if self.grid.format.is_some() {
            record_size(self.grid, unknowns)
        } else {
            unknowns * self.grid.dimensions
        }
    }

    /// A velocity is left out of a linear cell's span if the Maxwellian has less than the first of these fractions of
    /// the density there, and f less than the second. The first keeps the Maxwellian's moments exact.
    #[inline(always)]
    pub fn negligible_fractions(self) -> [f64; 2] {
        if self.grid.is_single() { [1e-10, 1e-9] } else { [1e-16, 2e-15] }
    }

    pub fn scale(self, values: &mut [Pack], factor: f64) {
        with_register!(self.isa(), self.grid.is_single(), R => {
            for value in R::of_mut(values) {
                *value = *value * R::splat(factor);
            }
        });
    }

    /// `out += weight × values`.
    pub fn add_scaled(self, out: &mut [Pack], weight: f64, values: &[Pack]) {
        with_register!(self.isa(), self.grid.is_single(), R => {
            for (out, value) in R::of_mut(out).iter_mut().zip(R::of(values)) {
                *out = value.mul_add(R::splat(weight), *out);
            }
        });
    }
}
