//! A host written in another language, behind the traits of the Rust ones.

use super::pointers::Caller;
use super::types::{rarefy_communicator, rarefy_faces, rarefy_host};
use crate::error::{Result, require};
use crate::host::{Host, Report, RightHandSide, StateView};
use crate::link::Faces;
use crate::mesh::{Mesh, Points};

/// The shapes of a host's arrays.
#[derive(Clone, Copy)]
pub(super) struct Shapes {
    pub state: [usize; 4],
    /// For each axis of the mesh.
    pub faces: [Option<[usize; 4]>; 3],
}

impl Shapes {
    pub fn new(mesh: &Mesh, points: Points) -> Self {
        let faces = [0, 1, 2].map(|axis| (axis < mesh.dimensions()).then(|| mesh.face_shape(axis)));
        Self { state: mesh.shape(points), faces }
    }
}

/// A `rarefy_host` for the length of one call. No view of it is held across a callback.
#[derive(Clone, Copy)]
pub(super) struct ForeignHost<'a> {
    pub caller: &'a Caller,
    pub raw: rarefy_host,
    pub communicator: Option<rarefy_communicator>,
    shapes: Shapes,
}

impl<'a> ForeignHost<'a> {
    pub fn new(caller: &'a Caller, host: *const rarefy_host, shapes: Shapes) -> Result<Self> {
        let raw = caller.read(host, "host")?;
        let communicator =
            (!raw.communicator.is_null()).then(|| caller.read(raw.communicator, "host.communicator"));
        Ok(Self { caller, raw, communicator: communicator.transpose()?, shapes })
    }

    pub fn state(&self) -> Result<StateView<'a>> {
        self.caller.view(self.raw.state, self.shapes.state, "host.state")
    }

    pub fn report(&self) -> Result<Report<'a>> {
        let mut report = Report::default();
        let has_cells = !self.shapes.state.contains(&0);
        for (axis, name) in ["host.fluxes[0]", "host.fluxes[1]", "host.fluxes[2]"].into_iter().enumerate() {
            let view = self.raw.fluxes[axis];
            match self.shapes.faces[axis] {
                Some(_) if view.is_null() && has_cells => {}
                Some(shape) => report.fluxes[axis] = Some(self.caller.view(view, shape, name)?),
                None => require!(view.is_null(), Input, "{name} is set, but the mesh has no such axis"),
            }
        }
        if !self.raw.sources.is_null() && has_cells {
            report.sources = Some(self.caller.view(self.raw.sources, self.shapes.state, "host.sources")?);
        }
        Ok(report)
    }

    pub fn check_callbacks(&self) -> Result<()> {
        let (advance, rhs) = (self.raw.advance.is_some(), self.raw.rhs.is_some());
        require!(advance || rhs, Input, "host.advance and host.rhs are both null pointers; set one");
        require!(!(advance && rhs), Input, "host.advance and host.rhs are both set; set one");
        Ok(())
    }
}

impl Host for ForeignHost<'_> {
    fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
        Ok((self.state()?, self.report()?))
    }

    fn advance(&mut self, time: f64, dt: f64) -> Result<()> {
        self.caller.advance(&self.raw, time, dt)
    }
}

impl RightHandSide for ForeignHost<'_> {
    fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
        Host::arrays(self)
    }

    fn rates(&mut self) -> Result<StateView<'_>> {
        self.caller.view(self.raw.rates, self.shapes.state, "host.rates")
    }

    fn evaluate(&mut self, time: f64) -> Result<()> {
        self.caller.rhs(&self.raw, time)
    }
}

pub(super) fn describe_faces(faces: &mut Faces) -> rarefy_faces {
    let mut raw = rarefy_faces { size: size_of::<rarefy_faces>() as i64, ..Default::default() };
    for (side, (send, receive)) in faces.buffers().enumerate().filter(|(_, (send, _))| !send.is_empty()) {
        (raw.count[side], raw.send[side], raw.receive[side]) =
            (send.len() as i64, send.as_ptr(), receive.as_mut_ptr());
    }
    raw
}
