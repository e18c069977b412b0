//! The boundary of a block, as a list of patches.

use crate::problem::law::Law;
use crate::problem::mesh::Normal;
use crate::runtime::link::Connection;

/// A face with gas of this block on one side only.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BoundaryFace {
    pub normal: Normal,
    /// The cell inside.
    pub cell: usize,
    /// Its number among all faces across the normal's axis.
    pub index: usize,
    /// Its patch, and its number in that.
    pub patch: usize,
    pub number: usize,
    pub law: Law,
}

/// Boundary faces with one normal and one connection. Their laws may differ, and change between steps.
#[derive(Clone, Debug)]
pub(crate) struct Patch {
    pub normal: Normal,
    pub connection: Connection,
    pub faces: Vec<BoundaryFace>,
}
