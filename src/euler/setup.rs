//! What both discretisations know of the problem.

use crate::fluid::{AXES, State};
use crate::geometry::{Block, BoundaryFace};
use crate::problem::config::Scheme;
use crate::problem::law::Ghost;
use crate::space::Space;

/// How the built-in hosts keep oscillations down. Density and pressure are kept positive with any of them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Limiter {
    /// Has no units, and leaves smooth extrema alone.
    #[default]
    Auto,
    None,
    /// The TVB limiter of Cockburn and Shu, with its constant M.
    Tvb(f64),
}

pub(super) struct Setup {
    pub space: Space,
    pub gamma: f64,
    pub limiter: Limiter,
    pub scheme: Scheme,
    /// At each unknown of the space; empty without a force.
    pub acceleration: Vec<[f64; AXES]>,
}

impl Setup {
    pub fn block(&self) -> &Block {
        &self.space.block
    }

    /// The state of a face's reservoir. The collided gas of a split scheme has a zero gradient there instead.
    pub fn reservoir<const N: usize>(&self, face: &BoundaryFace) -> Option<State<N>> {
        face.law.reservoir().filter(|_| !self.scheme.is_split()).map(|reservoir| reservoir.state(self.gamma))
    }

    /// The state beyond a face, given the one inside.
    pub fn ghost<const N: usize>(&self, face: &BoundaryFace, inner: State<N>) -> State<N> {
        if face.law.ghost() == Ghost::Mirror {
            inner.mirrored(face.normal.axis)
        } else {
            self.reservoir(face).unwrap_or(inner)
        }
    }

    /// The faces that pass only the molecules that leave.
    pub fn effusing_faces(&self) -> impl Iterator<Item = &BoundaryFace> {
        self.block().faces_with(Ghost::Vacuum).filter(|_| !self.scheme.is_split())
    }
}
