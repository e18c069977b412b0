//! Streaming: implicit upwind sweeps, their boundaries, and the fluxes of moments.
//! It is given a right-hand side and a rate, and never sees a collision model.

mod cell;
mod edge;
mod explicit;
mod factors;
mod flux;
mod inflow;
mod positivity;
#[cfg(test)]
mod reference;
mod sweep;

pub(crate) use flux::{Closure, Fluxes};
pub(crate) use sweep::{Problem, Tile};

use crate::boundary::{Boundaries, Boundary};
use crate::error::Result;
use crate::link::{Faces, Link};
use crate::memory::with_capacity;
use crate::numerics::space::Space;
use crate::state::Conserved;
use crate::velocity::Grid;
use crate::workers::Workers;
use edge::{Inflow, Outflow};

/// Where a sweep runs.
#[derive(Clone, Copy)]
pub(crate) struct Domain<'a> {
    pub space: &'a Space,
    pub grid: &'a Grid,
    pub boundaries: &'a Boundaries,
    pub link: &'a Link,
    pub workers: Workers,
}

/// What the sweep of one velocity group owns.
struct Stream {
    inflow: [Inflow; 2],
    /// Cells whose moments are out of date, and cells where f dips below zero.
    touched: Vec<bool>,
    negative: Vec<bool>,
    /// What restoring positivity added to each node of those cells.
    repairs: Vec<Conserved>,
}

pub(crate) struct Transport {
    streams: Vec<Stream>,
    outflows: Vec<[Outflow; 2]>,
    faces: Faces,
}

impl Transport {
    pub fn new(space: &Space, grid: &Grid, boundaries: &Boundaries) -> Result<Self> {
        let (mut streams, mut outflows): (_, Vec<[Outflow; 2]>) =
            (with_capacity(grid.groups.len())?, with_capacity(grid.groups.len())?);
        for group in &grid.groups {
            let faces = |axis: usize| if axis < space.dimensions { space.cells[1 - axis] } else { 0 };
            let size = grid.distributions * group.len();
            streams.push(Stream {
                inflow: [
                    Inflow::new(faces(0), space.lines, size)?,
                    Inflow::new(faces(1), space.lines, size)?,
                ],
                touched: space.per_cell(false)?,
                negative: space.per_cell(false)?,
                repairs: space.per_node(Conserved::ZERO)?,
            });
            outflows.push([
                Outflow::new(faces(0), space.lines * size)?,
                Outflow::new(faces(1), space.lines * size)?,
            ]);
        }
        // Both directions get the longer of the two lengths, so that hosts need only one.
        let faces = Faces::new(boundaries, |side| {
            let heading = |end| {
                grid.groups.iter().zip(&outflows).filter(move |(group, _)| group.heading[side.axis()] == end)
            };
            let length = |end| {
                heading(end)
                    .map(|(_, outflow)| crate::simd::numbers(&outflow[side.axis()].values).len())
                    .sum()
            };
            if boundaries.is(side, Boundary::Neighbour) { usize::max(length(0), length(1)) } else { 0 }
        })?;
        Ok(Self { streams, outflows, faces })
    }
}
