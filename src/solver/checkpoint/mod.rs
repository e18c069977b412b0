//! Saving a block and loading it, from any decomposition. `docs/checkpoints.md` describes the format.

mod cells;
mod file;
mod load;
mod record;
mod save;
mod states;

pub use file::{replace_file, write_atomically};
