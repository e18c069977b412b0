//! Rarefied-gas physics for an existing Euler code.

mod boundary;
mod collision;
mod config;
mod error;
mod euler;
#[doc(hidden)]
pub mod ffi;
mod field;
mod gas;
mod host;
mod link;
mod mesh;
mod numerics;
mod scheme;
mod simd;
mod solver;
mod state;
mod transport;
mod velocity;
mod workers;

pub use boundary::{Boundaries, Boundary};
pub use config::{Config, GridKind, Scheme, Simd, Velocities};
pub use error::{Error, ErrorKind, Result};
pub use euler::{EulerHost, Limiter};
pub use gas::{CollisionFunction, CollisionTime, Gas, Model};
pub use host::{Host, Report, StateView};
pub use link::{Communicator, Faces, Request};
pub use mesh::{Mesh, Points, Side};
pub use solver::{Counts, Fields, Plan, Solver, WallLoad, check_memory, write_atomically};
pub use state::{Conserved, Primitive};
pub use velocity::VelocityAxis;

#[doc(hidden)]
pub use solver::bench;
