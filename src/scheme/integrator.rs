//! The list of schemes, and the kinetics with the workspace of one of them.

use super::blended::Blended;
use super::imex::{ARS_443, Imex, SSP2_322};
use super::kinetics::Kinetics;
use super::open_sides::flatten_at_vacuum;
use super::split::Split;
use super::step::{Step, StepResult};
use crate::collision::Maxwellians;
use crate::coupling::{HostStep, points};
use crate::distribution::{Field, PhaseSpace};
use crate::fluid::State;
use crate::problem::config::Scheme;
use crate::runtime::error::Result;
use crate::runtime::simd::{Pack, numbers, packs_of};
use crate::space::{Context, Operator};
use crate::transport::{Equation, Tile, Transport};
use crate::velocity::Grid;

enum Workspace {
    Blended(Box<Blended>),
    Split(Box<Split>),
    Imex(Box<Imex>),
}

impl Workspace {
    fn new(context: &Context, grid: &Grid) -> Result<Self> {
        Ok(match context.config.scheme {
            Scheme::Blended => Self::Blended(Box::new(Blended::new(context, grid)?)),
            Scheme::Berk2 | Scheme::Berk2Bdf2 { .. } => Self::Split(Box::new(Split::new(context, grid)?)),
            Scheme::Imex2 => Self::Imex(Box::new(Imex::new(context, grid, &SSP2_322)?)),
            Scheme::Imex3 => Self::Imex(Box::new(Imex::new(context, grid, &ARS_443)?)),
        })
    }

    fn storage(scheme: Scheme) -> Storage {
        match scheme {
            Scheme::Blended => Storage { fields: 2, maxwellians: 2 },
            Scheme::Berk2 | Scheme::Berk2Bdf2 { .. } => Storage { fields: 3, maxwellians: 3 },
            Scheme::Imex2 => Storage { fields: 3 + SSP2_322.len(), maxwellians: 2 },
            Scheme::Imex3 => Storage { fields: 3 + ARS_443.len(), maxwellians: 2 },
        }
    }
}

/// The copies of f and the sets of Maxwellians that a scheme needs, those of the kinetics included.
struct Storage {
    fields: usize,
    maxwellians: usize,
}

pub(crate) struct Integrator {
    pub kinetics: Kinetics,
    /// It is allocated apart, so that a change of grid can free the old one first.
    workspace: Option<Workspace>,
}

impl Integrator {
    /// What the states, fluxes and coefficients of an unknown take, with a host's own.
    pub const STATE_BYTES: usize = 1800;

    /// All that a block takes, if its inputs take so many copies of f.
    pub fn bytes(phase: PhaseSpace, scheme: Scheme, input_fields: usize) -> u64 {
        let (Storage { fields, maxwellians }, PhaseSpace { grid, space, .. }) =
            (Workspace::storage(scheme), phase);
        let field = space.element.unknowns * grid.size() + grid.groups.len() * phase.moments_per_cell();
        let per_cell = (fields + input_fields) * field * size_of::<Pack>()
            + maxwellians * Maxwellians::table_bytes_per_point(grid) * space.element.points.len()
            + Self::STATE_BYTES * space.element.unknowns;
        (per_cell as u64)
            .saturating_mul(space.block.cell_count as u64)
            .saturating_add(Transport::bytes(phase))
    }

    pub fn new(kinetics: Kinetics) -> Self {
        Self { kinetics, workspace: None }
    }

    /// Allocates what a step needs.
    pub fn allocate(&mut self, context: &Context) -> Result<()> {
        self.kinetics.allocate_next(context)?;
        if self.workspace.is_none() {
            self.workspace = Some(Workspace::new(context, &self.kinetics.grid)?);
        }
        Ok(())
    }

    pub fn free(&mut self) {
        (self.kinetics.next, self.workspace) = (Field::default(), None);
    }

    pub async fn step(&mut self, step: Step<'_>, host: &mut HostStep, result: &mut StepResult) -> Result<()> {
        result.face_fluxes.iter_mut().for_each(|fluxes| fluxes.fill(State::ZERO));
        (result.has_inner_fluxes, result.fallback_cells, result.followed_force) = (true, 0, 1.0);
        match self.workspace.as_mut().expect("the workspace is allocated before a step") {
            Workspace::Blended(scheme) => scheme.step(step, &mut self.kinetics, host, result).await,
            Workspace::Split(scheme) => scheme.step(step, &mut self.kinetics, host, result).await,
            Workspace::Imex(scheme) => scheme.step(step, &mut self.kinetics, result).await,
        }?;
        flatten_at_vacuum(step.context, result);
        points::keep_admissible_for_host(step.context, &mut result.q);
        Ok(())
    }

    /// The yardstick of the benchmarks: copies f into `next`, sweeps it with these rates and takes its moments. It is
    /// for nodal cells.
    pub async fn bare_sweep(&mut self, context: &Context, rates: &[Pack], densities: &[f64]) -> Result<()> {
        let Kinetics { grid, gas, next, transport, activity, .. } = &mut self.kinetics;
        let copy = |tile: Tile| {
            let packs = packs_of(grid.groups[tile.group].size, tile.unknowns);
            tile.values.copy_from_slice(&gas.f.parts[tile.group].values[packs]);
        };
        let operator = Operator { a: 1.0, collision_rates: numbers(rates), tau: 1e-3 };
        let equation = Equation { operator, right_side: &copy, reads: &gas.f, activity, densities };
        transport.solve(PhaseSpace::new(context, grid), &equation, next).await
    }
}
