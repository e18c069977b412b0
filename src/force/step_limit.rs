//! How long a step may be under a force, which is explicit.

use crate::fluid::AXES;
use crate::velocity::Grid;

/// Heun's method with the cubic upwind derivative is stable up to a Courant number of 0.87 in velocity.
const STABLE: f64 = 0.8;
/// What a step that is chosen for the force uses of a bound, since the gas and its grid change meanwhile.
const MARGIN: f64 = 0.5;
/// The most that a step may change the velocity of a Maxwellian, over √θ.
const LARGEST_KICK: f64 = 0.5;

/// How long a force acts in a step on what collisions take away: Δt in free-molecular flow, and 2ε in dense gas.
#[inline(always)]
pub(crate) fn memory_time(dt: f64, dt_over_epsilon: f64) -> f64 {
    dt / (1.0 + 0.5 * dt_over_epsilon)
}

#[derive(Clone, Copy)]
pub(crate) struct StepLimit {
    /// Zero for an axis that is not resolved.
    inverse_spacings: [f64; AXES],
}

impl StepLimit {
    pub fn new(grid: &Grid) -> Self {
        Self { inverse_spacings: grid.axes.each_ref().map(|axis| axis.narrowest_spacing().recip()) }
    }

    /// Σ |a|/Δv.
    fn rate(&self, acceleration: &[f64; AXES]) -> f64 {
        acceleration.iter().zip(self.inverse_spacings).map(|(a, inverse)| a.abs() * inverse).sum()
    }

    /// The fraction of an acceleration that Π can take in a step with this [`memory_time`].
    pub fn of_derivative(&self, acceleration: &[f64; AXES], memory_time: f64) -> f64 {
        (STABLE / (self.rate(acceleration) * memory_time)).min(1.0)
    }

    /// The fraction that a Maxwellian can take in a step.
    pub fn of_maxwellian(acceleration: &[f64; AXES], theta: f64, dt: f64) -> f64 {
        (Self::kick_time(acceleration, theta) / dt).min(1.0)
    }

    fn kick_time(acceleration: &[f64; AXES], theta: f64) -> f64 {
        LARGEST_KICK * theta.sqrt() / acceleration.iter().fold(0.0, |size, a| a.hypot(size))
    }

    /// The step to take for the sake of Π. Dense gas needs no limit.
    pub fn step_for_derivative(&self, acceleration: &[f64; AXES], relaxation_time: f64) -> f64 {
        (self.rate(acceleration) / (MARGIN * STABLE) - 0.5 / relaxation_time).max(0.0).recip()
    }

    pub fn step_for_maxwellian(acceleration: &[f64; AXES], theta: f64) -> f64 {
        MARGIN * Self::kick_time(acceleration, theta)
    }
}
