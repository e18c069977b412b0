//! Hands the state after the last step to the diagnostics.

use super::engine::Engine;
use crate::collision::collision_times_of;
use crate::diagnostics::Answer;
use crate::error::Result;
use crate::field::HalfFluxes;
use crate::state::Conserved;

impl Engine {
    /// Where the answer is not resolved. Before the first step there is nothing to judge.
    pub(super) fn unresolved(&self) -> Result<Vec<String>> {
        if self.last_dt == 0.0 {
            return Ok(Vec::new());
        }
        let (setting, kinetics) = (&self.setting, self.kinetics()?);
        let (config, space) = (&setting.config, &setting.space);
        let (mut means, mut half_fluxes) = (space.per_cell(Conserved::ZERO)?, HalfFluxes::new(space)?);
        space.cell_means(&self.q, &mut means);
        let nodes = 0..space.node_count();
        half_fluxes.add_field(
            (space, setting.workers),
            &kinetics.grid,
            &kinetics.f,
            std::slice::from_ref(&nodes),
        );
        let answer = Answer {
            config,
            space,
            extent: &self.extent,
            initial_sides: &self.initial_sides,
            q: &self.q,
            means: &means,
            collision_times: &collision_times_of(&config.gas, space, &self.q)?,
            half_fluxes: &half_fluxes,
            net: &self.net,
            net_is_whole: self.net_is_whole,
            dt: self.last_dt,
            duration: self.time - self.start_time,
        };
        Ok(answer.warnings())
    }
}
