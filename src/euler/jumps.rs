//! The jumps of a DG solution and of its normal derivative across the faces. They are of the size of its error, so
//! they tell a smooth extremum from an oscillation.

use super::setup::Setup;
use crate::fluid::State;
use crate::geometry::{Block, FaceSide, PerFace, TraceExchange};
use crate::runtime::error::Result;
use crate::space::nodal::{Basis, Nodal, node_on_line, with_shape};

/// Means over a face: of the state, and of its derivative along the axis.
type Trace<const N: usize> = (State<N>, State<N>);

pub(super) struct Jumps<const N: usize> {
    faces: PerFace<Trace<N>>,
    exchange: TraceExchange<Trace<N>>,
}

impl<const N: usize> Jumps<N> {
    pub fn new(block: &Block) -> Result<Self> {
        Ok(Self {
            faces: block.per_face(1, (State::ZERO, State::ZERO))?,
            exchange: TraceExchange::new(block, 1)?,
        })
    }

    pub async fn update(&mut self, setup: &Setup, nodal: &Nodal, state: &[State<N>]) -> Result<()> {
        let (block, faces) = (setup.block(), &mut self.faces);
        self.exchange
            .join(
                block,
                #[inline(always)]
                |side| with_shape!(nodal, NX, NY => trace::<N, NX, NY>(block, &nodal.basis, side, state)),
                |face, _, (value, derivative)| match face.is_symmetry() {
                    true => (value.mirrored(face.normal.axis), derivative.mirrored(face.normal.axis) * -1.0),
                    false => (setup.ghost(face, value), derivative),
                },
                #[inline(always)]
                |axis, face, low, high| faces[axis][face] = (high.0 - low.0, high.1 - low.1),
            )
            .await
    }

    /// At both faces of a cell: the jump of the state, and that of its derivative times Δx/(2n²). In smooth flow
    /// the two are then alike; the second also sees a mode that vanishes on the faces.
    #[inline(always)]
    pub fn around(
        &self,
        block: &Block,
        order: usize,
        axis: usize,
        cell: usize,
        low_face: usize,
    ) -> [State<N>; 4] {
        let (low, high) = (self.faces[axis][low_face], self.faces[axis][low_face + block.strides[axis]]);
        let length = 0.5 * block.widths[axis][cell] / (order * order) as f64;
        [low.0, high.0, low.1 * length, high.1 * length]
    }
}

#[inline(always)]
fn trace<const N: usize, const NX: usize, const NY: usize>(
    block: &Block,
    basis: &Basis,
    FaceSide { axis, cell, end, .. }: FaceSide,
    state: &[State<N>],
) -> Trace<N> {
    let (nodes, last, mut profile) = (&state[cell * NX * NY..][..NX * NY], end * (NX - 1), [State::ZERO; NX]);
    for a in 0..NX {
        for line in 0..NY {
            let node = nodes[node_on_line(NX, if NY > 1 { axis } else { 0 }, line, a)];
            profile[a] = if NY > 1 { profile[a] + node * basis.mean[line] } else { node };
        }
    }
    let mut derivative = State::ZERO;
    for a in (0..NX).filter(|&a| a != last) {
        derivative += (profile[a] - profile[last]) * basis.derivative[last][a];
    }
    (profile[last], derivative * (2.0 * block.inverse_widths[axis][cell]))
}
