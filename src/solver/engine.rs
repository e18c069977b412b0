//! The solver's state, and the course of a step: import, scheme, commit.

use std::mem::swap;
use std::sync::{Arc, Mutex};

use super::advice::Advice;
use super::plan::check_memory;
use crate::config::Config;
use crate::error::{Result, fail, require};
use crate::link::{Link, lock};
use crate::numerics::slopes::larger;
use crate::numerics::space::{PerFace, Space};
use crate::scheme::{self, HostArrays, Kinetics, Setting, Source, Work, from_host_points, to_host_points};
use crate::simd::Isa;
use crate::state::Conserved;
use crate::velocity::demand::{Demand, Peak};
use crate::workers::Workers;

/// Work done since the solver was made. Only `steps` is kept in a checkpoint.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Counts {
    pub steps: u64,
    /// Exchanges of face buffers, and reductions, asked of the host.
    pub exchanges: u64,
    pub reductions: u64,
    /// Cells, summed over steps, that took the first-order flux to stay positive.
    pub fallback_cells: u64,
    /// Cells, summed over steps, that were so dense that they were not swept.
    pub skipped_cells: u64,
    /// Changes of the velocity grid.
    pub regrids: u64,
}

#[derive(Clone, Copy)]
pub(super) enum Job {
    Start,
    Step { time: f64, dt: f64, piecewise: bool },
}

pub(super) struct Engine {
    pub setting: Setting,
    /// The state at the nodes, and the distribution, as of the last step.
    pub q: Vec<Conserved>,
    pub kinetics: Option<Kinetics>,
    pub source: Source,
    pub time: f64,
    pub counts: Counts,
    pub advice: Advice,
    /// The fluxes of the last step, its length (zero before the first), and whether they are known inside too.
    pub net: PerFace<Conserved>,
    pub last_dt: f64,
    pub net_is_whole: bool,
    /// What boundaries and source ask of the grid; none after they changed, until they are put on it again.
    pub given: Option<Demand>,
    pub host_has_momentum_y: bool,
    pub work: Work,
}

impl Engine {
    pub fn new(config: Config) -> Result<Self> {
        config.validate()?;
        check_memory(config.mesh.cell_count() as u64, config.mesh.dimensions(), config.points)?;
        let space = Space::new(&config.mesh, config.points.order(), Isa::new(config.simd)?)?;
        let host = Arc::new(Mutex::new(HostArrays::new(&config.mesh, config.points, &space)?));
        let setting = Setting {
            link: Link::new(config.is_distributed()),
            config,
            space,
            host,
            workers: Workers::default(),
        };
        Ok(Self {
            q: setting.space.per_node(Conserved::ZERO)?,
            kinetics: None,
            source: Source::None,
            time: 0.0,
            counts: Counts::default(),
            advice: Advice::default(),
            net: setting.space.per_face(1, Conserved::ZERO)?,
            last_dt: 0.0,
            net_is_whole: false,
            given: None,
            host_has_momentum_y: true,
            work: Work::new(&setting)?,
            setting,
        })
    }

    pub fn kinetics(&self) -> Result<&Kinetics> {
        match &self.kinetics {
            Some(kinetics) => Ok(kinetics),
            None => fail!(
                CallOrder,
                "the solver has no state yet: start it, load a checkpoint or take a step first"
            ),
        }
    }

    /// Returns whether the host's state has changed.
    pub async fn run(&mut self, job: Job) -> Result<bool> {
        let dt = if let Job::Step { dt, .. } = job { dt } else { 0.0 };
        let outcome = self.import();
        let mut values = [0.0, 0.0, dt, -dt];
        if outcome.is_ok() {
            let gamma = self.setting.config.gas.gamma;
            for mean in &self.work.means {
                (values[0], values[1]) =
                    (larger(values[0], mean[0]), larger(values[1], mean.to_flow(gamma)[3]));
            }
        }
        self.setting.link.agree(outcome, &mut values).await?;
        require!(
            values[2] == -values[3],
            Input,
            "blocks were given different steps, from {:e} to {:e}",
            -values[3],
            values[2]
        );
        let peak = Peak { density: values[0], pressure: values[1] };
        match job {
            Job::Start => self.start().await.map(|()| false),
            Job::Step { dt: 0.0, .. } => Ok(false),
            Job::Step { time, dt, piecewise } if self.kinetics.is_some() => {
                self.step(time, dt, piecewise, peak).await
            }
            Job::Step { time, dt, piecewise } => {
                let advice = self.advice;
                self.start().await?;
                let outcome = self.import();
                let outcome = match self.setting.link.agree(outcome, &mut []).await {
                    Ok(()) => self.step(time, dt, piecewise, peak).await,
                    Err(error) => Err(error),
                };
                if outcome.is_err() {
                    (self.kinetics, self.advice) = (None, advice);
                    self.q.fill(Conserved::ZERO);
                }
                outcome
            }
        }
    }

