//! The boundaries and the source: what they ask of the velocity grid, and putting them on it.

use super::engine::Engine;
use crate::boundary::Boundary;
use crate::error::Result;
use crate::scheme::Source;
use crate::state::Primitive;
use crate::velocity::demand::Demand;

/// What is known of the boundaries, or of the source. The default is that of data that have just changed.
#[derive(Clone, Copy, Default)]
pub(super) struct Given {
    demand: Option<Demand>,
    pub is_sampled: bool,
}

impl Engine {
    /// What the boundaries and the source ask of the grid.
    pub(super) fn survey_data(&mut self) -> Demand {
        let mut demand = self.given_boundaries.demand.unwrap_or_else(|| self.survey_boundaries());
        let of_source = self.given_source.demand.unwrap_or_else(|| self.survey_source());
        (self.given_boundaries.demand, self.given_source.demand) = (Some(demand), Some(of_source));
        demand.join(of_source);
        demand
    }

    fn survey(&self, states: impl Iterator<Item = Primitive>) -> Demand {
        let (mut demand, gas_constant, reach) =
            (Demand::NONE, self.setting.config.gas.gas_constant, self.reach());
        states.for_each(|state| demand.include(state.velocity, gas_constant * state.temperature, reach));
        demand
    }

    fn survey_boundaries(&self) -> Demand {
        let config = &self.setting.config;
        let mut demand = self.survey(config.boundaries.faces().filter_map(|(_, _, face)| face.emitter()));
        for (side, _, face) in config.boundaries.faces() {
            if let (Boundary::Wall { .. }, Some(state)) = (face, face.emitter()) {
                let is_open = config.velocities.points[side.axis()].is_none();
                demand.include_wall(side.axis(), config.gas.gas_constant * state.temperature, is_open);
            }
            if *face == Boundary::Vacuum {
                demand.vacuums[side.axis()] = 1.0;
            }
            if face.specular_share() > 0.0 {
                demand.mirrors[side.axis()] = 1.0;
            }
        }
        demand
    }

    fn survey_source(&self) -> Demand {
        let states = if let Source::Maxwellians(states) = &self.source { &states[..] } else { &[] };
        let mut demand = self.survey(states.iter().copied().filter(|state| state.density > 0.0));
        demand.frozen = f64::from(u8::from(matches!(self.source, Source::Distribution)));
        demand
    }

    /// Samples whichever of boundaries and source is not on the present grid.
    pub(super) fn sample_data(&mut self) -> Result<()> {
        let Some(kinetics) = &mut self.kinetics else { return Ok(()) };
        if !self.given_boundaries.is_sampled {
            kinetics.load_boundaries(&self.setting, &mut self.work)?;
            self.given_boundaries.is_sampled = true;
        }
        if !self.given_source.is_sampled {
            kinetics.load_source(&self.setting, &self.source, &mut self.work)?;
            self.given_source.is_sampled = true;
        }
        Ok(())
    }

    /// Takes the source off the grid. Until it is sampled, its exact moments stand for it.
    pub(super) fn unsample_source(&mut self) {
        self.given_source.is_sampled = false;
        if let Source::Maxwellians(states) = &self.source {
            let gas = &self.setting.config.gas;
            self.work.gain.iter_mut().zip(states).for_each(|(gain, state)| *gain = gas.conserved(state));
        }
    }
}
