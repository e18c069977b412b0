//! The processes of a run. Without MPI there is one, and every operation here is trivial.

mod collectives;
pub mod launcher;
mod layout;
#[cfg_attr(feature = "mpi", path = "mpi.rs")]
#[cfg_attr(not(feature = "mpi"), path = "serial.rs")]
mod world;

pub use self::layout::{Block, Layout};
pub use self::world::World;
