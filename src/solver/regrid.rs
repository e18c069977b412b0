//! Widening or refining the velocity grid before and after a step, on all blocks at once.

use super::advice::Advice;
use super::engine::Engine;
use super::transfer::Successor;
use crate::config::require_room_for;
use crate::error::{Number, Result, require};
use crate::memory::require_memory;
use crate::numerics::slopes::larger;
use crate::scheme::{Kinetics, Source};
use crate::simd::{numbers, widen};
use crate::state::Conserved;
use crate::velocity::choice::Choice;
use crate::velocity::demand::{ADAPTIVE_REACH, Demand, FIXED_REACH, Peak, is_far_from};
use crate::velocity::{Axis, AxisSpec, Grid};

/// The axes of a grid, and how many of them are resolved.
type Specs = ([AxisSpec; 2], usize);

impl Engine {
    fn adapts(&self, axis: usize) -> bool {
        let user = &self.setting.config.velocities;
        user.range[axis].is_none() && user.points[axis].is_none()
    }

    pub(super) fn reach(&self) -> [f64; 2] {
        [0, 1].map(|axis| if self.adapts(axis) { ADAPTIVE_REACH } else { FIXED_REACH })
    }

    pub(super) fn choice<'a>(
        &'a self,
        demand: &'a Demand,
        axis: usize,
        velocity_dimensions: usize,
    ) -> Choice<'a> {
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
                "no velocity grid can hold this gas: it would span [{}, {}]",
                Number(low),
                Number(high)
            );
        }
        let grid = Grid::new(
            specs,
            self.setting.space.dimensions,
            self.setting.config.gas.hidden_freedoms(specs.len()),
        )?;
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

    /// A grid that serves the demand better than the one in use, if there is one and it may be taken.
    /// A second velocity dimension comes by itself, before any other change.
    fn better_grid(&self, demand: &Demand) -> Option<Specs> {
        let (config, grid) = (&self.setting.config, &self.kinetics.as_ref()?.grid);
        if demand.frozen > 0.0 || self.advice.out_of_memory > 0.0 {
            return None;
        }
        let old = grid.axes.each_ref().map(|axis| axis.spec);
        if grid.dimensions == 1
            && demand.moves_in_y()
            && config.velocities.dimensions.is_none()
            && require_room_for(2, config.gas.gamma).is_ok()
        {
            let mut demand = *demand;
            demand.anticipate_collision(config.gas.gamma);
            return Some(([old[0], self.choice(&demand, 1, 2).first()], 2));
        }
        let mut specs = old;
        for (index, axis) in grid.resolved().iter().enumerate().filter(|(index, _)| self.adapts(*index)) {
            let cannot_mirror = demand.mirrors[index] > 0.0 && !axis.is_symmetric();
            let too_narrow = cannot_mirror || demand.exceeds_range(index, axis);
            let too_coarse = demand.exceeds_resolution(index, axis);
            if too_narrow || too_coarse {
                specs[index] =
                    self.choice(demand, index, grid.dimensions).next(axis.spec, too_narrow, too_coarse);
            }
        }
        (specs != old).then_some((specs, grid.dimensions))
    }

    fn successor(&self, (specs, dimensions): Specs) -> Result<Successor> {
        Successor::new(&self.setting, &self.kinetics()?.grid, self.grid_of(&specs[..dimensions])?)
    }

    /// What the data ask of the grid, and the cells that the host has changed much since the last step. The
    /// grid has room for a small change. With `whole`, all other cells count too, unless they are thin.
    fn survey_import(&mut self, peak: Peak, whole: bool) -> Demand {
        let mut demand = self.survey_data();
        let (space, gamma, reach) = (&self.setting.space, self.setting.config.gas.gamma, self.reach());
        widen!(space.isa, {
            for (&mean, before) in self.work.means.iter().zip(self.q.chunks_exact(space.nodes)) {
                let before = space.cell_mean(before);
                if (whole && !peak.is_stray(mean[0], 0.0))
                    || (mean != before && is_far_from(mean, before, gamma))
                {
                    demand.include_evolved(mean, gamma, peak, reach);
                }
            }
        });
        if let Some(node) = self.node_moving_in_y {
            demand.include_evolved(self.work.q[node], gamma, peak, reach);
        }
        demand
    }

    /// Whether this block alone would change the grid before the step.
    pub(super) fn has_outgrown_grid(&mut self, peak: Peak) -> bool {
        let demand = self.survey_import(peak, false);
        self.better_grid(&demand).is_some()
    }

    /// Moves to the grid that the coming step needs, and keeps the present one in `former`. Returns how many
    /// changes that took.
    pub(super) async fn prepare_grid(&mut self, peak: Peak) -> Result<u64> {
        let mut demand = self.survey_import(peak, true);
        self.setting.link.agree(Ok(()), demand.values()).await?;
        let mut changes = 0;
        let mut change = || {
            self.require_momentum_y_for(&demand)?;
            // One for a second dimension, and one for the axes.
            for _ in 0..2 {
                let Some(specs) = self.better_grid(&demand) else { break };
                let is_last = specs.1 == self.kinetics()?.grid.dimensions;
                let old = self.move_to_grid(self.successor(specs)?)?;
                (self.former, changes) = (self.former.take().or(old), changes + 1);
                if is_last {
                    break;
                }
            }
            self.put_data_on_grid()
        };
        let outcome = change();
        self.setting.link.agree(outcome, &mut []).await.map(|()| changes)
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
    ) -> Result<(Advice, Option<Successor>)> {
        let mut demand = self.survey_data();
        let (space, gamma, reach) = (&self.setting.space, self.setting.config.gas.gamma, self.reach());
        let has_walls = (0..2).any(|axis| demand.jumps_at_zero(axis));
        widen!(space.isa, {
            for (cell, (nodal, times)) in self
                .work
                .new
                .chunks_exact(space.nodes)
                .zip(numbers(&self.work.times).chunks_exact(space.nodes))
                .enumerate()
            {
                if has_walls {
                    demand.flight = larger(demand.flight, times[0] / space.smallest_width(cell));
                }
                let mean = space.cell_mean(nodal);
                if !peak.is_stray(mean[0], dt / times[0]) {
                    demand.include_evolved(mean, gamma, peak, reach);
                }
            }
        });
        demand.frozen = demand.frozen.max(self.advice.out_of_memory);
        self.setting.link.agree(Ok(()), demand.values()).await?;

        let (grid, mut advice) = (&self.kinetics()?.grid, self.advice);
        let mut successor = None;
        if let Some(specs) = self.better_grid(&demand) {
            successor = self.successor(specs).ok();
            let mut failed = [f64::from(u8::from(successor.is_none()))];
            self.setting.link.agree(Ok(()), &mut failed).await?;
            advice.out_of_memory = failed[0];
            successor = successor.filter(|_| failed[0] == 0.0);
        }
        let axes = successor.as_ref().map_or(grid, |successor| &successor.kinetics.grid).resolved();
        self.advise(&mut advice, &demand, axes, time, &self.work.new, peak);
        Ok((advice, successor))
    }
}
