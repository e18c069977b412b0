//! One block of the mesh in any dimension: its cells and faces, their metrics, its boundary patches, and the
//! exchange of values across faces.

mod block;
mod differences;
mod patch;
mod trace_exchange;

pub(crate) use block::{Block, PerFace};
pub(crate) use differences::{Beyond, Slope, Stencils};
pub(crate) use patch::{BoundaryFace, Patch};
pub(crate) use trace_exchange::{FaceSide, TraceExchange};
