//! The first velocity grid, and the gas in equilibrium on it.

use super::advice::Advice;
use super::engine::Engine;
use crate::blocks::shared_grid;
use crate::boundary::Boundary;
use crate::collision::collision_times_of;
use crate::config::require_room_for;
use crate::error::{Result, require};
use crate::scheme::{Kinetics, Source};
use crate::velocity::Grid;
use crate::velocity::demand::{Demand, Peak};

impl Engine {
    /// What this block's data and its first state, in `work.q`, ask of the grid.
    pub(super) fn survey_start(&mut self) -> Result<Demand> {
        let (mut demand, reach) = (self.survey_data(), self.reach());
        let (gas, space) = (&self.setting.config.gas, &self.setting.space);
        for (node, time) in collision_times_of(gas, space, &self.work.q)?.into_iter().enumerate() {
            let state = gas.primitive(self.work.q[node]);
            demand.include(state.velocity, gas.gas_constant * state.temperature, reach);
            demand.flight = demand.flight.max(time / space.smallest_width(node / space.nodes));
        }
        for (side, row, face) in self.setting.config.boundaries.faces() {
            if let Boundary::Inflow(state) = face
                && state.density > 2.0 * self.work.densities[space.on_side(side, row).0]
            {
                let coldness = 1.0 / (gas.gas_constant * state.temperature).sqrt();
                demand.effusion_coldness = demand.effusion_coldness.max(coldness);
            }
        }
        Ok(demand)
    }

    /// The first grid for the demand of all blocks.
    pub(super) fn first_grid(&self, mut demand: Demand) -> Result<Grid> {
        let (config, space_dimensions) = (&self.setting.config, self.setting.space.dimensions);
        require!(!demand.is_empty(), Input, "no block has any cells");
        let least = if demand.moves_in_y() { 2 } else { space_dimensions };
        let dimensions = config.velocities.dimensions.unwrap_or(least);
        require!(
            dimensions >= least,
            Input,
            "the gas, a boundary or the source moves in y, which needs 2 velocity dimensions"
        );
        require_room_for(dimensions, config.gas.gamma)?;
        self.require_momentum_y_for(&demand)?;
        demand.anticipate_collision(config.gas.gamma);
        self.grid_of(
            &(0..dimensions).map(|axis| self.choice(&demand, axis, dimensions).first()).collect::<Vec<_>>(),
        )
    }

    /// Sets f to the Maxwellian of the imported state, on a grid chosen for it.
    pub(super) async fn start(&mut self) -> Result<()> {
        let velocities = self.compare_blocks().await?;
        let surveyed = self.require_free_source().and_then(|()| self.survey_start());
        let mut demand = *surveyed.as_ref().unwrap_or(&Demand::NONE);
        self.setting.link.agree(surveyed.map(drop), demand.values()).await?;
        self.work.coupling.start_slopes(&self.setting, &mut self.work.q).await?;
        let grid = self.shared_first_grid(demand).await?;
        let outcome = grid.and_then(|grid| Kinetics::new(&self.setting, grid)).and_then(|kinetics| {
            self.former = self.replace_kinetics(Some(kinetics));
            self.put_data_on_grid()
        });
        self.setting.link.agree(outcome, &mut []).await?;
        self.setting.config.velocities = velocities;
        self.q.copy_from_slice(&self.work.q);
        self.history.start(&self.setting.space, &self.work.means);
        (self.last_dt, self.resumed_at, self.stale_resume) = (0.0, None, None);
        let mut advice = Advice::default();
        self.advise(&mut advice, &demand, self.kinetics()?.grid.resolved(), self.time, &self.q, Peak::NONE);
        self.advice = advice;
        Ok(())
    }

    /// Refuses blocks whose settings lead to different grids. The inner result is a fault of this block alone.
    async fn shared_first_grid(&mut self, demand: Demand) -> Result<Result<Grid>> {
        if !self.setting.link.distributed {
            return Ok(self.first_grid(demand));
        }
        let own = (!self.is_idle()).then(|| self.first_grid(demand)).transpose();
        self.setting.link.agree(own.as_ref().map(drop).map_err(Clone::clone), &mut []).await?;
        let own = own?;
        let specs = shared_grid(&self.setting.link, own.as_ref()).await?;
        Ok(own.map_or_else(|| self.grid_of(&specs), Ok))
    }

    fn require_free_source(&self) -> Result<()> {
        require!(
            !matches!(self.source, Source::Distribution),
            CallOrder,
            "a source that was given on the velocity grid must be removed before a new start"
        );
        Ok(())
    }
}
