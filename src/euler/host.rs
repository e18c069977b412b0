//! The public face of the built-in hosts.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::setup::{Limiter, Setup};
use super::stepper::{Method, Stepper};
use crate::blocks::{self, compare_faces};
use crate::coupling::{Host, Report, StateView};
use crate::fluid::{AXES, PLANAR, State};
use crate::geometry::Block;
use crate::numerics::quadrature::gauss_legendre;
use crate::problem::boundary::Boundary;
use crate::problem::config::Config;
use crate::problem::mesh::{Points, Side};
use crate::problem::state::Conserved;
use crate::runtime::error::{Number, Result, require, require_positive};
use crate::runtime::link::{Communicator, Link};
use crate::solver::check_memory;
use crate::space::Space;
use crate::space::nodal::Nodal;

/// An Euler solver for the problem of a [`Config`]: DG for `Points::Lobatto`, MUSCL for `Points::CellMeans`.
/// Under a split scheme it takes the midpoint rule, and otherwise SSP-RK3.
pub struct EulerHost {
    stepper: Stepper<PLANAR>,
    points: Points,
    gas_constant: f64,
    communicator: Option<Box<dyn Communicator>>,
    /// The settings that have yet to be compared with those of the other blocks.
    uncompared: Option<blocks::Method>,
}

impl EulerHost {
    pub fn new(config: &Config, limiter: Limiter) -> Result<Self> {
        config.validate()?;
        require!(!matches!(config.points, Points::Gauss(_)), Input, "the built-in DG host has Lobatto nodes");
        if let Limiter::Tvb(constant) = limiter {
            require!(
                constant >= 0.0 && constant.is_finite(),
                Input,
                "the TVB constant must not be negative, but is {}",
                Number(constant)
            );
        }
        check_memory(config.mesh.cell_count() as u64, config.mesh.dimensions(), config.points)?;
        let block = Block::of_config(config, Link::new(config.is_distributed()))?;
        let space = Space::new(block, Nodal::new(config.points, config.mesh.dimensions()));
        Ok(Self {
            stepper: Stepper::new(
                Setup { space, gamma: config.gas.gamma, limiter, scheme: config.scheme },
                config.points,
            )?,
            points: config.points,
            gas_constant: config.gas.gas_constant,
            communicator: None,
            uncompared: config.is_distributed().then(|| blocks::Method::of(config)),
        })
    }

    pub fn set_communicator(&mut self, communicator: Box<dyn Communicator>) {
        self.communicator = Some(communicator);
    }

    /// Changes a stretch of a side between steps, as [`Solver::set_boundary`](crate::Solver::set_boundary) does.
    pub fn set_boundary(&mut self, side: Side, faces: Range<usize>, boundary: Boundary) -> Result<()> {
        self.stepper.setup.space.block.set_boundary(side, faces, boundary, self.gas_constant)
    }

    /// Sets the state from a function of position: nodal values, or cell means by quadrature.
    /// A jump on a face gives each cell its own side.
    pub fn initialise(&mut self, mut state: impl FnMut([f64; 2]) -> Conserved) {
        let Stepper { setup: Setup { space, .. }, state: values, .. } = &mut self.stepper;
        let mut at = |[x, y, _]: [f64; AXES]| state([x, y]).state::<PLANAR>();
        if self.points != Points::CellMeans {
            return values
                .iter_mut()
                .enumerate()
                .for_each(|(node, value)| *value = at(space.sample_position(node)));
        }
        let (rule, mesh) = (cubature(space.block.dimensions), &space.block.mesh);
        for (cell, mean) in values.iter_mut().enumerate() {
            // About the first value, so that a constant state is kept exactly.
            let first = at(mesh.position(cell, rule[0].0));
            *mean = first
                + rule.iter().map(|&(local, weight)| (at(mesh.position(cell, local)) - first) * weight).sum();
        }
    }

    /// Packed in the order of [`Mesh::shape`](crate::Mesh::shape).
    pub fn state(&self) -> &[Conserved] {
        cast_slice(&self.stepper.state)
    }

    pub fn state_mut(&mut self) -> &mut [Conserved] {
        cast_slice_mut(&mut self.stepper.state)
    }

    pub fn view(&mut self) -> StateView<'_> {
        let shape = self.stepper.setup.block().mesh.shape(self.points);
        StateView::packed(self.state_mut(), shape).expect("the state was allocated in this shape")
    }

    /// The fluxes of the last step, integrated over it, in the order of [`Mesh::face_shape`](crate::Mesh::face_shape).
    pub fn face_fluxes(&self, axis: usize) -> &[Conserved] {
        self.stepper.fluxes.get(axis).map_or(&[], |fluxes| cast_slice(fluxes))
    }

    pub fn cell_means(&self) -> Vec<Conserved> {
        self.means().map(Conserved::of).collect()
    }

    fn means(&self) -> impl Iterator<Item = State<PLANAR>> {
        let (space, state) = (&self.stepper.setup.space, &self.stepper.state);
        (0..space.block.cell_count).map(move |cell| match self.points {
            Points::CellMeans => state[cell],
            _ => space.element.cell_mean(&state[space.unknowns_of(cell)]),
        })
    }

    /// The integral of the state over this block.
    pub fn totals(&self) -> Conserved {
        self.means()
            .zip(&self.stepper.setup.block().volumes)
            .map(|(mean, volume)| Conserved::of(mean * *volume))
            .sum()
    }

    fn compare_blocks(&mut self, own: blocks::Method) -> Result<()> {
        let Stepper { setup, method, .. } = &mut self.stepper;
        let link = setup.block().link.clone();
        let shared = link.run(own.shared(&link, setup.block().cell_count > 0), &mut self.communicator)?;
        if shared != own {
            // A block without cells keeps to the exchanges of the others.
            setup.scheme = shared.scheme;
            *method = Method::new(setup, shared.points)?;
        }
        link.run(compare_faces(setup.block(), shared.dimensions), &mut self.communicator)
    }
}

/// Gauss points of a cell, x fastest, with their weights in its mean.
fn cubature(dimensions: usize) -> Vec<([f64; AXES], f64)> {
    const POINTS: usize = 4;
    let (nodes, weights) = gauss_legendre(POINTS);
    let point = |k: usize| {
        let index = |axis: usize| k / POINTS.pow(axis as u32) % POINTS;
        (
            std::array::from_fn(|axis| nodes[index(axis)]),
            (0..dimensions).map(|axis| 0.5 * weights[index(axis)]).product(),
        )
    };
    (0..POINTS.pow(dimensions as u32)).map(point).collect()
}

impl Host for EulerHost {
    fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
        let (Stepper { setup, state, fluxes, .. }, mut report) = (&mut self.stepper, Report::default());
        let mesh = &setup.block().mesh;
        for (axis, fluxes) in fluxes.iter_mut().enumerate().take(mesh.dimensions()) {
            report.fluxes[axis] = Some(StateView::packed(cast_slice_mut(fluxes), mesh.face_shape(axis))?);
        }
        Ok((StateView::packed(cast_slice_mut(state), mesh.shape(self.points))?, report))
    }

    fn advance(&mut self, _time: f64, dt: f64) -> Result<()> {
        if let Some(own) = self.uncompared {
            self.compare_blocks(own)?;
            self.uncompared = None;
        }
        // A block with a bad step keeps to the exchanges of the others, until they hear of it.
        let (link, fault) =
            (self.stepper.setup.block().link.clone(), require_positive("the time step", dt).err());
        let dt = if fault.is_some() { 0.0 } else { dt };
        link.mail().fault = fault;
        link.run(self.stepper.advance(dt), &mut self.communicator)
    }
}
