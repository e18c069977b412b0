//! Velocity grids, and their division into groups that sweep independently.

mod axis;
pub(crate) mod choice;
pub(crate) mod demand;

use std::ops::Range;

pub use axis::VelocityAxis;
pub(crate) use axis::{Axis, AxisSpec, POWERS};

use crate::error::Result;
use crate::memory::{filled, reserve};
use crate::mesh::Side;
use crate::simd::{LANES, Pack};

/// A group holds about this many packs, so that one cell of it stays in the first-level cache.
const GROUP_PACKS: usize = 32;

/// Velocities that all cross the mesh in the same direction: packs along x times rows along y.
/// Its pack number `p × rows.len() + r` holds the velocities of its x pack `p` and its row `r`.
#[derive(Clone, Debug)]
pub(crate) struct Group {
    /// For each axis of the mesh, 1 where the velocities are positive and 0 where they are negative.
    pub heading: [usize; 2],
    pub packs: Range<usize>,
    pub rows: Range<usize>,
    /// Tells apart the groups of one heading.
    part: usize,
}

impl Group {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.packs.len() * self.rows.len()
    }

    pub fn exit(&self, axis: usize) -> Side {
        Side::at(axis, self.heading[axis])
    }

    pub fn entry(&self, axis: usize) -> Side {
        self.exit(axis).opposite()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Grid {
    /// With one velocity dimension, y has the single velocity 0, of weight 1.
    pub axes: [Axis; 2],
    pub dimensions: usize,
    /// Degrees of freedom that ride in the second distribution.
    pub hidden: f64,
    /// 1 for f alone, 2 for f and h.
    pub distributions: usize,
    pub groups: Vec<Group>,
    /// One node of the longest group, empty.
    pub zeros: Vec<Pack>,
}

impl Grid {
    pub fn new(specs: &[AxisSpec], space_dimensions: usize, hidden: f64) -> Result<Self> {
        let axes = [
            Axis::new(specs[0], true)?,
            specs.get(1).map_or_else(Axis::at_rest, |&spec| Axis::new(spec, false))?,
        ];
        let [x, y] = &axes;
        let all_rows = 0..y.halves[1].end;
        let row_sets = if space_dimensions == 2 { &y.halves[..] } else { std::slice::from_ref(&all_rows) };
        let longest = row_sets.iter().map(Range::len).max().unwrap_or(1);
        let mut groups = Vec::new();
        for (heading_y, rows) in row_sets.iter().enumerate().filter(|(_, rows)| !rows.is_empty()) {
            for (heading_x, half) in x.halves.iter().enumerate() {
                let (first, count) = (half.start / LANES, half.len().div_ceil(LANES));
                let parts = count.div_ceil((GROUP_PACKS / longest).max(1));
                let count_after = groups.len() + parts;
                reserve(&mut groups, count_after)?;
                groups.extend((0..parts).map(|part| Group {
                    heading: [heading_x, heading_y],
                    packs: first + count * part / parts..first + count * (part + 1) / parts,
                    rows: rows.clone(),
                    part,
                }));
            }
        }
        let zeros = filled(2 * groups.iter().map(Group::len).max().unwrap_or(0), Pack::ZERO)?;
        Ok(Self {
            axes,
            dimensions: specs.len(),
            hidden,
            distributions: 1 + usize::from(hidden > 0.0),
            groups,
            zeros,
        })
    }

    /// Turns a value of h into one that compares with f: the inverse of h/f for the gas that fills the grid.
    pub fn h_to_f(&self) -> f64 {
        let [low, high] = self.axes[0].spec.range;
        if self.hidden > 0.0 { ((high - low) / 12.0).powi(-2) / self.hidden } else { 1.0 }
    }

    pub fn specs(&self) -> Vec<AxisSpec> {
        self.resolved().iter().map(|axis| axis.spec).collect()
    }

    pub fn resolved(&self) -> &[Axis] {
        &self.axes[..self.dimensions]
    }

    /// The group whose velocities are those of `group` mirrored across `axis`, on a symmetric axis.
    pub fn mirror(&self, group: &Group, axis: usize) -> Option<usize> {
        let mut heading = group.heading;
        heading[axis] ^= 1;
        self.groups.iter().position(|other| other.heading == heading && other.part == group.part)
    }

    /// Packs at one node, of all distributions.
    pub fn packs_per_node(&self) -> usize {
        self.distributions * self.groups.iter().map(Group::len).sum::<usize>()
    }

    /// Distributions, then entries in y and in x: the rising velocities, with one of exactly zero twice.
    pub fn shape(&self) -> [usize; 3] {
        [self.distributions, self.axes[1].entries.len(), self.axes[0].entries.len()]
    }

    /// Room for one node in the order of [`Self::shape`].
    pub fn dense(&self) -> Result<Vec<f64>> {
        filled(self.shape().iter().product(), 0.0)
    }

    /// Pairs each number of a group at one node with its place in a dense array of [`Self::shape`].
    pub fn for_places(&self, group: &Group, mut visit: impl FnMut(usize, usize)) {
        let ([x, y], [_, ny, nx]) = (&self.axes, self.shape());
        let mut number = 0;
        for distribution in 0..self.distributions {
            for pack in group.packs.clone() {
                for row in group.rows.clone() {
                    for slot in pack * LANES..(pack + 1) * LANES {
                        if let (Some(i), Some(j)) = (x.slots[slot].entry, y.slots[row].entry) {
                            visit(number, (distribution * ny + j) * nx + i);
                        }
                        number += 1;
                    }
                }
            }
        }
    }
}
