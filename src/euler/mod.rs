//! The built-in Euler hosts: nodal DG with the Rusanov flux, and MUSCL with HLLC.
//! They reach the solver through [`Host`], like any foreign code.

mod galerkin;
mod jumps;
mod limiter;
mod muscl;

use std::ops::Range;

use crate::blocks::{self, compare_faces};
use crate::boundary::{Boundaries, Boundary};
use crate::config::Config;
use crate::error::{Number, Result, fail, require, require_positive};
use crate::gas::Gas;
use crate::host::{Host, Report, StateView};
use crate::link::{Communicator, Link};
use crate::memory::{array_of, copied, filled};
use crate::mesh::{Points, Side};
use crate::numerics::quadrature::gauss_legendre;
use crate::numerics::space::{PerFace, Space};
use crate::simd::{Isa, widen};
use crate::state::Conserved;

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

/// A stage is q0 + `kept` (q - q0) + `step` dt L(q).
struct Stage {
    kept: f64,
    step: f64,
}

const SSP_RK3: [Stage; 3] = [
    Stage { kept: 0.0, step: 1.0 },
    Stage { kept: 0.25, step: 0.25 },
    Stage { kept: 2.0 / 3.0, step: 2.0 / 3.0 },
];
const MIDPOINT: [Stage; 2] = [Stage { kept: 0.0, step: 0.5 }, Stage { kept: 0.0, step: 1.0 }];

/// A step that would leave a cell without gas is taken again in twice as many parts, up to this many.
const MOST_PARTS: u32 = 64;

/// What both discretisations know of the problem.
struct Flow {
    space: Space,
    link: Link,
    gas: Gas,
    boundaries: Boundaries,
    limiter: Limiter,
    /// The collided gas of a split scheme has zero gradients in place of reservoirs.
    is_collided: bool,
}

impl Flow {
    fn block(&self) -> (&Space, &Link) {
        (&self.space, &self.link)
    }

    /// The state beyond a face, given the one inside and a way from conserved variables to its own.
    fn ghost(
        &self,
        side: Side,
        row: usize,
        inner: Conserved,
        convert: impl Fn(Conserved) -> Conserved,
    ) -> Conserved {
        match self.boundaries.side(side)[row] {
            Boundary::Inflow(state) if !self.is_collided => convert(self.gas.conserved(&state)),
            Boundary::Wall { .. } | Boundary::Symmetry => inner.mirrored(side.axis()),
            _ => inner,
        }
    }

    /// The faces with this condition: the side, the cell and the face of each.
    fn faces_of(&self, boundary: Boundary) -> impl Iterator<Item = (Side, (usize, usize))> {
        let faces = self.boundaries.faces().filter(move |(.., face)| **face == boundary);
        faces.map(|(side, row, _)| (side, self.space.on_side(side, row)))
    }
}

enum Method {
    Galerkin(Box<galerkin::Galerkin>),
    Muscl(Box<muscl::Muscl>),
}

impl Method {
    fn new(points: Points, flow: &Flow) -> Result<Self> {
        Ok(match points {
            Points::CellMeans => Self::Muscl(Box::new(muscl::Muscl::new(flow)?)),
            _ => Self::Galerkin(Box::new(galerkin::Galerkin::new(flow)?)),
        })
    }
}

/// An Euler solver for the problem of a [`Config`]: DG for `Points::Lobatto`, MUSCL for `Points::CellMeans`.
/// Under a split scheme it takes the midpoint rule, and otherwise SSP-RK3.
pub struct EulerHost {
    stepper: Stepper,
    points: Points,
    communicator: Option<Box<dyn Communicator>>,
    /// The settings that have yet to be compared with those of the other blocks.
    uncompared: Option<blocks::Method>,
}

