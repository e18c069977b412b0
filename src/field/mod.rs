//! The storage of a distribution on a mesh, with its moments.
//!
//! Each velocity group has its own array, so that a sweep streams through memory and threads share nothing:
//! `values[(node × distributions + distribution) × group.len() + pack]`.

mod activity;
mod moments;

use std::ops::Range;

pub(crate) use activity::Activity;
pub(crate) use moments::{HalfFluxes, Moments, conserved_part, measure, moment_packs};

use crate::error::Result;
use crate::simd::{Isa, LANES, Lanes, Pack, dispatch, numbers, numbers_mut, try_packs};
use crate::state::Conserved;
use crate::velocity::Grid;

/// One velocity group of a field.
pub(crate) struct Part {
    pub values: Vec<Pack>,
    /// [`moment_packs`] for each node, and padding up to a whole batch of nodes.
    pub moments: Vec<Pack>,
}

#[derive(Default)]
pub(crate) struct Field {
    pub parts: Vec<Part>,
}

impl Field {
    pub fn new(grid: &Grid, nodes: usize) -> Result<Self> {
        let part = |length: usize| {
            Ok(Part {
                values: try_packs(nodes * grid.distributions * length)?,
                moments: try_packs(nodes.next_multiple_of(LANES) * moment_packs(grid))?,
            })
        };
        Ok(Self { parts: grid.groups.iter().map(|group| part(group.len())).collect::<Result<_>>()? })
    }

    /// Brings the moments of all `nodes` nodes up to date.
    pub fn measure(&mut self, isa: Isa, grid: &Grid, nodes: usize) {
        for (group, part) in grid.groups.iter().zip(&mut self.parts) {
            measure(isa, grid, group, &part.values, &mut part.moments[..nodes * moment_packs(grid)]);
        }
    }

    /// The mass, momentum and energy at each node.
    pub fn conserved(&self, grid: &Grid, states: &mut [Conserved]) {
        states.fill(Conserved::ZERO);
        for part in &self.parts {
            for (state, moments) in states.iter_mut().zip(part.moments.chunks_exact(moment_packs(grid))) {
                *state += conserved_part(moments);
            }
        }
    }

    /// Copies one node into a dense array of [`Grid::shape`].
    pub fn read_node(&self, grid: &Grid, node: usize, dense: &mut [f64]) {
        for (group, part) in grid.groups.iter().zip(&self.parts) {
            let values = numbers(&part.values[packs_of(grid.distributions * group.len(), node..node + 1)]);
            grid.for_places(group, |number, place| dense[place] = values[number]);
        }
    }

    pub fn write_node(&mut self, grid: &Grid, node: usize, dense: &[f64]) {
        for (group, part) in grid.groups.iter().zip(&mut self.parts) {
            let values =
                numbers_mut(&mut part.values[packs_of(grid.distributions * group.len(), node..node + 1)]);
            grid.for_places(group, |number, place| values[number] = dense[place]);
        }
    }
}

/// The packs of a run of items that have `size` packs each.
#[inline(always)]
pub(crate) fn packs_of(size: usize, items: Range<usize>) -> Range<usize> {
    items.start * size..items.end * size
}

/// `out += weight × values`.
pub(crate) fn add_scaled(isa: Isa, out: &mut [Pack], weight: f64, values: &[Pack]) {
    dispatch!(isa, V => {
        for (out, value) in out.iter_mut().zip(values) {
            *out = V::load(value).mul_add(V::splat(weight), V::load(out)).pack();
        }
    });
}
