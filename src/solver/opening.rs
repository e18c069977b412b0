//! The first waits of a start or a step, in which the blocks make sure that they are doing the same thing.

use bytemuck::{Pod, Zeroable};

use super::engine::{Engine, Job};
use crate::blocks::{Method, Shared, compare, compare_faces, compare_gases, shared_grid, shared_velocities};
use crate::config::Velocities;
use crate::diagnostics::Extent;
use crate::error::{Number, Result, require};
use crate::velocity::demand::Peak;

/// Two times are the same moment if they differ by less than this share of a step, or by round-off.
const SAME_MOMENT: f64 = 0.1;

pub(super) fn is_same_moment([a, b]: [f64; 2], dt: f64) -> bool {
    (a - b).abs() <= SAME_MOMENT * dt + 4.0 * f64::EPSILON * a.abs().max(b.abs())
}

/// The first reduction, which has the same length in every job. Each pair is a least value, negated, and a greatest.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Opening {
    call: [f64; 2],
    dt: [f64; 2],
    time: [f64; 2],
    has_state: [f64; 2],
    density: f64,
    pressure: f64,
    extent: Extent,
    /// Flags: a block has loaded a checkpoint since the last comparison, or is idle and has no state; one has
    /// outgrown the velocity grid.
    is_uncompared: f64,
    is_outgrown: f64,
}

impl Engine {
    /// Tells the other blocks of `outcome`. Returns the peak of all blocks, and whether any has outgrown the grid.
    /// An idle block takes the time of the others.
    pub(super) async fn open(
        &mut self,
        job: &mut Job,
        outcome: Result<()>,
        peak: Peak,
        is_outgrown: bool,
    ) -> Result<(Peak, bool)> {
        let (call, time, dt) = match *job {
            Job::Start => (0.0, 0.0, 0.0),
            Job::Step { time, dt, piecewise } => (if piecewise { 2.0 } else { 1.0 }, time, dt),
        };
        // An argument that is at fault may be NaN, which has no maximum.
        let range = |value: f64| if outcome.is_ok() { [-value, value] } else { [0.0; 2] };
        let is_idle = self.is_idle();
        let unless_idle = |value: f64| if is_idle { [f64::MIN; 2] } else { range(value) };
        let mut all = [Opening {
            call: range(call),
            dt: range(dt),
            time: unless_idle(time),
            has_state: unless_idle(self.kinetics.is_some().into()),
            density: peak.density,
            pressure: peak.pressure,
            extent: if outcome.is_ok() {
                Extent::of_block(&self.setting.config, &self.work.means)
            } else {
                Extent::EMPTY
            },
            is_uncompared: (self.resumed_at.is_some() || (is_idle && self.kinetics.is_none())).into(),
            is_outgrown: is_outgrown.into(),
        }];
        self.setting.link.agree(outcome, bytemuck::cast_slice_mut(&mut all)).await?;
        let [all] = all;
        self.extent = all.extent;
        let [calls, steps, times, has_state] =
            [all.call, all.dt, all.time, all.has_state].map(|[low, high]| [-low, high]);
        let name = |call: f64| ["a start", "a step", "a split step"].get(call as usize).unwrap_or(&"another");
        require!(
            calls[0] == calls[1],
            Input,
            "the blocks must make the same call, but one began {} and another {}",
            name(calls[0]),
            name(calls[1])
        );
        require!(
            steps[0] == steps[1],
            Input,
            "blocks were given different steps, from {} to {}",
            Number(steps[0]),
            Number(steps[1])
        );
        if dt > 0.0 {
            require!(times[0] <= times[1], Input, "no block has any cells");
            require!(
                is_same_moment(times, dt),
                Input,
                "blocks were given different times, from {} to {}",
                Number(times[0]),
                Number(times[1])
            );
            require!(
                has_state[0] == has_state[1],
                Input,
                "only some blocks have started or loaded a checkpoint; start all of them, or load on all"
            );
            if is_idle && let Job::Step { time, .. } = job {
                *time = times[1];
            }
            if has_state[1] == 0.0 {
                self.replace_kinetics(None);
            } else if all.is_uncompared > 0.0 {
                let velocities = self.compare_blocks().await?;
                self.compare_checkpoints(dt).await?;
                self.setting.config.velocities = velocities;
            }
        }
        Ok((Peak { density: all.density, pressure: all.pressure }, all.is_outgrown > 0.0))
    }

    /// Returns the velocity settings that any block gives. Blocks that come to the same grid all keep to them, and
    /// so change that grid alike.
    pub(super) async fn compare_blocks(&mut self) -> Result<Velocities> {
        if !self.setting.link.distributed {
            return Ok(self.setting.config.velocities);
        }
        let method = Method::of(&self.setting.config).shared(&self.setting.link, !self.is_idle()).await?;
        let adopted = self.adopt_method(method);
        let (config, link) = (&self.setting.config, &self.setting.link);
        link.agree(adopted, &mut []).await?;
        compare_gases(link, config).await?;
        let velocities = shared_velocities(link, config).await?;
        compare_faces(self.setting.block(), &config.boundaries, method.dimensions).await?;
        Ok(velocities)
    }

    async fn compare_checkpoints(&mut self, dt: f64) -> Result<()> {
        let (link, is_idle) = (&self.setting.link, self.is_idle());
        let mut times = if is_idle { [f64::MIN; 2] } else { [-self.time, self.time] };
        link.agree(Ok(()), &mut times).await?;
        require!(
            is_same_moment([-times[0], times[1]], dt),
            Input,
            "the blocks must load the same checkpoint, but one is at t = {} and another at t = {}",
            Number(-times[0]),
            Number(times[1])
        );
        let grid = self.kinetics.as_ref().filter(|_| !is_idle).map(|kinetics| &kinetics.grid);
        let specs = shared_grid(link, grid).await?;
        let steps = Shared::number("the steps taken before the checkpoint", self.counts.steps as f64);
        let [steps] = compare(link, [steps.only_if(!is_idle)]).await?;
        let mut adopted = Ok(());
        if let Some(steps) = steps.filter(|_| is_idle) {
            (self.time, self.counts.steps, self.resumed_at) = (times[1], steps as u64, None);
            adopted = self.adopt_grid(&specs);
        }
        self.setting.link.agree(adopted, &mut []).await
    }
}
