//! Checks that the blocks of a run belong together, before any exchange whose length depends on that.
//! The checks are collective, and fail on every block or on none.

mod faces;
mod pairing;
mod settings;

pub(crate) use faces::compare_faces;
pub(crate) use settings::{Method, Shared, compare, compare_gases, shared_grid, shared_velocities};

/// In a reduction, the value of a block that has none to give.
const ABSENT: f64 = -f64::MAX;
