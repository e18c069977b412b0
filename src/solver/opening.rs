//! The first waits of a start or a step, in which the blocks make sure that they are doing the same thing.

use bytemuck::{Pod, Zeroable};

use super::engine::{Engine, Job};
use crate::blocks::{Shared, compare, compare_faces, euler_settings, grid_settings, kinetic_settings};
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
    /// Flags: a block has loaded a checkpoint since the last comparison; one has outgrown the velocity grid.
    has_loaded: f64,
    is_outgrown: f64,
}

impl Engine {
    /// Tells the other blocks of `outcome`. Returns the peak of all blocks, and whether any has outgrown the grid.
    pub(super) async fn open(
        &mut self,
        job: Job,
        outcome: Result<()>,
        peak: Peak,
        is_outgrown: bool,
    ) -> Result<(Peak, bool)> {
        let (call, time, dt) = match job {
            Job::Start => (0.0, 0.0, 0.0),
            Job::Step { time, dt, piecewise } => (if piecewise { 2.0 } else { 1.0 }, time, dt),
        };
        // An argument that is at fault may be NaN, which has no maximum.
        let range = |value: f64| if outcome.is_ok() { [-value, value] } else { [0.0; 2] };
        let mut all = [Opening {
            call: range(call),
            dt: range(dt),
            time: range(time),
            has_state: range(self.kinetics.is_some().into()),
            density: peak.density,
            pressure: peak.pressure,
            extent: if outcome.is_ok() {
                Extent::of_block(&self.setting.config, &self.work.means)
            } else {
                Extent::EMPTY
            },
            has_loaded: self.resumed_at.is_some().into(),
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
            if all.has_loaded > 0.0 {
                self.compare_blocks().await?;
                self.compare_checkpoints(dt).await?;
            }
        }
        Ok((Peak { density: all.density, pressure: all.pressure }, all.is_outgrown > 0.0))
    }

    pub(super) async fn compare_blocks(&mut self) -> Result<()> {
        let (config, link) = (&self.setting.config, &self.setting.link);
        if link.distributed {
            compare(link, &euler_settings(config)).await?;
            compare(link, &kinetic_settings(config)).await?;
            compare_faces(self.setting.block(), &config.boundaries).await?;
        }
        Ok(())
    }

    async fn compare_checkpoints(&mut self, dt: f64) -> Result<()> {
        let (link, mut times) = (&self.setting.link, [-self.time, self.time]);
        link.agree(Ok(()), &mut times).await?;
        require!(
            is_same_moment([-times[0], times[1]], dt),
            Input,
            "the blocks must load the same checkpoint, but one is at t = {} and another at t = {}",
            Number(-times[0]),
            Number(times[1])
        );
        compare(link, &grid_settings(&self.kinetics()?.grid)).await?;
        compare(link, &[Shared::number("the steps taken before the checkpoint", self.counts.steps as f64)])
            .await
    }
}
