//! The distributions on a block: their storage, their moments, and the cells in which they are swept.

mod activity;
mod field;
mod linear;
mod measure;
mod moments;
mod phase_space;
mod records;

pub(crate) use activity::Activity;
pub(crate) use field::{Field, Part};
pub(crate) use measure::measure;
pub(crate) use moments::Moments;
pub(crate) use phase_space::PhaseSpace;
pub(crate) use records::{CellValues, read_record, record_size};
