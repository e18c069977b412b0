//! Choosing the velocity grid at the start, and widening or refining it between steps, on all blocks at once.

use super::advice::Advice;
use super::engine::Engine;
use crate::boundary::Boundary;
use crate::collision::collision_times_of;
use crate::config::require_room_for;
use crate::error::{Result, require};
use crate::memory::require_memory;
use crate::scheme::{Kinetics, Source};
use crate::simd::{numbers, widen};
use crate::state::Conserved;
use crate::velocity::choice::Choice;
use crate::velocity::demand::{ADAPTIVE_REACH, Demand, FIXED_REACH, Peak};
use crate::velocity::{Axis, AxisSpec, Grid};

impl Engine {
    fn adapts(&self, axis: usize) -> bool {
        let user = &self.setting.config.velocities;
        user.range[axis].is_none() && user.points[axis].is_none()
    }

    fn reach(&self) -> [f64; 2] {
        [0, 1].map(|axis| if self.adapts(axis) { ADAPTIVE_REACH } else { FIXED_REACH })
    }

    /// What the boundaries and the source ask of the grid.
    pub(super) fn survey_data(&self) -> Demand {
        let (config, mut demand) = (&self.setting.config, Demand::NONE);
        let sources = if let Source::Maxwellians(states) = &self.source { &states[..] } else { &[] };
        let emitters = config.boundaries.faces().filter_map(|(_, _, face)| face.emitter());
        for state in emitters.chain(sources.iter().copied().filter(|state| state.density > 0.0)) {
            demand.include(state.velocity, config.gas.gas_constant * state.temperature, self.reach());
        }
        for (side, _, face) in config.boundaries.faces() {
            if matches!(face, Boundary::Wall { .. }) && face.specular_share() < 1.0 {
                demand.walls[side.axis()] = 1.0;
            }
            if face.specular_share() > 0.0 {
                demand.mirrors[side.axis()] = 1.0;
            }
        }
        demand.frozen = f64::from(u8::from(matches!(self.source, Source::Distribution)));
        demand
    }

