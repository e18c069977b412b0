//! The discretisation in space: the one interface that schemes and sweeps see, and what implements it.

#[cfg(test)]
pub(crate) mod constant;
mod context;
mod discretisation;
mod element;
mod half_fluxes;
pub(crate) mod nodal;
mod point_values;
mod run;
mod unknowns;

pub(crate) use context::Context;
pub(crate) use element::{Combination, Element, MAX_FACE_UNKNOWNS, MAX_UNKNOWNS};
pub(crate) use half_fluxes::HalfFluxes;
pub(crate) use run::{Operator, Run, RunValues};
pub(crate) use unknowns::Space;
