//! What the diagnostics remember of a run. No checkpoint holds it.

use super::dissipation::Dissipation;
use super::extent::Extent;
use crate::fluid::State;
use crate::geometry::{Block, BoundaryFace};
use crate::runtime::error::Result;

pub(crate) struct History {
    /// The ranges of all blocks before the last step, and the greatest amplitude that they have had.
    pub(super) extent: Extent,
    pub(super) amplitude: f64,
    /// `[patch][face]`: the mean of the cell inside at the start, if that is known.
    initial_means: Vec<Vec<State>>,
    pub has_start: bool,
    /// The time at which the run began.
    pub start_time: f64,
    /// The last sample from before the flow died down.
    pub(super) dissipation: Dissipation,
    /// If a step was too long for a force, one that would have served.
    pub(super) step_for_force: Option<f64>,
}

impl History {
    pub fn new(block: &Block) -> Result<Self> {
        Ok(Self {
            extent: Extent::EMPTY,
            amplitude: 0.0,
            initial_means: block.per_boundary_face(State::ZERO)?,
            has_start: false,
            start_time: 0.0,
            dissipation: Dissipation::default(),
            step_for_force: None,
        })
    }

    pub fn start(&mut self, block: &Block, means: &[State]) {
        block
            .boundary_faces()
            .for_each(|face| self.initial_means[face.patch][face.number] = means[face.cell]);
        (self.has_start, self.amplitude, self.dissipation) = (true, 0.0, Dissipation::default());
        self.step_for_force = None;
    }

    pub(super) fn initial_mean(&self, face: &BoundaryFace) -> State {
        self.initial_means[face.patch][face.number]
    }

    pub fn note_extent(&mut self, extent: Extent, gamma: f64) {
        (self.extent, self.amplitude) = (extent, self.amplitude.max(extent.amplitude(gamma)));
    }

    /// In a step of `dt`, f has followed this fraction of the force.
    pub fn note_force(&mut self, followed: f64, dt: f64) {
        if followed < 1.0 {
            self.step_for_force = Some(self.step_for_force.unwrap_or(dt).min(followed * dt));
        }
    }

    pub fn note_dissipation(&mut self, sample: Dissipation) {
        self.dissipation = self.dissipation.followed_by(sample);
    }
}
