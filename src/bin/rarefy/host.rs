//! The built-in host of a case, seen with three momenta. It carries the third only where the case moves in z.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use rarefy::{
    Boundary, Communicator, Config, Conserved, Conserved3d, EulerHost, EulerHost3d, Report, Result, Side,
    StateView,
};

use crate::case::{Case, Position};

pub enum Host {
    Planar(EulerHost),
    Full(EulerHost3d),
}

/// The same expression for either host.
macro_rules! either {
    ($any:expr, $host:ident => $body:expr) => {
        match $any {
            Host::Planar($host) => $body,
            Host::Full($host) => $body,
        }
    };
}

fn without_z(Conserved3d([density, x, y, _, energy]): Conserved3d) -> Conserved {
    Conserved([density, x, y, energy])
}

fn with_z(state: impl Into<Conserved3d>) -> Conserved3d {
    state.into()
}

impl Host {
    /// `config` is that of one block of the case.
    pub fn new(case: &Case, config: &Config) -> Result<Self> {
        match case.moves_in_z() {
            true => EulerHost3d::new(config, case.stepping.limiter).map(Self::Full),
            false => EulerHost::new(config, case.stepping.limiter).map(Self::Planar),
        }
    }

    pub fn set_communicator(&mut self, communicator: Box<dyn Communicator>) {
        either!(self, host => host.set_communicator(communicator))
    }

    pub fn set_boundary(&mut self, side: Side, faces: Range<usize>, boundary: Boundary) -> Result<()> {
        either!(self, host => host.set_boundary(side, faces, boundary))
    }

    pub fn set_acceleration(&mut self, accelerations: &[[f64; 3]]) -> Result<()> {
        either!(self, host => host.set_acceleration(accelerations))
    }

    pub fn initialise(&mut self, mut state: impl FnMut(Position) -> Conserved3d) {
        match self {
            Self::Planar(host) => host.initialise(|[x, y]| without_z(state([x, y, 0.0]))),
            Self::Full(host) => host.initialise(state),
        }
    }

    pub fn view(&mut self) -> StateView<'_> {
        either!(self, host => host.view())
    }

    /// At each of its points.
    pub fn states(&self) -> impl ExactSizeIterator<Item = Conserved3d> {
        (0..either!(self, host => host.state().len()))
            .map(move |k| either!(self, host => with_z(host.state()[k])))
    }

    /// A planar host drops their z momentum.
    pub fn set_states(&mut self, states: impl Iterator<Item = Conserved3d>) {
        match self {
            Self::Planar(host) => {
                host.state_mut().iter_mut().zip(states).for_each(|(own, new)| *own = without_z(new))
            }
            Self::Full(host) => host.state_mut().iter_mut().zip(states).for_each(|(own, new)| *own = new),
        }
    }

    /// The variables that it carries, point after point.
    pub fn numbers(&self) -> &[f64] {
        either!(self, host => cast_slice(host.state()))
    }

    pub fn numbers_mut(&mut self) -> &mut [f64] {
        either!(self, host => cast_slice_mut(host.state_mut()))
    }

    pub fn cell_means(&self) -> Vec<Conserved3d> {
        either!(self, host => host.cell_means().into_iter().map(with_z).collect())
    }

    pub fn totals(&self) -> Conserved3d {
        either!(self, host => with_z(host.totals()))
    }

    pub fn face_flux(&self, axis: usize, face: usize) -> Conserved3d {
        either!(self, host => with_z(host.face_fluxes(axis)[face]))
    }
}

impl rarefy::Host for Host {
    fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
        either!(self, host => host.arrays())
    }

    fn advance(&mut self, time: f64, dt: f64) -> Result<()> {
        either!(self, host => host.advance(time, dt))
    }
}
