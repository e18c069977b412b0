//! The built-in Euler hosts: nodal DG with the Rusanov flux, and MUSCL with HLLC.
//! They reach the solver through [`Host`](crate::Host), like any foreign code.
//!
//! They are generic over N, the variables of a state, so that a flow without a z momentum pays for none.

mod galerkin;
mod host;
mod jumps;
mod limiter;
mod muscl;
mod public;
mod setup;
mod stepper;

pub use public::{EulerHost, EulerHost3d};
pub use setup::Limiter;
