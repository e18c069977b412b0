//! Brings together the values on the two sides of every face, across periodic ends and other blocks too.

use std::marker::PhantomData;

use bytemuck::Pod;

use super::space::Space;
use crate::boundary::Boundaries;
use crate::error::Result;
use crate::link::{Faces, Link};
use crate::mesh::Side;
use crate::simd::widen;

/// Buffers for joining `lines` values of type `T`, which is made of `f64`, on each face.
pub(crate) struct Joiner<T> {
    faces: Faces,
    connected: [bool; 4],
    lines: usize,
    values: PhantomData<T>,
}

impl<T: Pod> Joiner<T> {
    pub fn new(space: &Space, boundaries: &Boundaries, lines: usize) -> Result<Self> {
        Ok(Self {
            faces: Faces::new(boundaries, |side| {
                space.side_length(side) * lines * size_of::<T>() / size_of::<f64>()
            })?,
            connected: [0, 1, 2, 3].map(|side| boundaries.is_connected(Side::ALL[side])),
            lines,
            values: PhantomData,
        })
    }

    /// Calls `meet(axis, face × lines + line, low, high)` on every face.
    ///
    /// `trace(axis, cell, end, line)` is a cell's value at its low (0) or high (1) end.
    /// `ghost(side, row, line, inner)` is the value beyond a physical boundary.
    pub async fn join(
        &mut self,
        (space, link): (&Space, &Link),
        trace: impl Fn(usize, usize, usize, usize) -> T,
        ghost: impl Fn(Side, usize, usize, T) -> T,
        mut meet: impl FnMut(usize, usize, T, T),
    ) -> Result<()> {
        let lines = self.lines;
        for side in space.sides() {
            for (k, value) in self.faces.outgoing(side).iter_mut().enumerate() {
                *value = trace(side.axis(), space.on_side(side, k / lines).0, side.end(), k % lines);
            }
        }
        link.exchange(&mut self.faces).await?;
        for side in space.sides() {
            let (axis, end) = (side.axis(), side.end());
            for row in 0..space.side_length(side) {
                let (cell, face) = space.on_side(side, row);
                for line in 0..lines {
                    let inner = trace(axis, cell, end, line);
                    let outer = match self.connected[side as usize] {
                        true => self.faces.incoming(side)[row * lines + line],
                        false => ghost(side, row, line, inner),
                    };
                    let (low, high) = if end == 0 { (outer, inner) } else { (inner, outer) };
                    meet(axis, face * lines + line, low, high);
                }
            }
        }
        widen!(space.isa, {
            meet_inside::<T, 0>(space, lines, &trace, &mut meet);
            if space.dimensions == 2 {
                meet_inside::<T, 1>(space, lines, &trace, &mut meet);
            }
        },);
        Ok(())
    }
}

#[inline(always)]
fn meet_inside<T, const AXIS: usize>(
    space: &Space,
    lines: usize,
    trace: &impl Fn(usize, usize, usize, usize) -> T,
    meet: &mut impl FnMut(usize, usize, T, T),
) {
    let step = space.step(AXIS);
    space.for_cells(
        AXIS,
        #[inline(always)]
        |cell, along, face| {
            if along > 0 {
                for line in 0..lines {
                    meet(
                        AXIS,
                        face * lines + line,
                        trace(AXIS, cell - step, 1, line),
                        trace(AXIS, cell, 0, line),
                    );
                }
            }
        },
    );
}
