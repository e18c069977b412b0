//! First and second differences of cell values along each axis, across periodic ends and other blocks too.

use bytemuck::{Pod, Zeroable};

use super::join::Joiner;
use super::space::{PerFace, Space};
use crate::boundary::Boundaries;
use crate::error::Result;
use crate::link::Link;
use crate::memory::array_of;
use crate::mesh::Side;
use crate::simd::widen;
use crate::state::Conserved;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct CellValue {
    value: Conserved,
    width: f64,
}

/// What a cell's neighbours along one axis say of it.
#[derive(Clone, Copy)]
pub(crate) struct Differences {
    /// The one-sided differences over one cell width.
    pub low: Conserved,
    pub high: Conserved,
    /// The second differences of the cell below, of the cell itself and of the cell above, over its width.
    pub second: [Conserved; 3],
}

impl Differences {
    /// The same in other variables.
    #[inline(always)]
    pub fn map(&self, convert: impl Fn(Conserved) -> Conserved) -> Self {
        let [below, own, above] = self.second;
        Self {
            low: convert(self.low),
            high: convert(self.high),
            second: [convert(below), convert(own), convert(above)],
        }
    }

    /// The high edge's value less the mean, by central differences.
    #[inline(always)]
    pub fn central(&self) -> Conserved {
        (self.low + self.high) * 0.25
    }
}

// Unlike `f64::max` and `f64::min`, these are single instructions.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(crate) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(crate) fn minmod(a: f64, b: f64) -> f64 {
    larger(smaller(a, b), 0.0) + smaller(larger(a, b), 0.0)
}

/// What the differences take to lie beyond a face on a side of the domain.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Beyond {
    /// They are one-sided.
    Nothing,
    Mirror,
    Value(Conserved),
}

pub(crate) struct Slopes {
    gradients: PerFace<Conserved>,
    curvatures: [Vec<Conserved>; 2],
    /// Those of the two cells at each face.
    shared_curvatures: PerFace<[Conserved; 2]>,
    value_joiner: Joiner<CellValue>,
    curvature_joiner: Joiner<Conserved>,
    physical: [bool; 4],
}

impl Slopes {
    pub fn new(space: &Space, boundaries: &Boundaries) -> Result<Self> {
        Ok(Self {
            gradients: space.per_face(1, Conserved::ZERO)?,
            curvatures: array_of(|axis| {
                if axis < space.dimensions { space.per_cell(Conserved::ZERO) } else { Ok(vec![]) }
            })?,
            shared_curvatures: space.per_face(1, [Conserved::ZERO; 2])?,
            value_joiner: Joiner::new(space, boundaries, 1)?,
            curvature_joiner: Joiner::new(space, boundaries, 1)?,
            physical: [0, 1, 2, 3].map(|side| !boundaries.is_connected(Side::ALL[side])),
        })
    }

    /// Takes one value a cell, and `ghost(side, row, inner)` on the sides.
    pub async fn update(
        &mut self,
        (space, link): (&Space, &Link),
        values: &[Conserved],
        ghost: impl Fn(Side, usize, Conserved) -> Beyond,
    ) -> Result<()> {
        let Self { gradients, curvatures, shared_curvatures, .. } = self;
        self.value_joiner
            .join(
                (space, link),
                |axis, cell, _, _| CellValue {
                    value: values[cell],
                    width: space.widths[axis][space.place(cell)[axis]],
                },
                |side, row, _, inner| CellValue {
                    value: match ghost(side, row, inner.value) {
                        Beyond::Nothing => inner.value,
                        Beyond::Mirror => inner.value.mirrored(side.axis()),
                        Beyond::Value(value) => value,
                    },
                    ..inner
                },
                |axis, face, low, high| {
                    gradients[axis][face] = (high.value - low.value) * (2.0 / (low.width + high.width))
                },
            )
            .await?;
        let physical = self.physical;
        let for_one_sided = |visit: &mut dyn FnMut(Side, usize, usize)| {
            for side in space.sides().filter(|&side| physical[side as usize]) {
                for (row, (cell, face)) in
                    (0..space.side_length(side)).map(|row| (row, space.on_side(side, row)))
                {
                    if ghost(side, row, values[cell]) == Beyond::Nothing {
                        visit(side, cell, face);
                    }
                }
            }
        };
        let inward = |side: Side, index: usize| match side.end() {
            0 => index + space.step(side.axis()),
            _ => index - space.step(side.axis()),
        };
        for_one_sided(&mut |side, _, face| {
            gradients[side.axis()][face] = gradients[side.axis()][inward(side, face)]
        });
        for axis in 0..space.dimensions {
            let (gradients, curvatures, step) =
                (&gradients[axis][..], &mut curvatures[axis][..], space.step(axis));
            space.for_cells(axis, |cell, along, face| {
                curvatures[cell] =
                    (gradients[face + step] - gradients[face]) * space.inverse_widths[axis][along];
            });
        }
        for_one_sided(&mut |side, cell, _| {
            if space.cells[side.axis()] > 1 {
                curvatures[side.axis()][cell] = curvatures[side.axis()][inward(side, cell)];
            }
        });
        self.curvature_joiner
            .join(
                (space, link),
                |axis, cell, _, _| curvatures[axis][cell],
                |side, row, _, inner| match ghost(side, row, inner) {
                    Beyond::Mirror => inner.mirrored(side.axis()),
                    _ => inner,
                },
                |axis, face, low, high| shared_curvatures[axis][face] = [low, high],
            )
            .await
    }

    #[inline(always)]
    pub fn at(&self, space: &Space, axis: usize, cell: usize) -> Differences {
        self.beside(space, axis, space.place(cell)[axis], space.low_face(axis, cell))
    }

    #[inline(always)]
    fn beside(&self, space: &Space, axis: usize, along: usize, low_face: usize) -> Differences {
        let (gradients, shared) = (&self.gradients[axis], &self.shared_curvatures[axis]);
        let (width, high_face) = (space.widths[axis][along], low_face + space.step(axis));
        let ([below, own], above, square) = (shared[low_face], shared[high_face][1], width * width);
        let second = [below * square, own * square, above * square];
        Differences { low: gradients[low_face] * width, high: gradients[high_face] * width, second }
    }

    /// Calls `visit(cell, differences)` for every cell.
    #[inline(always)]
    pub fn for_cells(&self, space: &Space, axis: usize, mut visit: impl FnMut(usize, Differences)) {
        widen!(space.isa, {
            space.for_cells(
                axis,
                #[inline(always)]
                |cell, along, face| visit(cell, self.beside(space, axis, along, face)),
            );
        },);
    }
}
