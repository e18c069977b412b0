//! The two public types of the built-in hosts: without a z momentum, and with one.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::host::BuiltInHost;
use super::setup::Limiter;
use crate::coupling::{Host, Report, StateView};
use crate::fluid::{PLANAR, VARIABLES};
use crate::problem::boundary::Boundary;
use crate::problem::config::Config;
use crate::problem::mesh::Side;
use crate::problem::state::{Conserved, Conserved3d};
use crate::runtime::error::Result;
use crate::runtime::link::Communicator;

/// An Euler solver for the problem of a [`Config`]: DG for `Points::Lobatto`, MUSCL for `Points::CellMeans`.
/// Under a split scheme it takes the midpoint rule, and otherwise SSP-RK3. It has no z momentum, so it refuses a 3D
/// mesh and a boundary that moves in z.
pub struct EulerHost(BuiltInHost<PLANAR>);

/// An [`EulerHost`] with three momenta, for a mesh of any dimensions.
pub struct EulerHost3d(BuiltInHost<VARIABLES>);

macro_rules! methods {
    ($host:ident, $state:ident, $axes:literal) => {
        impl $host {
            pub fn new(config: &Config, limiter: Limiter) -> Result<Self> {
                BuiltInHost::new(config, limiter).map(Self)
            }

            pub fn set_communicator(&mut self, communicator: Box<dyn Communicator>) {
                self.0.communicator = Some(communicator);
            }

            /// Changes a stretch of a side between steps, as [`Solver::set_boundary`](crate::Solver::set_boundary)
            /// does.
            pub fn set_boundary(
                &mut self,
                side: Side,
                faces: Range<usize>,
                boundary: Boundary,
            ) -> Result<()> {
                self.0.set_boundary(side, faces, boundary)
            }

            /// Sets a body force, which the host's own step applies. Give
            /// [`Solver::set_acceleration`](crate::Solver::set_acceleration) the same values.
            pub fn set_acceleration(&mut self, accelerations: &[[f64; 3]]) -> Result<()> {
                self.0.set_acceleration(accelerations)
            }

            /// Sets the state from a function of position: nodal values, or cell means by quadrature.
            /// A jump on a face gives each cell its own side.
            pub fn initialise(&mut self, mut state: impl FnMut([f64; $axes]) -> $state) {
                self.0.initialise(&mut |position| state(std::array::from_fn(|axis| position[axis])).state());
            }

            /// Packed in the order of [`Mesh::shape`](crate::Mesh::shape).
            pub fn state(&self) -> &[$state] {
                cast_slice(&self.0.stepper.state)
            }

            pub fn state_mut(&mut self) -> &mut [$state] {
                cast_slice_mut(&mut self.0.stepper.state)
            }

            pub fn view(&mut self) -> StateView<'_> {
                self.0.view()
            }

            /// The fluxes of the last step, integrated over it, in the order of
            /// [`Mesh::face_shape`](crate::Mesh::face_shape).
            pub fn face_fluxes(&self, axis: usize) -> &[$state] {
                self.0.stepper.fluxes.get(axis).map_or(&[], |fluxes| cast_slice(fluxes))
            }

            pub fn cell_means(&self) -> Vec<$state> {
                self.0.means().map($state::of).collect()
            }

            /// The integral of the state over this block.
            pub fn totals(&self) -> $state {
                $state::of(self.0.totals())
            }
        }

        impl Host for $host {
            fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
                self.0.arrays()
            }

            fn advance(&mut self, time: f64, dt: f64) -> Result<()> {
                self.0.advance(time, dt)
            }
        }
    };
}
methods!(EulerHost, Conserved, 2);
methods!(EulerHost3d, Conserved3d, 3);
