//! What a step reads and never changes.

use super::nodal::Nodal;
use super::unknowns::Space;
use crate::geometry::Block;
use crate::problem::config::Config;
use crate::runtime::error::Result;
use crate::runtime::link::Link;
use crate::runtime::simd::Isa;
use crate::runtime::threads::Threads;

pub(crate) struct Context {
    pub config: Config,
    pub space: Space,
    pub threads: Threads,
}

impl Context {
    /// Chooses the discretisation.
    pub fn new(config: Config, link: Link) -> Result<Self> {
        let block = Block::of_config(&config, link)?;
        let discretisation = Nodal::new(config.points, block.dimensions);
        Ok(Self { space: Space::new(block, discretisation), config, threads: Threads::default() })
    }

    pub fn block(&self) -> &Block {
        &self.space.block
    }

    pub fn link(&self) -> &Link {
        &self.space.block.link
    }

    pub fn isa(&self) -> Isa {
        self.space.block.isa
    }

    pub fn gamma(&self) -> f64 {
        self.config.gas.gamma
    }

    /// A block without cells takes its settings from the others, to make the same collective calls.
    pub fn is_idle(&self) -> bool {
        self.space.block.cell_count == 0
    }
}
