//! Upwind DG on Lobatto nodes with the exact mass matrix (Hesthaven and Warburton, 2008), in one or two dimensions.

mod basis;
mod cell;
mod explicit;
mod factors;
mod interface;
mod point_values;
mod solve;

pub(crate) use basis::Basis;
pub(crate) use cell::{Nodal, NodalFlux, node_on_line, with_shape};
