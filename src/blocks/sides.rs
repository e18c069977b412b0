//! Where the sides of a block lie.

use crate::fluid::AXES;
use crate::geometry::Block;
use crate::problem::mesh::Normal;
use crate::runtime::error::Result;
use crate::runtime::link::{ABSENT, Connection};

/// The fraction of a cell by which two blocks may round its edge differently.
const EDGE_SLACK: f64 = 1e-3;

pub(super) struct Sides<'a> {
    pub block: &'a Block,
    /// Those of the blocks with cells.
    pub dimensions: usize,
    /// False where all blocks begin at one point: then each has coordinates of its own, and no place in the whole.
    pub has_place: bool,
}

impl<'a> Sides<'a> {
    pub async fn new(block: &'a Block, dimensions: usize) -> Result<Self> {
        let mut corners = [[ABSENT; 2]; AXES];
        for axis in (0..dimensions).filter(|_| block.cell_count > 0) {
            corners[axis] = [-1.0, 1.0].map(|sign| sign * block.mesh.edges(axis)[0]);
        }
        block.link.all_reduce(corners.as_flattened_mut()).await?;
        Ok(Self {
            block,
            dimensions,
            has_place: corners[..dimensions].iter().any(|[least, most]| -least != *most),
        })
    }

    pub fn has_neighbour(&self, side: Normal) -> bool {
        self.block.cell_count > 0 && self.block.side(side).connection == Connection::Neighbour
    }

    pub fn position(&self, side: Normal) -> f64 {
        self.block.mesh.edges(side.axis)[side.end * self.block.cells[side.axis]]
    }

    /// The axes along the sides across `axis`. Blocks form rows by where they begin on them.
    pub fn tangents(&self, axis: usize) -> impl Iterator<Item = usize> + use<> {
        (0..self.dimensions).filter(move |&other| other != axis)
    }

    /// Where the block begins along `axis`.
    pub fn start(&self, axis: usize) -> f64 {
        self.block.mesh.edges(axis).first().copied().unwrap_or(0.0)
    }

    pub fn starts_at(&self, axis: usize, start: f64) -> bool {
        (start - self.start(axis)).abs() <= self.slack(axis, 0)
    }

    /// How far apart two blocks may put one edge of cell `i`. A host may hold its edges in single precision.
    pub fn slack(&self, axis: usize, i: usize) -> f64 {
        let edges = self.block.mesh.edges(axis);
        let (width, farthest) = (edges[i + 1] - edges[i], edges[0].abs().max(edges[edges.len() - 1].abs()));
        (EDGE_SLACK * width + 4.0 * f64::from(f32::EPSILON) * farthest).min(0.1 * width)
    }

    pub fn slack_across(&self, side: Normal) -> f64 {
        self.slack(side.axis, side.end * (self.block.cells[side.axis] - 1))
    }
}
