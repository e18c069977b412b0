//! Hands the state after the last step to the diagnostics.

use super::engine::Engine;
use crate::collision::collision_times_of;
use crate::diagnostics::Answer;
use crate::error::Result;
use crate::field::HalfFluxes;
use crate::simd::numbers;
use crate::state::Conserved;

impl Engine {
    /// Where the answer is not resolved. Before the first step there is nothing to judge.
    pub(super) fn unresolved(&self) -> Result<Vec<String>> {
        if self.last_dt == 0.0 {
            return Ok(Vec::new());
        }
        let (setting, kinetics) = (&self.setting, self.kinetics()?);
        let (space, nodes) = (&setting.space, 0..setting.space.node_count());
        let (mut means, mut half_fluxes) = (space.per_cell(Conserved::ZERO)?, HalfFluxes::new(space)?);
        space.cell_means(&self.q, &mut means);
        half_fluxes.add_field(
            (space, setting.workers),
            &kinetics.grid,
            &kinetics.f,
            std::slice::from_ref(&nodes),
        );
        let collision_times = collision_times_of(&setting.config.gas, space, &self.q)?;
        Ok(self.answer(&means, &collision_times).warnings(&kinetics.grid, &half_fluxes))
    }

    /// Follows the commit of a step that began at `time`. `is_first` since the start, or since a load.
    pub(super) fn note_history(&mut self, time: f64, is_first: bool) {
        let (space, steps) = (&self.setting.space, self.counts.steps);
        if !self.history.has_start {
            self.history.start(space, &self.work.means);
        }
        if is_first {
            // A checkpoint does not say when its run began: at zero, unless its steps are too few for that.
            self.history.start_time =
                time - self.resumed_at.map_or(0.0, |_| time.abs().min(2.0 * steps as f64 * self.last_dt));
        }
        self.history.note_extent(self.extent, self.setting.config.gas.gamma);
        if steps >= 8 && steps.is_power_of_two() {
            space.cell_means(&self.q, &mut self.work.means);
            let sample = self.answer(&self.work.means, numbers(&self.work.times)).dissipation();
            self.history.note_dissipation(sample);
        }
    }

    fn answer<'a>(&'a self, means: &'a [Conserved], collision_times: &'a [f64]) -> Answer<'a> {
        Answer {
            config: &self.setting.config,
            space: &self.setting.space,
            history: &self.history,
            q: &self.q,
            means,
            collision_times,
            net: &self.net,
            net_is_whole: self.net_is_whole,
            dt: self.last_dt,
            duration: self.time - self.history.start_time,
        }
    }
}
