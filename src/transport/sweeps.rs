//! What the iteration asks of the transport operator, on either kind of cell.

use super::section::{Cells, Section};
use crate::distribution::{Activity, PhaseSpace};
use crate::fluid::AXES;
use crate::runtime::simd::Pack;

/// `index` is the number of a group.
pub(crate) trait Sweeps: Sync {
    /// What responses need.
    type Scratch;
    const SCRATCH: Self::Scratch;

    fn activity(&self) -> &Activity;

    /// The density of f in each cell, which tolerances are relative to.
    fn densities(&self) -> &[f64];

    /// Solves and measures the cells of a section, and carries its fronts across them.
    fn pass(&self, phase: PhaseSpace, index: usize, section: Section);

    /// Adds the response of a cell to changes on the `faces` by which a group enters, and leaves there the changes of
    /// what leaves. Returns whether any was not negligible.
    fn respond(
        &self,
        phase: PhaseSpace,
        index_and_cell: (usize, usize),
        cells: &mut Cells,
        faces: [&mut [Pack]; AXES],
        scratch: &mut Self::Scratch,
    ) -> bool;

    /// Measures a cell again after its responses.
    fn inspect(&self, phase: PhaseSpace, index: usize, cell: usize, cells: &mut Cells);
}