    /// What this block's data and its first state, in `work.q`, ask of the grid.
    pub(super) fn survey_start(&mut self) -> Result<Demand> {
        let (mut demand, reach) = (self.survey_data(), self.reach());
        let (gas, space) = (&self.setting.config.gas, &self.setting.space);
        for (node, time) in collision_times_of(gas, space, &self.work.q)?.into_iter().enumerate() {
            let state = gas.primitive(self.work.q[node]);
            demand.include(state.velocity, gas.gas_constant * state.temperature, reach);
            demand.flight = demand.flight.max(time / space.smallest_width(node / space.nodes));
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
        demand.anticipate_collision(config.gas.gamma);
        self.grid_of(
            &(0..dimensions).map(|axis| self.choice(&demand, axis, dimensions).first()).collect::<Vec<_>>(),
        )
    }

    fn choice<'a>(&'a self, demand: &'a Demand, axis: usize, velocity_dimensions: usize) -> Choice<'a> {
        let (user, space_dimensions) = (&self.setting.config.velocities, self.setting.space.dimensions);
        Choice { user, demand, axis, space_dimensions, velocity_dimensions }
    }

    /// Refuses a grid on which this block would not fit in memory.
    pub(super) fn grid_of(&self, specs: &[AxisSpec]) -> Result<Grid> {
        for spec in specs {
            let [low, high] = spec.range;
            require!(
                high > low && (high - low).is_finite() && spec.points >= 4,
                Input,
                "no velocity grid can hold this gas: it would span [{low:e}, {high:e}]"
            );
        }
        let grid = Grid::new(
            specs,
            self.setting.space.dimensions,
            self.setting.config.gas.hidden_freedoms(specs.len()),
        );
        let velocities: usize = specs.iter().map(|spec| spec.points).product();
        let state = (Kinetics::STATE_BYTES * self.setting.space.node_count()) as u64;
        require_memory(
            self.bytes_on(&grid),
            self.kinetics.as_ref().map_or(state, |kinetics| self.bytes_on(&kinetics.grid)),
            format_args!("{} cells with {velocities} velocities", self.setting.space.cell_count),
        )?;
        Ok(grid)
    }

    pub(super) fn bytes_on(&self, grid: &Grid) -> u64 {
        let per_node =
            Kinetics::bytes_per_node(grid, self.setting.config.scheme, !matches!(self.source, Source::None));
        (per_node as u64).saturating_mul(self.setting.space.node_count() as u64)
    }

    /// Sets f to the Maxwellian of the imported state, on a grid chosen for it.
    pub(super) async fn start(&mut self) -> Result<()> {
        let is_free = !matches!(self.source, Source::Distribution);
        require!(
            is_free,
            CallOrder,
            "a source that was given on the velocity grid must be removed before a new start"
        );
        let surveyed = self.survey_start();
        let mut demand = *surveyed.as_ref().unwrap_or(&Demand::NONE);
        self.setting.link.agree(surveyed.map(drop), demand.values()).await?;
        self.work.coupling.start_slopes(&self.setting, &mut self.work.q).await?;
        let made = self.first_grid(demand).and_then(|grid| Kinetics::new(&self.setting, grid));
        let (previous, outcome) = match made {
            Ok(kinetics) => {
                let previous = self.kinetics.replace(kinetics);
                self.given = None;
                (previous, self.put_data_on_grid())
            }
            Err(error) => (self.kinetics.take(), Err(error)),
        };
        if let Err(error) = self.setting.link.agree(outcome, &mut []).await {
            (self.kinetics, self.given) = (previous, None);
            return Err(error);
        }
        self.q.copy_from_slice(&self.work.q);
        (self.last_dt, self.advice) = (0.0, Advice::default());
        let mut advice = Advice::default();
        self.advise(&mut advice, &demand, self.kinetics()?.grid.resolved(), self.time, &self.q, Peak::NONE);
        self.advice = advice;
        Ok(())
    }

    /// Notes where `axes` fall short of the demand, and in which cell of this block if any.
    pub(super) fn advise(
        &self,
        advice: &mut Advice,
        demand: &Demand,
        axes: &[Axis],
        time: f64,
        q: &[Conserved],
        peak: Peak,
    ) {
        let (space, gamma, reach) = (&self.setting.space, self.setting.config.gas.gamma, self.reach());
        for (index, axis) in axes.iter().enumerate() {
            advice.note(demand, index, axis, time, |exceeds| {
                let mut cells = q.chunks_exact(space.nodes).map(|nodal| {
                    let mut own = Demand::NONE;
                    own.include_evolved(space.cell_mean(nodal), gamma, peak, reach);
                    own
                });
                cells.position(|own| exceeds(&own)).map(|cell| space.position(cell, [0.0; 2]))
            });
        }
    }

    /// Holds the grid against the state in `work.new`. Returns the advice as it then stands, and the kinetics
    /// on a better grid if there is one.
    pub(super) async fn review_grid(
        &mut self,
        time: f64,
        dt: f64,
        peak: Peak,
    ) -> Result<(Advice, Option<Kinetics>)> {
        let (space, gamma, reach) = (&self.setting.space, self.setting.config.gas.gamma, self.reach());
        let mut demand = self.given.unwrap_or(Demand::NONE);
        widen!(space.isa, {
            for (nodal, times) in self
                .work
                .new
                .chunks_exact(space.nodes)
                .zip(numbers(&self.work.times).chunks_exact(space.nodes))
            {
                let mean = space.cell_mean(nodal);
                if !peak.is_stray(mean[0], dt / times[0]) {
                    demand.include_evolved(mean, gamma, peak, reach);
                }
            }
        });
        demand.frozen = demand.frozen.max(self.advice.out_of_memory);
        self.setting.link.agree(Ok(()), demand.values()).await?;

        let (grid, mut advice) = (&self.kinetics()?.grid, self.advice);
        let mut specs = grid.axes.each_ref().map(|axis| axis.spec);
        for (index, axis) in grid.resolved().iter().enumerate() {
            let (too_narrow, too_coarse) =
                (demand.exceeds_range(index, axis), demand.exceeds_resolution(index, axis));
            if (too_narrow || too_coarse) && self.adapts(index) && demand.frozen == 0.0 {
                specs[index] =
                    self.choice(&demand, index, grid.dimensions).next(axis.spec, too_narrow, too_coarse);
            }
        }
        let mut successor = None;
        if specs != grid.axes.each_ref().map(|axis| axis.spec) {
            successor = self
                .grid_of(&specs[..grid.dimensions])
                .and_then(|grid| Kinetics::new(&self.setting, grid))
                .ok();
            let mut failed = [f64::from(u8::from(successor.is_none()))];
            self.setting.link.agree(Ok(()), &mut failed).await?;
            advice.out_of_memory = failed[0];
            successor = successor.filter(|_| failed[0] == 0.0);
        }
        let axes = successor.as_ref().map_or(grid, |successor| &successor.grid).resolved();
        self.advise(&mut advice, &demand, axes, time, &self.work.new, peak);
        Ok((advice, successor))
    }
}
