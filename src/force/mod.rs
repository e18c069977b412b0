//! A body force on the velocity grid: F f = −a·∇ᵥf. It is exact for the Maxwellian, and takes the rest by the
//! [cubic upwind derivative](crate::velocity::Axis::derivative) Π:
//!
//! ```text
//! F f = a·c M/√θ + a·Π (f − M)
//! ```

mod lattice;
mod operator;
mod step_limit;

pub(crate) use operator::{Force, ForceOperator};
pub(crate) use step_limit::{StepLimit, memory_time};
