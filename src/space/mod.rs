//! The discretisation in space: the one interface that schemes and sweeps see, and what implements it.

mod acceleration;
mod context;
mod discretisation;
mod element;
mod half_fluxes;
pub(crate) mod linear;
pub(crate) mod nodal;
mod run;
mod unknowns;

pub(crate) use context::Context;
pub(crate) use discretisation::Floor;
pub(crate) use element::{Combination, Element, MAX_FACE_UNKNOWNS, MAX_UNKNOWNS};
pub(crate) use half_fluxes::HalfFluxes;
pub(crate) use run::{Operator, Run, RunValues};
pub(crate) use unknowns::Space;
