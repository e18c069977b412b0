//! What lies beyond each face on the sides of a block.

use std::ops::Range;

use crate::error::{Number, Result, fail, require};
use crate::memory::{array_of, copied, filled};
use crate::mesh::{Mesh, Side};
use crate::state::Primitive;

/// A boundary condition for one face.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Boundary {
    /// The opposite side of this same block. It takes both whole sides.
    Periodic,
    /// Another block, which the host reaches by exchanging face buffers. It takes a whole side.
    Neighbour,
    /// Gas enters as it is in the cell beside the face.
    Outflow,
    /// A mirror.
    Symmetry,
    /// Gas enters from a reservoir in equilibrium.
    Inflow(Primitive),
    /// A wall that re-emits the share `accommodation` diffusely and mirrors the rest. The host sees a mirror.
    Wall { temperature: f64, velocity: [f64; 2], accommodation: f64 },
    /// Nothing enters. The library supplies the flux through the face, so a host may treat it as an outflow.
    Vacuum,
}

impl Boundary {
    pub(crate) fn is_connected(&self) -> bool {
        matches!(self, Self::Periodic | Self::Neighbour)
    }

    /// The share of arriving gas that is mirrored.
    pub(crate) fn specular_share(&self) -> f64 {
        match self {
            Self::Symmetry => 1.0,
            Self::Wall { accommodation, .. } => 1.0 - accommodation,
            _ => 0.0,
        }
    }

    /// The equilibrium that the face emits. A wall's density is set by the gas that arrives.
    pub(crate) fn emitter(&self) -> Option<Primitive> {
        match *self {
            Self::Inflow(state) => Some(state),
            Self::Wall { temperature, velocity, accommodation } if accommodation > 0.0 => {
                Some(Primitive::new(1.0, velocity, temperature))
            }
            _ => None,
        }
    }

    pub(crate) fn validate(&self, side: Side, face: usize) -> Result<()> {
        let place = || format!("the {} boundary, face {face}", side.name());
        match *self {
            Self::Inflow(state) => state.validate(&place),
            Self::Wall { temperature, velocity, accommodation } => {
                let is_share = (0.0..=1.0).contains(&accommodation);
                require!(
                    is_share,
                    Input,
                    "{}: the accommodation {} is outside [0, 1]",
                    place(),
                    Number(accommodation)
                );
                let normal = velocity[side.axis()];
                require!(
                    normal == 0.0,
                    Input,
                    "{}: a wall can only slide, but its normal velocity is {}",
                    place(),
                    Number(normal)
                );
                Primitive::new(1.0, velocity, temperature).validate(&place)
            }
            _ => Ok(()),
        }
    }
}

/// The boundary condition of every face on the sides of a block. Faces count along the rising coordinate.
#[derive(Clone, Debug, PartialEq)]
pub struct Boundaries {
    sides: [Vec<Boundary>; 4],
}

impl Boundaries {
    /// The same condition all around.
    pub fn new(mesh: &Mesh, boundary: Boundary) -> Self {
        Self { sides: [0, 1, 2, 3].map(|side| vec![boundary; mesh.faces(Side::ALL[side])]) }
    }

    /// [`Self::new`], with an error where that would abort for lack of memory.
    pub(crate) fn try_new(mesh: &Mesh, boundary: Boundary) -> Result<Self> {
        Ok(Self { sides: array_of(|side| filled(mesh.faces(Side::ALL[side]), boundary))? })
    }

    pub(crate) fn try_clone(&self) -> Result<Self> {
        Ok(Self { sides: array_of(|side| copied(&self.sides[side]))? })
    }

    pub fn side(&self, side: Side) -> &[Boundary] {
        &self.sides[side as usize]
    }

    /// Sets a whole side.
    pub fn set(&mut self, side: Side, boundary: Boundary) {
        self.sides[side as usize].fill(boundary);
    }

    /// Sets a stretch of a side.
    pub fn set_faces(&mut self, side: Side, faces: Range<usize>, boundary: Boundary) -> Result<()> {
        let count = self.side(side).len();
        let Some(stretch) = self.sides[side as usize].get_mut(faces.clone()) else {
            fail!(Input, "faces {faces:?} are not among the {count} of the {} side", side.name());
        };
        stretch.fill(boundary);
        Ok(())
    }

    /// Sets a stretch of a side of a block that is already running, whose connections are fixed.
    pub(crate) fn change(&mut self, side: Side, faces: Range<usize>, boundary: Boundary) -> Result<()> {
        let rewires = (boundary.is_connected() || self.is_connected(side)) && !self.is(side, boundary);
        require!(!rewires, Input, "the {} side cannot change to or from periodic or neighbour", side.name());
        boundary.validate(side, faces.start)?;
        self.set_faces(side, faces, boundary)
    }

    pub(crate) fn is(&self, side: Side, boundary: Boundary) -> bool {
        self.side(side).first() == Some(&boundary)
    }

    /// Whether the side leads to more gas of the same flow.
    pub(crate) fn is_connected(&self, side: Side) -> bool {
        self.side(side).first().is_some_and(Boundary::is_connected)
    }

    pub(crate) fn faces(&self) -> impl Iterator<Item = (Side, usize, &Boundary)> {
        Side::ALL
            .iter()
            .flat_map(|&side| self.side(side).iter().enumerate().map(move |(i, face)| (side, i, face)))
    }

    pub(crate) fn validate(&self, mesh: &Mesh) -> Result<()> {
        for &side in Side::ALL {
            let (name, faces) = (side.name(), self.side(side));
            require!(faces.len() == mesh.faces(side), Input, "the {name} boundary was made for another mesh");
            let whole =
                !faces.iter().any(Boundary::is_connected) || faces.iter().all(|face| *face == faces[0]);
            require!(
                whole,
                Input,
                "the {name} side must be periodic, or a neighbour, along its whole length"
            );
            let paired = !self.is(side, Boundary::Periodic) || self.is(side.opposite(), Boundary::Periodic);
            require!(
                paired,
                Input,
                "the {name} side is periodic, so the {} side must be too",
                side.opposite().name()
            );
        }
        self.faces().try_for_each(|(side, face, boundary)| boundary.validate(side, face))
    }
}
