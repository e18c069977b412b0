//! The solver's state, and the course of a step: import, scheme, commit.

use std::mem::swap;
use std::sync::{Arc, Mutex};

use super::advice::Advice;
use super::given::Given;
use super::opening::is_same_moment;
use super::plan::check_memory;
use crate::config::{Config, require_room_for};
use crate::diagnostics::{Extent, History};
use crate::error::{Number, Result, fail, require};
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
    /// The ranges of all blocks at the start of the job under way.
    pub extent: Extent,
    pub history: History,
    pub given_boundaries: Given,
    pub given_source: Given,
    /// The time of a checkpoint that was loaded, until a step has been taken from it.
    pub resumed_at: Option<f64>,
    /// That time and the step's, if they differed.
    pub stale_resume: Option<[f64; 2]>,
    /// The kinetics that the job under way has replaced, and that come back if it fails.
    pub former: Option<Kinetics>,
    /// A node of the imported state that has a y momentum, on a grid without vy.
    pub node_moving_in_y: Option<usize>,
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
            extent: Extent::EMPTY,
            history: History::new(&setting.space)?,
            given_boundaries: Given::default(),
            given_source: Given::default(),
            resumed_at: None,
            stale_resume: None,
            former: None,
            node_moving_in_y: None,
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
        let (had_state, had_sampled_source, advice) =
            (self.kinetics.is_some(), self.given_source.is_sampled, self.advice);
        let outcome = self.attempt(job).await;
        let former = self.former.take();
        if outcome.is_err() {
            if former.is_some() || !had_state {
                self.replace_kinetics(former);
            }
            if !had_state {
                self.q.fill(Conserved::ZERO);
            }
            self.advice = advice;
            // The longest step depends on the moments of the source, which sampling rounds.
            if had_sampled_source {
                let _ = self.sample_data();
            } else {
                self.unsample_source();
            }
        }
        outcome
    }

    async fn attempt(&mut self, mut job: Job) -> Result<bool> {
        let mut outcome = self.import();
        let (mut peak, mut is_outgrown) = (Peak::NONE, false);
        if outcome.is_ok() {
            let gamma = self.setting.config.gas.gamma;
            for mean in &self.work.means {
                (peak.density, peak.pressure) =
                    (larger(peak.density, mean[0]), larger(peak.pressure, mean.to_flow(gamma)[3]));
            }
            if self.kinetics.is_some() && matches!(job, Job::Step { dt, .. } if dt > 0.0) {
                is_outgrown = self.has_outgrown_grid(peak);
                outcome = if is_outgrown { Ok(()) } else { self.put_data_on_grid() };
            }
        }
        let (peak, is_outgrown) = self.open(&mut job, outcome, peak, is_outgrown).await?;
        let Job::Step { time, dt, piecewise } = job else { return self.start().await.map(|()| false) };
        if dt == 0.0 {
            return Ok(false);
        }
        let mut regrids = 0;
        if self.kinetics.is_none() {
            self.start().await?;
            let outcome = self.import();
            self.setting.link.agree(outcome, &mut []).await?;
        } else if is_outgrown {
            regrids = self.prepare_grid(peak).await?;
        }
        self.step(time, dt, piecewise, peak).await.inspect(|_| self.counts.regrids += regrids)
    }

    /// Takes the host's state, which is the authority, into `work.q`.
    pub fn import(&mut self) -> Result<()> {
        let Self { setting, work, .. } = self;
        {
            let mut host = lock(&setting.host);
            host.failure.take().map_or(Ok(()), Err)?;
            work.q.copy_from_slice(&self.q);
            from_host_points(setting, &host.state, &mut work.q)?;
        }
        work.take_means(&setting.space);
        self.node_moving_in_y =
            self.lacks_vy().then(|| self.work.q.iter().position(|state| state[2] != 0.0)).flatten();
        let demand = self.survey_data();
        self.require_momentum_y_for(&demand)
    }

    fn lacks_vy(&self) -> bool {
        self.kinetics.as_ref().is_some_and(|kinetics| kinetics.grid.dimensions == 1)
    }

    pub fn require_momentum_y_for(&self, demand: &Demand) -> Result<()> {
        let space = &self.setting.space;
        let needs_y = space.dimensions == 2 || (demand.moves_in_y() && space.cell_count > 0);
        require!(
            self.host_has_momentum_y || !needs_y,
            Input,
            "this flow moves in y, so the view of the state needs a y momentum"
        );
        Ok(())
    }

    /// Refuses motion in y on a grid that could not be given a second dimension.
    fn require_vy(&mut self) -> Result<()> {
        if !self.lacks_vy() {
            return Ok(());
        }
        let data_move = self.survey_data().moves_in_y();
        let (config, space) = (&self.setting.config, &self.setting.space);
        let cause = match config.velocities.dimensions {
            Some(_) => "the settings fix 1",
            None if require_room_for(2, config.gas.gamma).is_err() => "2 need gamma at most 2",
            None => "a source on the velocity grid, or a lack of memory, keeps that grid as it is",
        };
        require!(
            !data_move,
            Input,
            "a boundary or the source moves in y, which needs 2 velocity dimensions, but {cause}"
        );
        if let Some(node) = self.node_moving_in_y {
            fail!(
                State,
                "{}: the y momentum is {}, but only 1 velocity dimension is resolved: {cause}",
                space.mesh.describe_cell(node / space.nodes),
                Number(self.work.q[node][2])
            );
        }
        Ok(())
    }

    /// Allocates what a step needs, and samples its data.
    pub fn put_data_on_grid(&mut self) -> Result<()> {
        self.require_vy()?;
        self.kinetics.iter_mut().try_for_each(|kinetics| kinetics.ensure_scratch(&self.setting))?;
        self.sample_data()
    }

    async fn step(&mut self, time: f64, dt: f64, piecewise: bool, peak: Peak) -> Result<bool> {
        let Some(kinetics) = &mut self.kinetics else { return self.kinetics().map(|_| false) };
        self.work.lengths = self.extent.lengths();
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
        let is_first = self.last_dt == 0.0;
        (self.time, self.last_dt, self.net_is_whole, self.advice) =
            (time + dt, dt, work.net_is_whole, advice);
        self.counts.steps += 1;
        self.counts.fallback_cells += work.fallback_cells;
        self.note_history(time, is_first);
        if let Some(resumed_at) = self.resumed_at.take() {
            self.stale_resume = Some([resumed_at, time]).filter(|&times| !is_same_moment(times, dt));
        }
        self.former = None;
        if successor.is_some_and(|successor| self.move_to_grid(successor).is_ok()) {
            self.counts.regrids += 1;
            // Should this fail, the next step tries again and reports it.
            let _ = self.put_data_on_grid();
        }
        to_host_points(&self.setting, &self.q, &mut lock(&self.setting.host).state);
        Ok(true)
    }
}
