//! What a step reads and never changes.

use super::linear::Linear;
use super::nodal::Nodal;
use super::unknowns::Space;
use crate::geometry::Block;
use crate::problem::config::{Config, Precision};
use crate::runtime::error::Result;
use crate::runtime::link::Link;
use crate::runtime::simd::Isa;
use crate::runtime::threads::Threads;
use crate::velocity::Format;

pub(crate) struct Context {
    pub config: Config,
    pub space: Space,
    pub threads: Threads,
}

impl Context {
    /// Chooses the discretisation.
    pub fn new(config: Config, link: Link) -> Result<Self> {
        let block = Block::of_config(&config, link)?;
        let dimensions = block.dimensions;
        let space = match config.has_linear_cells() {
            true => Space::new(block, Linear::new(dimensions)),
            false => Space::new(block, Nodal::new(config.points, dimensions)),
        };
        Ok(Self { space, config, threads: Threads::default() })
    }

    /// The same problem on linear cells in double precision, whatever the settings choose for time steps.
    pub fn on_linear_cells(&self) -> Result<Self> {
        let (mut config, block) = (self.config.clone(), Block::of_config(&self.config, self.link().clone())?);
        config.velocities.precision = Precision::Double;
        let discretisation = Linear::new(block.dimensions);
        Ok(Self { space: Space::new(block, discretisation), config, threads: self.threads })
    }

    /// That of the lists of linear cells.
    pub fn format(&self) -> Option<Format> {
        let is_single = self.config.velocities.precision == Precision::Single;
        self.space.element.is_linear().then_some(Format { is_single })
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
