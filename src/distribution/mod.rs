//! The distributions on a block: their storage, their moments, and the cells in which they are swept.

mod activity;
mod field;
mod measure;
mod moments;
mod phase_space;

pub(crate) use activity::Activity;
pub(crate) use field::{Field, Part, add_scaled};
pub(crate) use moments::Moments;
pub(crate) use phase_space::PhaseSpace;
