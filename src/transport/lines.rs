//! The upwind order of a velocity group: line after line along x.

use std::ops::Range;

use crate::fluid::AXES;
use crate::geometry::Block;
use crate::velocity::Group;

#[derive(Clone, Copy)]
pub(super) struct Line {
    pub first_cell: usize,
    /// For each axis, the number on a side of the face that is in line with that cell.
    pub first_faces: [usize; AXES],
    /// For y and z, whether the line lies on the side by which the group enters.
    pub is_at_entry: [bool; AXES],
}

pub(super) fn upwind_lines(block: &Block, group: &Group) -> impl Iterator<Item = Line> + use<> {
    upwind_lines_in(block, group, 0..block.cells[1], 0..block.cells[2])
}

/// Those with these indices along y and z.
pub(super) fn upwind_lines_in(
    block: &Block,
    group: &Group,
    ys: Range<usize>,
    zs: Range<usize>,
) -> impl Iterator<Item = Line> + use<> {
    let ([nx, ny, nz], octant) = (block.cells, group.octant);
    let in_order = move |axis: usize, range: Range<usize>| {
        (0..range.len())
            .map(move |passed| if octant[axis] == 1 { range.start + passed } else { range.end - 1 - passed })
    };
    let is_first =
        move |axis: usize, index: usize, count: usize| index == if octant[axis] == 1 { 0 } else { count - 1 };
    in_order(2, zs).flat_map(move |k| {
        in_order(1, ys.clone()).map(move |j| Line {
            first_cell: (k * ny + j) * nx,
            first_faces: [k * ny + j, k * nx, j * nx],
            is_at_entry: [false, is_first(1, j, ny), is_first(2, k, nz)],
        })
    })
}

impl Line {
    /// The cells with these indices along x.
    #[inline(always)]
    pub fn cells(&self, columns: &Range<usize>) -> Range<usize> {
        self.first_cell + columns.start..self.first_cell + columns.end
    }

    /// The numbers on a side across `axis` of the faces that are in line with those cells.
    #[inline(always)]
    pub fn faces(&self, axis: usize, columns: &Range<usize>) -> Range<usize> {
        let first = self.first_faces[axis];
        if axis == 0 { first..first + 1 } else { first + columns.start..first + columns.end }
    }
}
