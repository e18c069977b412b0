//! `rarefy run`: the time loop.

use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use rarefy::ErrorKind;

use crate::case::Moment;
use crate::console::{complain, print};
use crate::failure::{Failure, Result};
use crate::flow::Flow;
use crate::inputs::{self, Input};
use crate::ledger::Ledger;
use crate::options::RunOptions;
use crate::output::{self, Ending};
use crate::pace::{Outlook, STEP_SLACK, Step, hair};
use crate::ranks::{World, launcher};
use crate::words::{is_news, label, rounded_to, tidy};
use crate::{checkpoint, signals};

/// How often one step may be halved before the run gives up.
const MAX_HALVINGS: u32 = 10;
const BAR_LENGTH: f64 = 1000.0;

struct Run<'a> {
    flow: Flow<'a>,
    inputs: Vec<Input<'a>>,
    ledger: Ledger,
    directory: &'a Path,
    /// The length of the last step, until the ledger has taken that step's boundary fluxes.
    unrecorded_step: Option<f64>,
    stepping_time: Duration,
}

pub fn run(options: &RunOptions, world: &World) -> Result<()> {
    let case = world.agree(options.load(world))?;
    let _claim = if world.size() == 1 { launcher::claim(&options.out)? } else { None };
    let mut flow = world.agree(Flow::new(&case, world))?;
    let needs_memory = flow.is_kinetic() && flow.solver.mesh().cell_count() > 0;
    let plan = world.agree(needs_memory.then(|| flow.plan()).transpose())?;
    check_node_memory(world, plan.map_or(0, |plan| plan.bytes))?;
    let mut ledger = match &options.resume {
        Some(path) => world.agree(checkpoint::load(&mut flow, path))?,
        None => world.agree(flow.start()).map(|()| Ledger::new(&flow))?,
    };
    world.on_root(|| output::prepare(&options.out))?;
    if let Some(path) = options.resume.as_ref().filter(|_| world.is_root() && case.mesh.dimensions() == 2) {
        output::find_snapshots(&mut ledger.series, &ledger.snapshots, &options.out, path);
    }
    let inputs = inputs::of(&flow);
    ledger.pace.begin(&inputs, case.fingerprint);
    signals::install();
    let mut run = Run {
        flow,
        inputs,
        ledger,
        directory: &options.out,
        unrecorded_step: None,
        stepping_time: Duration::ZERO,
    };

    let is_talkative = world.is_root() && !options.quiet;
    let bar = if is_talkative { progress_bar() } else { ProgressBar::hidden() };
    let ending = run.advance(&bar).unwrap_or_else(Ending::Failed);
    bar.finish_and_clear();
    run.finish(ending, is_talkative)
}

/// Each rank's own `bytes` may fit where those of a node together do not. Collective.
fn check_node_memory(world: &World, bytes: u64) -> Result<()> {
    let (ranks, bytes) = (world.sum_on_node(1), world.sum_on_node(bytes));
    let check = || rarefy::check_shared_memory(bytes, &format!("the {ranks} ranks on one node"));
    world.agree(if ranks > 1 { check().map_err(Failure::from) } else { Ok(()) })
}

