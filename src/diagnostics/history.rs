//! What the diagnostics remember of a run. No checkpoint holds it.

use super::Extent;
use super::viscosity::Dissipation;
use crate::error::Result;
use crate::memory::{array_of, filled};
use crate::mesh::Side;
use crate::numerics::space::Space;
use crate::state::Conserved;

pub(crate) struct History {
    /// The ranges of all blocks before the last step, and the greatest amplitude that they have had.
    pub(super) extent: Extent,
    pub(super) amplitude: f64,
    /// The cell means beside each side at the start, if they are known.
    pub(super) initial_sides: [Vec<Conserved>; 4],
    pub has_start: bool,
    /// The time at which the run began.
    pub start_time: f64,
    /// The last sample from before the flow died down.
    pub(super) dissipation: Dissipation,
}

impl History {
    pub fn new(space: &Space) -> Result<Self> {
        Ok(Self {
            extent: Extent::EMPTY,
            amplitude: 0.0,
            initial_sides: array_of(|side| filled(space.mesh.faces(Side::ALL[side]), Conserved::ZERO))?,
            has_start: false,
            start_time: 0.0,
            dissipation: Dissipation::default(),
        })
    }

    pub fn start(&mut self, space: &Space, means: &[Conserved]) {
        for (&side, kept) in Side::ALL.iter().zip(&mut self.initial_sides) {
            kept.iter_mut().enumerate().for_each(|(row, kept)| *kept = means[space.on_side(side, row).0]);
        }
        (self.has_start, self.amplitude, self.dissipation) = (true, 0.0, Dissipation::default());
    }

    pub fn note_extent(&mut self, extent: Extent, gamma: f64) {
        (self.extent, self.amplitude) = (extent, self.amplitude.max(extent.amplitude(gamma)));
    }

    pub fn note_dissipation(&mut self, sample: Dissipation) {
        self.dissipation = self.dissipation.followed_by(sample);
    }
}