struct Stepper {
    flow: Flow,
    method: Method,
    state: Vec<Conserved>,
    /// The state before the step and before its present part, and a stage's change.
    saved: [Vec<Conserved>; 3],
    /// Over the step, and over its present part.
    fluxes: [PerFace<Conserved>; 2],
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
        crate::check_memory(config.mesh.cell_count() as u64, config.mesh.dimensions(), config.points)?;
        let flow = Flow {
            space: Space::new(&config.mesh, config.points.order(), Isa::new(config.simd)?)?,
            link: Link::new(config.is_distributed()),
            gas: config.gas.try_clone()?,
            boundaries: config.boundaries.try_clone()?,
            limiter,
            is_collided: config.scheme.is_split(),
        };
        let method = Method::new(config.points, &flow)?;
        let state = filled(config.mesh.shape(config.points).iter().product(), Conserved::ZERO)?;
        let (saved, fluxes) =
            (array_of(|_| copied(&state))?, array_of(|_| flow.space.per_face(1, Conserved::ZERO))?);
        Ok(Self {
            stepper: Stepper { flow, method, state, saved, fluxes },
            points: config.points,
            communicator: None,
            uncompared: config.is_distributed().then(|| blocks::Method::of(config)),
        })
    }

    pub fn set_communicator(&mut self, communicator: Box<dyn Communicator>) {
        self.communicator = Some(communicator);
    }

    /// Changes a stretch of a side between steps, as [`Solver::set_boundary`](crate::Solver::set_boundary) does.
    pub fn set_boundary(&mut self, side: Side, faces: Range<usize>, boundary: Boundary) -> Result<()> {
        self.stepper.flow.boundaries.change(side, faces, boundary)
    }

    /// Sets the state from a function of position: nodal values, or cell means by quadrature.
    /// A jump on a face gives each cell its own side.
    pub fn initialise(&mut self, mut state: impl FnMut([f64; 2]) -> Conserved) {
        let Stepper { flow: Flow { space, .. }, state: values, .. } = &mut self.stepper;
        if self.points != Points::CellMeans {
            return values
                .iter_mut()
                .enumerate()
                .for_each(|(node, value)| *value = state(space.sample_position(node)));
        }
        let (nodes, weights) = gauss_legendre(4);
        let along_x: Vec<(f64, f64)> = nodes.into_iter().zip(weights).map(|(x, w)| (x, 0.5 * w)).collect();
        let along_y = if space.dimensions == 2 { &along_x[..] } else { &[(0.0, 1.0)] };
        for (cell, mean) in values.iter_mut().enumerate() {
            // About the first value, so that a constant state is kept exactly.
            let first = state(space.position(cell, [along_x[0].0, along_y[0].0]));
            let points =
                along_y.iter().flat_map(|&(y, wy)| along_x.iter().map(move |&(x, wx)| ([x, y], wx * wy)));
            *mean = first
                + points.map(|(local, weight)| (state(space.position(cell, local)) - first) * weight).sum();
        }
    }

    /// Packed in the order of [`Mesh::shape`](crate::Mesh::shape).
    pub fn state(&self) -> &[Conserved] {
        &self.stepper.state
    }

    pub fn state_mut(&mut self) -> &mut [Conserved] {
        &mut self.stepper.state
    }

    pub fn view(&mut self) -> StateView<'_> {
        let Stepper { flow, state, .. } = &mut self.stepper;
        StateView::packed(state, flow.space.mesh.shape(self.points))
            .expect("the state was allocated in this shape")
    }

    /// The fluxes of the last step, integrated over it, in the order of [`Mesh::face_shape`](crate::Mesh::face_shape).
    pub fn face_fluxes(&self, axis: usize) -> &[Conserved] {
        self.stepper.fluxes[0].get(axis).map_or(&[], Vec::as_slice)
    }

    pub fn cell_means(&self) -> Vec<Conserved> {
        self.means().collect()
    }

    fn means(&self) -> impl Iterator<Item = Conserved> {
        let (space, state) = (&self.stepper.flow.space, &self.stepper.state);
        (0..space.cell_count).map(move |cell| match self.points {
            Points::CellMeans => state[cell],
            _ => space.cell_mean(&state[cell * space.nodes..][..space.nodes]),
        })
    }

    /// The integral of the state over this block.
    pub fn totals(&self) -> Conserved {
        let space = &self.stepper.flow.space;
        let volume = |cell| {
            (0..space.dimensions).map(|axis| space.widths[axis][space.place(cell)[axis]]).product::<f64>()
        };
        self.means().enumerate().map(|(cell, mean)| mean * volume(cell)).sum()
    }
}

