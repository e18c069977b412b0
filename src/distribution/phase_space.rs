//! A block's unknowns times a velocity grid.

use crate::geometry::Block;
use crate::runtime::simd::Isa;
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
}