/// It draws on standard error, and only if that is a terminal.
fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left");
    ProgressBar::new(BAR_LENGTH as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// The first multiple of `interval` after `time`. It is rounded to decimals, so that 3 × 0.1 is the 0.3 of a case file.
fn next_multiple(interval: f64, time: f64) -> f64 {
    rounded_to(((time / interval + STEP_SLACK).floor() + 1.0) * interval, 15)
}

impl Run<'_> {
    fn advance(&mut self, bar: &ProgressBar) -> Result<Ending> {
        let stepping = &self.flow.case.stepping;
        let next = |every: Option<f64>, time| every.map_or(f64::INFINITY, |every| next_multiple(every, time));
        let next_snapshot = |time| match (next(stepping.snapshot_every, time), stepping.snapshot_every) {
            (due, Some(every)) if time < stepping.end && (due - stepping.end).abs() <= STEP_SLACK * every => {
                stepping.end
            }
            (due, _) => due,
        };
        let mut snapshot_due = next_snapshot(self.ledger.time);
        let mut checkpoint_due = next(stepping.checkpoint_every, self.ledger.time);
        self.ledger.steady.begin(&mut self.flow, &self.inputs, self.ledger.time)?;
        bar.set_position((BAR_LENGTH * self.ledger.time / stepping.end) as u64);
        bar.reset_eta();
        loop {
            if stepping.steady.is_some_and(|tolerance| self.ledger.steady.is_below(tolerance)) {
                return Ok(Ending::Steady);
            } else if self.ledger.time >= stepping.end {
                return Ok(Ending::End);
            }
            let clock = Instant::now();
            let outcome = self.step(snapshot_due);
            self.stepping_time += clock.elapsed();
            if let Err(ending) = outcome {
                return Ok(ending);
            }
            let time = self.ledger.time;
            if time >= snapshot_due {
                output::write_snapshot(&mut self.flow, &mut self.ledger, self.directory)?;
                self.ledger.note_snapshot_warnings(&self.flow);
                snapshot_due = next_snapshot(time);
            }
            if time >= checkpoint_due && time < stepping.end {
                self.save()?;
                checkpoint_due = next(stepping.checkpoint_every, time);
            }
            if !bar.is_hidden() {
                bar.set_message(format!("step {}  t = {time:.3e}", self.ledger.steps));
                bar.set_position((BAR_LENGTH * time / stepping.end) as u64);
            }
        }
    }

    /// One step toward the next snapshot or the end, or the reason why there is none.
    fn step(&mut self, snapshot_due: f64) -> std::result::Result<(), Ending> {
        let (world, time) = (self.flow.world, self.ledger.time);
        // An input that switches just now counts with its new value.
        let largest = self.flow.max_step(time + hair(time).max(f64::MIN_POSITIVE));
        let mut shared =
            [-largest.as_ref().unwrap_or(&0.0), f64::from(largest.is_err()), f64::from(signals::received())];
        world.reduce_max(&mut shared);
        let [negated_step, failed, interrupted] = shared;
        if failed > 0.0 {
            world.agree(largest).map_err(Ending::Failed)?;
        } else if interrupted > 0.0 {
            return Err(Ending::Interrupted);
        }
        let stepping = &self.flow.case.stepping;
        let mut largest = (-negated_step).min(stepping.max_step.unwrap_or(f64::INFINITY));
        // The discrete steady state depends a little on the step, so short steps before each snapshot would stir it.
        let steps_left = ((snapshot_due - time) / largest - STEP_SLACK).ceil();
        if stepping.steady.is_some() && steps_left.is_normal() {
            largest = (snapshot_due - time) / steps_left;
        }
        let outlook = Outlook { time, largest, target: snapshot_due.min(stepping.end) };
        let step = self.ledger.pace.next_step(world, &self.inputs, outlook);
        let dt = self.step_or_halve(step).map_err(Ending::Failed)?;
        self.ledger.time = if dt == step.dt { step.end } else { time + dt };
        self.ledger.steps += 1;
        self.ledger.warnings.clear();
        self.unrecorded_step = Some(dt);
        self.ledger.steady.observe(&mut self.flow, &self.inputs, self.ledger.time).map_err(Ending::Failed)
    }

    /// Returns the step that was taken.
    fn step_or_halve(&mut self, Step { mut dt, takes_means, .. }: Step) -> Result<f64> {
        let (world, time, number) = (self.flow.world, self.ledger.time, self.ledger.steps + 1);
        let failure =
            |cause: String| Failure::run(format!("step {number}, from t = {:e}: {cause}", tidy(time)));
        for halvings in 0.. {
            if (time + dt).partial_cmp(&time) != Some(std::cmp::Ordering::Greater) {
                return Err(failure(format!("the step {dt:.3e} is too small to advance the time")));
            }
            if self.flow.case.varies_in_time() {
                let moment = Moment { time: time + 0.5 * dt, duration: if takes_means { dt } else { 0.0 } };
                world.agree(self.flow.set_time(moment))?;
            }
            let Err(error) = self.flow.step(time, dt) else { break };
            // A failed step of the host alone has written over the fluxes of the last good one.
            self.unrecorded_step = self.unrecorded_step.filter(|_| self.flow.is_kinetic());
            if !matches!(error.kind(), ErrorKind::StepTooLarge | ErrorKind::Host) {
                return world.agree(Err(failure(error.to_string())));
            } else if halvings == MAX_HALVINGS {
                return world.agree(Err(failure(format!(
                    "{error} (even after {halvings} halvings, at dt = {dt:.3e})"
                ))));
            }
            self.ledger.counts.retried_steps += 1;
            dt *= 0.5;
        }
        Ok(dt)
    }

    fn save(&mut self) -> Result<()> {
        self.ledger.note_warnings(&self.flow);
        self.ledger.record(&self.flow, self.unrecorded_step.take())?;
        checkpoint::save(&self.flow, &self.ledger, &self.directory.join(checkpoint::FILE_NAME))
    }

    /// The checkpoint comes first: after a signal, there may be time for nothing else. The results are written
    /// even if it fails, and the last good checkpoint stays.
    fn finish(&mut self, ending: Ending, is_talkative: bool) -> Result<()> {
        let unsaved = self.save().err();
        let written = self.write_results(&ending, unsaved);
        let (time, steps, directory) = (self.ledger.time, self.ledger.steps, self.directory);
        match (ending, written) {
            (Ending::Failed(mut failure), Err(other)) => {
                let news: Vec<_> =
                    other.message.lines().filter(|line| !failure.message.contains(line)).collect();
                failure.message = [&[&*failure.message], &news[..]].concat().join("\n");
                Err(failure)
            }
            (Ending::Failed(failure), _) | (_, Err(failure)) => Err(failure),
            (Ending::Interrupted, _) => Err(Failure::run(format!(
                "interrupted at t = {:e}; go on with --resume {}",
                tidy(time),
                directory.join(checkpoint::FILE_NAME).display()
            ))),
            (ending, _) if is_talkative => print(&format!(
                "{}: {} t = {} after {steps} steps, in {:.3} s; the results are in {}\n",
                self.flow.case.name,
                if matches!(ending, Ending::Steady) { "steady at" } else { "reached" },
                label(time, 6),
                self.stepping_time.as_secs_f64(),
                directory.display()
            )),
            _ => Ok(()),
        }
    }

    fn write_results(&mut self, ending: &Ending, unsaved: Option<Failure>) -> Result<()> {
        let (case, world) = (self.flow.case, self.flow.world);
        let mut warnings = case.warnings.clone();
        if world.is_root() {
            warnings.extend_from_slice(&self.ledger.warnings);
        }
        warnings.extend(self.ledger.pace.warnings());
        if let (Ending::End, Some(tolerance)) = (ending, case.stepping.steady) {
            warnings.push(self.ledger.steady.shortfall(tolerance, case.settings.points));
        }
        let mut warnings = world.gather_texts(warnings);
        let earlier = self.ledger.snapshot_warnings.iter().filter(|(_, warning)| is_news(warning, &warnings));
        let earlier: Vec<_> = earlier
            .map(|(time, warning)| format!("in the snapshot at t = {}, {warning}", label(*time, 6)))
            .collect();
        warnings.extend(earlier);
        warnings.iter().for_each(|warning| complain("warning", warning));
        let seconds = self.stepping_time.as_secs_f64();
        output::write_results(
            &mut self.flow,
            &output::Account { ledger: &self.ledger, ending, seconds, warnings, unsaved },
            self.directory,
        )
    }
}
