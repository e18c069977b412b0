//! What an Euler code provides: its state and its own step.

use super::view::StateView;
use crate::runtime::error::Result;

/// What a host tells of the step that it has just taken.
#[derive(Default)]
#[non_exhaustive]
pub struct Report<'a> {
    /// For x and y, the fluxes through the faces: means over each face, integrated over the step.
    /// Only a 1D host of a single block may leave them out. Whatever they do not explain is a source.
    pub fluxes: [Option<StateView<'a>>; 2],
    /// The same for z.
    pub fluxes_z: Option<StateView<'a>>,
    /// For a host without fluxes: what gravity, cooling and the like added in the step, shaped like the state.
    pub sources: Option<StateView<'a>>,
}

impl<'a> Report<'a> {
    /// The fluxes across `axis`.
    pub(crate) fn across(&self, axis: usize) -> Option<&StateView<'a>> {
        self.fluxes.get(axis).unwrap_or(&self.fluxes_z).as_ref()
    }

    pub(crate) fn across_mut(&mut self, axis: usize) -> &mut Option<StateView<'a>> {
        self.fluxes.get_mut(axis).unwrap_or(&mut self.fluxes_z)
    }
}

/// An Euler solver.
pub trait Host {
    /// The host's state, and what it can tell of its last step.
    fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)>;

    /// Advances that state from `time` by exactly `dt`, under the host's own boundary conditions.
    fn advance(&mut self, time: f64, dt: f64) -> Result<()>;
}
