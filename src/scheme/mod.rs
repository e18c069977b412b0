//! The time schemes. Each has a workspace of its own. None changes q or f: the new ones go into [`StepResult`] and
//! `Kinetics::next`, so a step that fails has nothing to undo.

mod blended;
mod dense_weight;
mod drift;
mod emission;
mod imex;
mod integrator;
mod kinetics;
mod linear_fields;
mod open_sides;
mod split;
mod step;
mod transfer;

pub(crate) use emission::require_suitable;
pub(crate) use integrator::Integrator;
pub(crate) use kinetics::{KineticGas, Kinetics, Source, greatest_density};
pub(crate) use linear_fields::write_source;
pub(crate) use step::{Start, Step, StepResult};
pub(crate) use transfer::Transfer;
