//! The divergence of the moments' flux, D(z) = ⟨e A z⟩, from the fluxes of each half of the velocities.
//!
//! A face's flux is the sum of what its two cells send, so q is conserved whatever a sweep left unsettled.

use crate::boundary::{Boundaries, Boundary};
use crate::error::Result;
use crate::field::HalfFluxes;
use crate::link::Link;
use crate::memory::{array_of, filled};
use crate::mesh::Side;
use crate::numerics::join::Joiner;
use crate::numerics::space::{PerFace, Space};
use crate::state::Conserved;

/// What enters at physical boundaries.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Closure {
    /// As the gas has it.
    Kinetic,
    /// As an Euler host has it: walls are mirrors.
    Host,
    /// For the collided gas of a split scheme: nothing enters from a reservoir.
    Collided,
    /// As the host of a split scheme has it: mirrors, and zero gradient in place of reservoirs.
    SplitHost,
}

pub(crate) struct Fluxes {
    /// The input: filled by the caller.
    pub halves: HalfFluxes,
    /// The output of [`Self::close`], at the nodes of the faces.
    pub faces: PerFace<Conserved>,
    /// For each face of each side, the flux that its emission carries into the block.
    pub emitted: [Vec<Conserved>; 4],
    joiner: Joiner<Conserved>,
}

impl Fluxes {
    pub fn new(space: &Space, boundaries: &Boundaries) -> Result<Self> {
        Ok(Self {
            halves: HalfFluxes::new(space)?,
            faces: space.per_face(space.lines, Conserved::ZERO)?,
            emitted: array_of(|side| filled(boundaries.side(Side::ALL[side]).len(), Conserved::ZERO))?,
            joiner: Joiner::new(space, boundaries, space.lines)?,
        })
    }

    /// Finds the fluxes through the faces.
    pub async fn close(
        &mut self,
        (space, link): (&Space, &Link),
        boundaries: &Boundaries,
        closure: Closure,
    ) -> Result<()> {
        let Self { halves, faces, emitted, joiner } = self;
        let halves = [halves.along(0), halves.along(1)];
        let entering = |side: Side, row, line, leaving| {
            let emitted = emitted[side as usize][row];
            entering(
                space,
                halves[side.axis()],
                (side, row, line),
                &boundaries.side(side)[row],
                closure,
                leaving,
                emitted,
            )
        };
        joiner
            .join(
                (space, link),
                |axis, cell, end, line| halves[axis][space.end_node(axis, cell, end, line)][end],
                entering,
                |axis, node, low, high| faces[axis][node] = low + high,
            )
            .await
    }

    /// Adds `factor` times the divergence, after [`Self::close`].
    pub fn add_divergence(&self, space: &Space, factor: f64, out: &mut [Conserved]) {
        let halves = [self.halves.along(0), self.halves.along(1)];
        space.add_divergence(
            factor,
            |axis, node| halves[axis][node][0] + halves[axis][node][1],
            &self.faces,
            out,
        );
    }

    /// Sets the faces to what the collided gas has at physical boundaries beyond what its host has.
    pub fn close_split_difference(
        &mut self,
        space: &Space,
        boundaries: &Boundaries,
        scale: impl Fn(usize) -> f64,
    ) {
        self.faces.iter_mut().for_each(|faces| faces.fill(Conserved::ZERO));
        for (side, row, boundary) in boundaries.faces().filter(|(_, _, boundary)| !boundary.is_connected()) {
            let (axis, (cell, face)) = (side.axis(), space.on_side(side, row));
            for line in 0..space.lines {
                let (halves, node) = (self.halves.along(axis), space.end_node(axis, cell, side.end(), line));
                let (leaving, emitted) = (halves[node][side.end()], self.emitted[side as usize][row]);
                let under =
                    |closure| entering(space, halves, (side, row, line), boundary, closure, leaving, emitted);
                self.faces[axis][face * space.lines + line] =
                    (under(Closure::Collided) - under(Closure::SplitHost)) * scale(node);
            }
        }
    }
}

fn entering(
    space: &Space,
    halves: &[[Conserved; 2]],
    (side, row, line): (Side, usize, usize),
    boundary: &Boundary,
    closure: Closure,
    leaving: Conserved,
    emitted: Conserved,
) -> Conserved {
    let (axis, inward, cell) = (side.axis(), 1 - side.end(), space.on_side(side, row).0);
    let mirrored = leaving.mirrored(axis) * -1.0;
    match (boundary, closure) {
        (Boundary::Inflow(_) | Boundary::Vacuum, Closure::SplitHost) => {
            halves[space.end_node(axis, cell, side.end(), line)][inward]
        }
        (Boundary::Inflow(_), Closure::Collided) | (Boundary::Vacuum, _) => Conserved::ZERO,
        (Boundary::Inflow(_), _) => emitted,
        (Boundary::Outflow, _) => {
            let own = |a| {
                halves[cell * space.nodes + space.node_on_line(axis, line, a)][inward] * space.basis.mean[a]
            };
            (0..space.order).map(own).sum()
        }
        (&Boundary::Wall { accommodation, .. }, Closure::Kinetic | Closure::Collided)
            if accommodation > 0.0 =>
        {
            let mut flux =
                mirrored * (1.0 - accommodation) - emitted * (accommodation * leaving[0] / emitted[0]);
            flux[0] = -leaving[0];
            flux
        }
        _ => mirrored,
    }
}