    /// Takes the host's state, which is the authority, into `work.q`, and readies the grid for a step.
    pub fn import(&mut self) -> Result<()> {
        let Self { setting, work, .. } = self;
        {
            let mut host = lock(&setting.host);
            host.failure.take().map_or(Ok(()), Err)?;
            work.q.copy_from_slice(&self.q);
            from_host_points(setting, &host.state, &mut work.q)?;
        }
        work.take_means(&setting.space);
        self.put_data_on_grid()?;
        if self.kinetics.as_ref().is_some_and(|kinetics| kinetics.grid.dimensions == 1)
            && let Some(node) = self.work.q.iter().position(|state| state[2] != 0.0)
        {
            let (space, momentum) = (&self.setting.space, self.work.q[node][2]);
            fail!(
                State,
                "{}: the y momentum is {momentum:e}, but only 1 velocity dimension is resolved",
                space.mesh.describe_cell(node / space.nodes)
            );
        }
        let needs_y =
            self.setting.space.dimensions == 2 || self.given.is_some_and(|given| given.moves_in_y());
        require!(
            self.host_has_momentum_y || !needs_y,
            Input,
            "this flow moves in y, so the view of the state needs a y momentum"
        );
        Ok(())
    }

    /// Allocates what a step needs, and samples its data.
    pub fn put_data_on_grid(&mut self) -> Result<()> {
        self.kinetics.iter_mut().try_for_each(|kinetics| kinetics.ensure_scratch(&self.setting))?;
        self.sample_data()
    }

    /// Samples boundaries and source again if they or the grid changed.
    pub fn sample_data(&mut self) -> Result<()> {
        let given = self.given.unwrap_or_else(|| self.survey_data());
        let Some(kinetics) = &mut self.kinetics else { return Ok(()) };
        if self.given.is_none() {
            let unresolved = kinetics.grid.dimensions == 1 && given.moves_in_y();
            require!(
                !unresolved,
                Input,
                "a boundary or the source moves in y, which needs 2 velocity dimensions"
            );
            kinetics.load_boundaries(&self.setting, &mut self.work)?;
            kinetics.load_source(&self.setting, &self.source, &mut self.work)?;
            self.given = Some(given);
        }
        Ok(())
    }

    async fn step(&mut self, time: f64, dt: f64, piecewise: bool, peak: Peak) -> Result<bool> {
        let Some(kinetics) = &mut self.kinetics else { return self.kinetics().map(|_| false) };
        scheme::step(&self.setting, kinetics, &mut self.work, dt, piecewise).await?;
        let (advice, successor) = self.review_grid(time + dt, dt, peak).await?;

        // Nothing waits or fails from here on.
        let Self { work, kinetics: Some(kinetics), .. } = self else { return Ok(false) };
        swap(&mut self.q, &mut work.new);
        swap(&mut self.net, &mut work.net);
        swap(&mut kinetics.f, &mut kinetics.next);
        for (stale, active) in kinetics.stale.iter_mut().zip(&work.activity.cells) {
            *stale = !active;
            self.counts.skipped_cells += u64::from(*stale);
        }
        (self.time, self.last_dt, self.net_is_whole, self.advice) =
            (time + dt, dt, work.net_is_whole, advice);
        self.counts.steps += 1;
        self.counts.fallback_cells += work.fallback_cells;
        if let Some(successor) = successor {
            self.move_to_grid(successor);
        }
        to_host_points(&self.setting, &self.q, &mut lock(&self.setting.host).state);
        Ok(true)
    }
}
