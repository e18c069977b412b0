//! The Euler equations at a point: states, fluxes, characteristic waves and their limiters.

mod characteristics;
mod flux;
mod normal_motion;
mod pressure_face;
mod scaling_limiter;
mod slope_limiter;
mod state;
mod variables;

pub(crate) use characteristics::{Amplitudes, Characteristics};
pub(crate) use flux::{hll, hllc, rusanov};
pub(crate) use normal_motion::NormalMotion;
pub(crate) use scaling_limiter::{halve_toward, scale_to_keep, scale_toward, scaled};
pub(crate) use slope_limiter::{Differences, WaveBatch, minmod, thresholds};
pub(crate) use state::{AXIS_NAMES, Equilibrium, Flow, PLANAR, State};
pub(crate) use variables::{AXES, VARIABLES, Variables};
