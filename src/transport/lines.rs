//! The upwind order of a velocity group: line after line along x.

use std::ops::Range;

use crate::fluid::AXES;
use crate::geometry::Block;
use crate::runtime::simd::{Pack, packs_of};
use crate::velocity::Group;

#[derive(Clone, Copy)]
pub(super) struct Line {
    pub first_cell: usize,
    /// For each axis, the number on a side of the face that is in line with that cell.
    pub first_faces: [usize; AXES],
    /// For y and z, whether the line lies on the side by which the group enters.
    pub is_at_entry: [bool; AXES],
}

pub(super) fn upwind_lines(block: &Block, group: &Group) -> impl Iterator<Item = Line> {
    let [nx, ny, nz] = block.cells;
    (0..nz).flat_map(move |passed_z| {
        (0..ny).map(move |passed_y| {
            let (j, k) = (group.in_order(1, ny, passed_y), group.in_order(2, nz, passed_z));
            let is_at_entry = [false, passed_y == 0, passed_z == 0];
            Line { first_cell: (k * ny + j) * nx, first_faces: [k * ny + j, k * nx, j * nx], is_at_entry }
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

    /// The traces on those faces, out of those of whole sides. An axis that the mesh lacks has none.
    #[inline(always)]
    pub fn traces<'a>(
        &self,
        sides: &'a mut [&mut [Pack]; AXES],
        face_size: usize,
        columns: &Range<usize>,
    ) -> [&'a mut [Pack]; AXES] {
        let [x, y, z] = sides;
        let of = |axis, side: &'a mut [Pack]| {
            side.get_mut(packs_of(face_size, self.faces(axis, columns))).unwrap_or_default()
        };
        [of(0, x), of(1, y), of(2, z)]
    }
}
