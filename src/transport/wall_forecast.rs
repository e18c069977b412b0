//! The density ρ_w that a diffuse wall emits, forecast for each stage of a step on linear cells.
//!
//! To sweep in each change of ρ_w would cost a quarter of a step in 2D, and half in 3D. So a stage emits the forecast,
//! and only what that misses beyond a margin is swept in. The flux of q through the wall still has the true ρ_w.

use crate::space::MAX_FACE_UNKNOWNS;

/// ρ_w at each unknown of a face. The first is the mean.
pub(super) type Densities = [f64; MAX_FACE_UNKNOWNS];

/// As a fraction of the forecast.
const MARGIN: f64 = 0.01;

#[derive(Clone, Copy)]
pub(super) struct Forecast {
    expected: Densities,
    /// What the arriving gas asks for.
    pub found: Densities,
}

impl Forecast {
    pub fn new(mut expected: Densities) -> Self {
        expected[0] = expected[0].max(0.0);
        Self { expected, found: expected }
    }

    /// It is continuous in what was found, so the iteration ends at the same values on any blocks.
    pub fn emitted(&self) -> Densities {
        let margin = MARGIN * self.expected[0];
        std::array::from_fn(|k| self.expected[k].max(self.found[k] - margin).min(self.found[k] + margin))
    }

    /// For the second stage of SDIRK2, after a first that expected the value at the start. One term extrapolates to the
    /// end of the step. The other makes up for what the first stage did not emit, which keeps the second order.
    pub fn of_second_stage(&self, beta: f64) -> Self {
        let (found, emitted) = (self.found, self.emitted());
        Self::new(std::array::from_fn(|k| {
            found[k] + beta * ((found[k] - self.expected[k]) + (found[k] - emitted[k]))
        }))
    }
}
