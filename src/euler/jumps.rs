//! The jumps of a DG solution and of its normal derivative across the faces. They are of the size of its error, so
//! they tell a smooth extremum from an oscillation.

use super::Flow;
use crate::boundary::{Boundaries, Boundary};
use crate::error::Result;
use crate::numerics::join::Joiner;
use crate::numerics::space::{PerFace, Space};
use crate::state::Conserved;

/// Means over a face: of the state, and of its derivative along the axis.
type Trace = [Conserved; 2];

pub(super) struct Jumps {
    faces: PerFace<Trace>,
    joiner: Joiner<Trace>,
}

impl Jumps {
    pub fn new(space: &Space, boundaries: &Boundaries) -> Result<Self> {
        Ok(Self {
            faces: space.per_face(1, [Conserved::ZERO; 2])?,
            joiner: Joiner::new(space, boundaries, 1)?,
        })
    }

    pub async fn update(&mut self, flow: &Flow, state: &[Conserved]) -> Result<()> {
        let (space, faces) = (&flow.space, &mut self.faces);
        self.joiner
            .join(
                flow.block(),
                #[inline(always)]
                |axis, cell, end, _| {
                    trace(space, axis, cell, end, &state[cell * space.nodes..][..space.nodes])
                },
                |side, row, _, [value, derivative]| match flow.boundaries.side(side)[row] {
                    Boundary::Symmetry => {
                        [value.mirrored(side.axis()), derivative.mirrored(side.axis()) * -1.0]
                    }
                    _ => [flow.ghost(side, row, value, |state| state), derivative],
                },
                #[inline(always)]
                |axis, face, low, high| faces[axis][face] = [high[0] - low[0], high[1] - low[1]],
            )
            .await
    }

    /// At both faces of a cell: the jump of the state, and that of its derivative times h/(2n²). In smooth flow
    /// the two are then alike; the second also sees a mode that vanishes on the faces.
    #[inline(always)]
    pub fn around(&self, space: &Space, axis: usize, cell: usize) -> [Conserved; 4] {
        let (face, width) = (space.low_face(axis, cell), space.widths[axis][space.place(cell)[axis]]);
        let (low, high) = (self.faces[axis][face], self.faces[axis][face + space.step(axis)]);
        let length = 0.5 * width / (space.order * space.order) as f64;
        [low[0], high[0], low[1] * length, high[1] * length]
    }
}

#[inline(always)]
fn trace(space: &Space, axis: usize, cell: usize, end: usize, nodes: &[Conserved]) -> Trace {
    let (last, per_length) =
        (end * (space.order - 1), 2.0 * space.inverse_widths[axis][space.place(cell)[axis]]);
    let value = space.face_mean(
        #[inline(always)]
        |line| nodes[space.node_on_line(axis, line, last)],
    );
    let mut derivative = Conserved::ZERO;
    for a in (0..space.order).filter(|&a| a != last) {
        let profile = space.face_mean(
            #[inline(always)]
            |line| nodes[space.node_on_line(axis, line, a)],
        );
        derivative += (profile - value) * space.basis.derivative[last][a];
    }
    [value, derivative * per_length]
}
