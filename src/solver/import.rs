//! The host's state at the start of a job, which is the authority, and what it requires of the velocity grid.

use crate::collision::relaxation_times_of;
use crate::coupling::{HostArrays, points};
use crate::fluid::State;
use crate::problem::config::require_room_for;
use crate::runtime::error::{Number, Result, fail, require};
use crate::runtime::simd::{larger, numbers, widen};
use crate::scheme::Start;
use crate::space::{Context, Space};
use crate::velocity::Grid;
use crate::velocity::requirements::{Peak, Requirements, cut_offs, is_far_from};

pub(super) struct Import {
    pub start: Start,
    pub host_has_momentum_y: bool,
    /// An unknown with a momentum that the velocity grid does not resolve.
    unresolved: Option<usize>,
}

impl Import {
    pub fn new(space: &Space) -> Result<Self> {
        Ok(Self { start: Start::new(space)?, host_has_momentum_y: true, unresolved: None })
    }

    /// Takes what the host's points say, and the rest from the solver's `q`.
    pub fn read(
        &mut self,
        context: &Context,
        host: &mut HostArrays,
        q: &[State],
        grid: Option<&Grid>,
    ) -> Result<()> {
        host.failure.take().map_or(Ok(()), Err)?;
        self.start.q.copy_from_slice(q);
        points::from_host(context, &host.state, &mut self.start.q)?;
        self.start.take_means(&context.space);
        // A host's z momentum has been checked to be zero.
        let lacks_y = grid.is_some_and(|grid| grid.dimensions == 1);
        self.unresolved =
            lacks_y.then(|| self.start.q.iter().position(|state| state.momentum(1) != 0.0)).flatten();
        Ok(())
    }

    pub fn peak(&self, context: &Context) -> Peak {
        widen!(context.isa(), {
            self.start.means.iter().fold(Peak::NONE, |peak, mean| Peak {
                density: larger(peak.density, mean.density()),
                pressure: larger(peak.pressure, mean.to_flow(context.gamma()).pressure()),
            })
        })
    }

    pub fn require_momentum_y_for(&self, context: &Context, requirements: &Requirements) -> Result<()> {
        let needs_y = context.block().dimensions > 1 || (requirements.dimensions() > 1 && !context.is_idle());
        require!(
            self.host_has_momentum_y || !needs_y,
            Input,
            "this flow moves in y, so the view of the state needs a y momentum"
        );
        Ok(())
    }

    /// Refuses motion in y on a grid that could not be given a second dimension.
    pub fn require_resolved(&self, context: &Context, grid: &Grid, of_inputs: &Requirements) -> Result<()> {
        if grid.dimensions > 1 {
            return Ok(());
        }
        let cause = || match context.config.velocities.dimensions {
            Some(_) => "the settings fix 1",
            None if require_room_for(2, context.gamma()).is_err() => "2 need gamma at most 2",
            None => "a source on the velocity grid, or a lack of memory, keeps that grid as it is",
        };
        require!(
            of_inputs.dimensions() == 1,
            Input,
            "a boundary or the source moves in y, which needs 2 velocity dimensions, but {}",
            cause()
        );
        if let Some(unknown) = self.unresolved {
            let (place, momentum) =
                (context.space.describe(unknown), Number(self.start.q[unknown].momentum(1)));
            fail!(
                State,
                "{place}: the y momentum is {momentum}, but only 1 velocity dimension is resolved: {}",
                cause()
            );
        }
        Ok(())
    }

    /// Adds what a first state requires, which is resolved in full.
    pub fn include_all(&self, context: &Context, requirements: &mut Requirements) -> Result<()> {
        let (space, cut_offs) = (&context.space, cut_offs(&context.config.velocities));
        let times = relaxation_times_of(context, &self.start.q)?;
        for (unknown, (state, time)) in self.start.q.iter().zip(numbers(&times)).enumerate() {
            let velocity = std::array::from_fn(|axis| state.momentum(axis) / state.density());
            requirements.include(velocity, context.config.gas.theta(*state), cut_offs);
            let width = space.block.smallest_width(unknown / space.element.unknowns);
            requirements.time_per_width = requirements.time_per_width.max(time / width);
        }
        for face in space.block.physical_faces() {
            if let Some(reservoir) = face
                .law
                .reservoir()
                .filter(|reservoir| reservoir.density > 2.0 * self.start.densities[face.cell])
            {
                let known = &mut requirements.effusion_inverse_thermal_speed;
                *known = known.max(1.0 / reservoir.theta.sqrt());
            }
        }
        Ok(())
    }

    /// Adds the cells that the host has changed much since the solver's `q`; the grid has room for a small change.
    /// With `whole`, all other cells count too, unless they are thin.
    pub fn include_changes(
        &self,
        context: &Context,
        q: &[State],
        peak: Peak,
        whole: bool,
        requirements: &mut Requirements,
    ) {
        let (element, gamma, cut_offs) =
            (&context.space.element, context.gamma(), cut_offs(&context.config.velocities));
        widen!(context.isa(), {
            for (&mean, before) in self.start.means.iter().zip(q.chunks_exact(element.unknowns)) {
                let before = element.cell_mean(before);
                if (whole && !peak.is_negligible(mean.density(), 0.0))
                    || (mean != before && is_far_from(mean, before, gamma))
                {
                    requirements.include_evolved(mean, gamma, peak, cut_offs);
                }
            }
        });
        if let Some(unknown) = self.unresolved {
            requirements.include_evolved(self.start.q[unknown], gamma, peak, cut_offs);
        }
    }
}
