//! What a run would use, and the step that it can take.

use super::advice::Advice;
use super::engine::Engine;
use crate::boundary::Boundary;
use crate::collision::collision_times_of;
use crate::config::Scheme;
use crate::error::{Result, require_positive};
use crate::link::lock;
use crate::memory::{copied, require_memory};
use crate::mesh::Points;
use crate::numerics::slopes::larger;
use crate::scheme::Kinetics;
use crate::simd::widen;
use crate::state::Conserved;
use crate::velocity::demand::Peak;
use crate::velocity::{Axis, Grid, VelocityAxis};

/// What starting from a state would use, for one block.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    pub axes: Vec<VelocityAxis>,
    pub bytes: u64,
    /// The first time step.
    pub step: f64,
    /// The shortest and the longest ε√(RT) of the state and the reservoirs.
    pub mean_free_path: [f64; 2],
    pub warnings: Vec<String>,
}

/// Refuses a mesh that cannot fit in memory even with the smallest velocity grid. It allocates nothing large.
pub fn check_memory(cells: u64, dimensions: usize, points: Points) -> Result<()> {
    points.validate(dimensions)?;
    let nodes = cells.saturating_mul(points.order().pow(dimensions.min(2) as u32) as u64);
    let bytes = nodes.saturating_mul(Kinetics::STATE_BYTES as u64);
    require_memory(bytes, 0, format_args!("{cells} cells, before any velocities,"))
}

impl Engine {
    pub(super) fn plan(&mut self, cfl: Option<f64>) -> Result<Plan> {
        self.import()?;
        if self.kinetics.is_none() {
            // A checkpoint that is loaded next does not hold the initial state.
            self.history.start(&self.setting.space, &self.work.means);
        }
        let demand = self.survey_start()?;
        let (grid, mut advice) = (self.first_grid(demand)?, Advice::default());
        self.advise(&mut advice, &demand, grid.resolved(), self.time, &self.work.q, Peak::NONE);
        Ok(Plan {
            axes: grid.resolved().iter().map(Axis::describe).collect::<Result<_>>()?,
            bytes: self.bytes_on(&grid),
            step: self.max_step(cfl, Some(&grid))?,
            mean_free_path: self.mean_free_paths()?,
            warnings: advice.warnings(&grid, self.setting.space.dimensions),
        })
    }

    fn mean_free_paths(&self) -> Result<[f64; 2]> {
        let (config, space, mut flooded) = (&self.setting.config, &self.setting.space, copied(&self.work.q)?);
        for (side, row, face) in config.boundaries.faces() {
            if let Boundary::Inflow(state) = face {
                flooded[space.on_side(side, row).0 * space.nodes] = config.gas.conserved(state);
            }
        }
        let mut paths = [f64::INFINITY, 0.0f64];
        for states in [&self.work.q, &flooded] {
            for (time, state) in collision_times_of(&config.gas, space, states)?.into_iter().zip(states) {
                let path = time * (config.gas.gas_constant * config.gas.primitive(*state).temperature).sqrt();
                paths = [paths[0].min(path), paths[1].max(path)];
            }
        }
        Ok(paths)
    }

    /// The step for the state in the host's arrays, on `grid` or else the one in use.
    pub(super) fn max_step(&self, cfl: Option<f64>, grid: Option<&Grid>) -> Result<f64> {
        let (config, space) = (&self.setting.config, &self.setting.space);
        let cfl = cfl.unwrap_or_else(|| config.scheme.default_cfl(config.points));
        require_positive("the Courant number", cfl)?;
        if config.scheme.is_imex() {
            let grid = grid.map_or_else(|| self.kinetics().map(|kinetics| &kinetics.grid), Ok)?;
            let fastest = |axis: usize| {
                grid.axes[axis].spec.range.into_iter().fold(0.0, |most, v| larger(most, v.abs()))
            };
            let rate =
                |axis: usize| fastest(axis) * space.inverse_widths[axis].iter().copied().fold(0.0, larger);
            return Ok(cfl / (0..space.dimensions).map(rate).sum::<f64>());
        }
        let host = lock(&self.setting.host);
        crate::scheme::require_gas(&self.setting, &host.state)?;
        let gamma = config.gas.gamma;
        let rate = |cell: usize, state: Conserved| {
            let (flow, [i, j]) = (state.to_flow(gamma), space.place(cell));
            let sound = (gamma * flow[3] / flow[0]).sqrt();
            let across = if space.dimensions == 2 {
                (flow[2].abs() + sound) * space.inverse_widths[1][j]
            } else {
                0.0
            };
            (flow[1].abs() + sound) * space.inverse_widths[0][i] + across
        };
        let cells =
            || host.state.chunks_exact((host.state.len() / space.cell_count.max(1)).max(1)).enumerate();
        let mut fastest = widen!(space.isa, {
            cells().fold(0.0, |most, (cell, points)| {
                points.iter().fold(most, |most, point| larger(most, rate(cell, *point)))
            })
        });
        for (side, row, face) in config.boundaries.faces() {
            if let Some(state) = face.emitter() {
                fastest = larger(fastest, rate(space.on_side(side, row).0, config.gas.conserved(&state)));
            }
        }
        // The host of the blended scheme sees the gas as the source leaves it within the step.
        if config.scheme == Scheme::Blended {
            let dt = cfl / fastest;
            for ((cell, points), gain) in cells().zip(self.work.gain.chunks_exact(space.nodes)) {
                fastest = larger(fastest, rate(cell, points[0] + space.cell_mean(gain) * dt));
            }
        }
        Ok(cfl / fastest)
    }
}
