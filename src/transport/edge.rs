//! The values of one velocity group on the sides where it enters and leaves a block.
//!
//! Both are stored `[face][line][distribution][pack]`, with lines in the order of the cell's nodes.

use super::Domain;
use crate::error::Result;
use crate::field::packs_of;
use crate::memory::filled;
use crate::mesh::Side;
use crate::simd::{Pack, try_packs};
use crate::velocity::Group;

pub(super) struct Inflow {
    /// What the sweep has taken in so far.
    pub values: Vec<Pack>,
    /// What it still has to, on the `pending` faces; zero on the others. A correction carries it downstream.
    pub change: Vec<Pack>,
    pub pending: Vec<bool>,
    /// The equilibrium that each face emits, the same on all its lines.
    pub emission: Vec<Pack>,
}

impl Inflow {
    pub fn new(faces: usize, lines: usize, line_size: usize) -> Result<Self> {
        Ok(Self {
            values: try_packs(faces * lines * line_size)?,
            change: try_packs(faces * lines * line_size)?,
            pending: filled(faces, false)?,
            emission: try_packs(faces * line_size)?,
        })
    }
}

pub(super) struct Outflow {
    /// During a sweep, the values on the faces that it has reached.
    pub values: Vec<Pack>,
    /// Faces that changed since the inflows were last derived from them.
    pub moved: Vec<bool>,
}

impl Outflow {
    pub fn new(faces: usize, face_size: usize) -> Result<Self> {
        Ok(Self { values: try_packs(faces * face_size)?, moved: filled(faces, true)? })
    }
}

/// Copies a group's values at the nodes on a side.
pub(super) fn copy_traces(domain: Domain, group: &Group, side: Side, values: &[Pack], traces: &mut [Pack]) {
    let (space, size) = (domain.space, domain.grid.distributions * group.len());
    for (k, trace) in traces.chunks_exact_mut(size).enumerate() {
        let node =
            space.end_node(side.axis(), space.on_side(side, k / space.lines).0, side.end(), k % space.lines);
        trace.copy_from_slice(&values[packs_of(size, node..node + 1)]);
    }
}

/// Fills one face with the means, along each line across it, of one cell's values.
pub(super) fn copy_line_means(domain: Domain, axis: usize, cell_values: &[Pack], face: &mut [Pack]) {
    let (space, size) = (domain.space, face.len() / domain.space.lines);
    face.fill(Pack::ZERO);
    for (line, mean) in face.chunks_exact_mut(size).enumerate() {
        for along in 0..space.order {
            let node = space.node_on_line(axis, line, along);
            crate::field::add_scaled(
                space.isa,
                mean,
                space.basis.mean[along],
                &cell_values[packs_of(size, node..node + 1)],
            );
        }
    }
}
