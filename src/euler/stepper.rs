//! The Runge-Kutta steps of the built-in hosts.

use super::galerkin::Galerkin;
use super::muscl::Muscl;
use super::setup::Setup;
use crate::coupling::stages;
use crate::fluid::State;
use crate::geometry::PerFace;
use crate::problem::mesh::Points;
use crate::runtime::error::{Error, ErrorKind, Result};
use crate::runtime::memory::filled;
use crate::runtime::simd::widen;

/// A step that would leave a cell mean inadmissible is taken again in twice as many parts, up to this many.
const MAX_PARTS: u32 = 64;

pub(super) enum Method<const N: usize> {
    Galerkin(Box<Galerkin<N>>),
    Muscl(Box<Muscl<N>>),
}

impl<const N: usize> Method<N> {
    pub fn new(setup: &Setup, points: Points) -> Result<Self> {
        Ok(match points {
            Points::CellMeans => Self::Muscl(Box::new(Muscl::new(setup.block())?)),
            _ => Self::Galerkin(Box::new(Galerkin::new(setup.block(), points)?)),
        })
    }
}

pub(super) struct Stepper<const N: usize> {
    pub setup: Setup,
    pub method: Method<N>,
    pub state: Vec<State<N>>,
    /// Integrated over the step.
    pub fluxes: PerFace<State<N>>,
    /// The state before the step, and before its present part.
    before_step: Vec<State<N>>,
    before_part: Vec<State<N>>,
    /// Of the present part, so far.
    part_change: Vec<State<N>>,
    part_fluxes: PerFace<State<N>>,
}

impl<const N: usize> Stepper<N> {
    pub fn new(setup: Setup, points: Points) -> Result<Self> {
        let block = setup.block();
        let states =
            || filled(block.cell_count * points.per_axis().pow(block.dimensions as u32), State::ZERO);
        Ok(Self {
            method: Method::new(&setup, points)?,
            state: states()?,
            fluxes: block.per_face(1, State::ZERO)?,
            before_step: states()?,
            before_part: states()?,
            part_change: states()?,
            part_fluxes: block.per_face(1, State::ZERO)?,
            setup,
        })
    }

    /// A step that fails leaves the state as it was.
    pub async fn advance(&mut self, dt: f64) -> Result<()> {
        self.before_step.copy_from_slice(&self.state);
        let mut parts = 1;
        loop {
            let has_failed = self.attempt(dt, parts).await;
            if has_failed != Ok(false) {
                self.state.copy_from_slice(&self.before_step);
            }
            if !has_failed? {
                return Ok(());
            }
            parts *= 2;
        }
    }

    /// Returns whether a cell mean of any block became inadmissible.
    async fn attempt(&mut self, dt: f64, parts: u32) -> Result<bool> {
        self.fluxes.iter_mut().for_each(|fluxes| fluxes.fill(State::ZERO));
        let mut fault = None;
        for _ in 0..parts {
            fault = fault.or(self.take_part(dt / f64::from(parts)).await?);
        }
        let block = self.setup.block();
        if let Some((cell, mean)) = fault.filter(|_| parts == MAX_PARTS) {
            let (place, fault) = (block.mesh.describe_cell(cell), mean.describe_fault());
            let message = format!("{place}: after the Euler step {fault}; try half the step");
            block.link.defer(Err(Error::new(ErrorKind::StepTooLarge, message)));
        }
        block.link.any(fault.is_some()).await
    }

    /// Returns the first cell whose mean became inadmissible, if one did.
    async fn take_part(&mut self, dt: f64) -> Result<Option<(usize, State<N>)>> {
        let Self { setup, method, state, fluxes, before_part, part_change, part_fluxes, .. } = self;
        let (isa, mut fault) = (setup.block().isa, None);
        before_part.copy_from_slice(state);
        for stage in stages(setup.scheme) {
            widen!(isa, {
                for ((change, state), before) in part_change.iter_mut().zip(&*state).zip(&*before_part) {
                    *change = (*state - *before) * stage.alpha;
                }
                for fluxes in part_fluxes.iter_mut() {
                    fluxes.iter_mut().for_each(|flux| {
                        *flux = if stage.alpha == 0.0 { State::ZERO } else { *flux * stage.alpha }
                    });
                }
            });
            match method {
                Method::Galerkin(method) => {
                    method.add_rate(setup, state, stage.beta * dt, part_change, part_fluxes).await?
                }
                Method::Muscl(method) => {
                    method.add_rate(setup, state, stage.beta * dt, part_change, part_fluxes).await?
                }
            }
            widen!(isa, {
                for ((state, before), change) in state.iter_mut().zip(&*before_part).zip(&*part_change) {
                    *state = *before + *change;
                }
            });
            fault = fault.or(match method {
                Method::Galerkin(method) => method.limit(setup, state).await?,
                Method::Muscl(_) => {
                    widen!(isa, state.iter().copied().enumerate().find(|(_, mean)| !mean.is_admissible()))
                }
            });
        }
        for (whole, part) in fluxes.iter_mut().zip(&*part_fluxes) {
            whole.iter_mut().zip(part).for_each(|(whole, part)| *whole += *part);
        }
        Ok(fault)
    }
}