impl Host for EulerHost {
    fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
        let Stepper { flow: Flow { space, .. }, state, fluxes: [fluxes, _], .. } = &mut self.stepper;
        let mut report = Report::default();
        for (axis, fluxes) in fluxes.iter_mut().enumerate().take(space.dimensions) {
            report.fluxes[axis] = Some(StateView::packed(fluxes, space.mesh.face_shape(axis))?);
        }
        Ok((StateView::packed(state, space.mesh.shape(self.points))?, report))
    }

    fn advance(&mut self, _time: f64, dt: f64) -> Result<()> {
        let stepper = &mut self.stepper;
        if let Some(own) = self.uncompared {
            let flow = &mut stepper.flow;
            let shared =
                flow.link.run(own.shared(&flow.link, flow.space.cell_count > 0), &mut self.communicator)?;
            if shared != own {
                // A block without cells keeps to the exchanges of the others.
                flow.is_collided = shared.scheme.is_split();
                stepper.method = Method::new(shared.points, flow)?;
            }
            flow.link.run(
                compare_faces(flow.block(), &flow.boundaries, shared.dimensions),
                &mut self.communicator,
            )?;
            self.uncompared = None;
        }
        // A block with a bad step keeps to the exchanges of the others, until they hear of it.
        let fault = require_positive("the time step", dt).err();
        let dt = if fault.is_some() { 0.0 } else { dt };
        stepper.flow.link.mail().fault = fault;
        stepper.saved[0].copy_from_slice(&stepper.state);
        let outcome = stepper.flow.link.clone().run(stepper.advance(dt), &mut self.communicator);
        if outcome.is_err() {
            stepper.state.copy_from_slice(&stepper.saved[0]);
        }
        outcome
    }
}

impl Stepper {
    async fn advance(&mut self, dt: f64) -> Result<()> {
        let mut parts = 1;
        loop {
            self.fluxes[0].iter_mut().for_each(|fluxes| fluxes.fill(Conserved::ZERO));
            let mut fault = None;
            for _ in 0..parts {
                fault = fault.or(self.take_part(dt / f64::from(parts)).await?);
            }
            let mut failed = [f64::from(u8::from(fault.is_some()))];
            let outcome = match fault.filter(|_| parts == MOST_PARTS) {
                Some((cell, mean)) => report_fault(&self.flow.space, cell, mean),
                None => Ok(()),
            };
            self.flow.link.agree(outcome, &mut failed).await?;
            if failed[0] == 0.0 {
                return Ok(());
            }
            self.state.copy_from_slice(&self.saved[0]);
            parts *= 2;
        }
    }

    /// Returns the first cell that stopped being a gas, if one did.
    async fn take_part(&mut self, dt: f64) -> Result<Option<(usize, Conserved)>> {
        let Self { flow, method, state, saved: [_, first, change], fluxes: [whole, part] } = self;
        let mut fault = None;
        first.copy_from_slice(state);
        for stage in if flow.is_collided { &MIDPOINT[..] } else { &SSP_RK3[..] } {
            widen!(flow.space.isa, {
                for ((change, state), first) in change.iter_mut().zip(&*state).zip(&*first) {
                    *change = (*state - *first) * stage.kept;
                }
                for fluxes in part.iter_mut() {
                    fluxes.iter_mut().for_each(|flux| {
                        *flux = if stage.kept == 0.0 { Conserved::ZERO } else { *flux * stage.kept }
                    });
                }
            });
            match method {
                Method::Galerkin(method) => {
                    method.add_rate(flow, state, stage.step * dt, change, part).await?
                }
                Method::Muscl(method) => method.add_rate(flow, state, stage.step * dt, change, part).await?,
            }
            widen!(flow.space.isa, {
                state
                    .iter_mut()
                    .zip(&*first)
                    .zip(&*change)
                    .for_each(|((state, first), change)| *state = *first + *change)
            });
            fault = fault.or(match method {
                Method::Galerkin(method) => method.limit(flow, state).await?,
                Method::Muscl(_) => {
                    widen!(flow.space.isa, state.iter().copied().enumerate().find(|(_, mean)| !mean.is_gas()))
                }
            });
        }
        for (whole, part) in whole.iter_mut().zip(&*part) {
            whole.iter_mut().zip(part).for_each(|(whole, part)| *whole += *part);
        }
        Ok(fault)
    }
}

fn report_fault(space: &Space, cell: usize, mean: Conserved) -> Result<()> {
    fail!(
        StepTooLarge,
        "{}: after the Euler step {}; try half the step",
        space.mesh.describe_cell(cell),
        mean.describe_fault()
    );
}
