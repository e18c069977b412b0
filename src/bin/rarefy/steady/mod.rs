//! Convergence to a steady state, from an estimate of the error that remains.
//!
//! The run is cut into windows that grow with it. A window's change is max |q(t) − q(start)| over the whole
//! window, because a sound wave can be back at its initial phase at the end.

mod estimate;
mod scales;

use rarefy::{Points, Precision};
use serde::{Deserialize, Serialize};

use self::estimate::{Change, WINDOWS, remaining_error, stalled_level};
use self::scales::{QUANTITIES, Quantities, Scales, quantities};
use crate::failure::Result;
use crate::flow::Flow;
use crate::inputs::Input;
use crate::messages::label;
use crate::planar;
use crate::step_control::time_round_off;

/// A window lasts this fraction of the time since the inputs last changed, and at least one sound-crossing time.
/// The changes of a power law then fall by a constant ratio, and those of an exponential ever faster.
const GROWTH: f64 = 0.25;

/// Checkpoints hold it, so the serialised names are fixed. What a checkpoint lacks starts anew.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ConvergenceMonitor {
    /// The relative change in the last whole window, for each sound-crossing time of it.
    pub change: Option<f64>,
    /// The estimated distance from the steady state, relative to the flow's ranges. None if it has no bound.
    pub error: Option<f64>,
    /// The `fingerprint` of the case that was monitored.
    case: u32,
    /// No input changes after this time.
    origin: f64,
    /// The largest `Scales::amplitude` so far.
    peak: f64,
    /// Those of the last windows since `origin`.
    changes: Vec<Change>,
    /// `Scales::relaxation_time` at the end of the last window, if the run has not yet lasted as long.
    #[serde(rename = "slowest")]
    relaxation_time: Option<f64>,
    /// The key that kept the last window from counting.
    #[serde(rename = "unsettled")]
    varying_input: Option<String>,
    #[serde(rename = "present")]
    window: Option<Window>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Window {
    start: f64,
    end: f64,
    steps: u64,
    /// On the root, the mass at the start.
    mass: f64,
    #[serde(rename = "farthest", deserialize_with = "planar::list")]
    max_change: Quantities,
    /// The state at the start: this rank's part, or in a checkpoint all of it.
    #[serde(deserialize_with = "planar::lists")]
    reference: Vec<Quantities>,
}

impl ConvergenceMonitor {
    /// Opens a window if the case asks for one, and no checkpoint has brought one that still holds. Collective.
    pub fn begin(&mut self, flow: &mut Flow, inputs: &[Input], time: f64) -> Result<()> {
        let case = flow.case;
        if case.stepping.steady.is_none() || self.window.is_none() || self.case != case.fingerprint {
            *self = Self { case: case.fingerprint, origin: time, ..Self::default() };
        } else if !self.changes.is_empty() {
            // A later end may bring new changes of the inputs.
            self.check_inputs(flow, inputs, time);
        }
        if case.stepping.steady.is_some() && self.window.is_none() {
            let scales = Scales::measure(flow, time)?;
            self.open(flow, &scales, time);
        }
        Ok(())
    }

    fn open(&mut self, flow: &Flow, scales: &Scales, time: f64) {
        self.peak = self.peak.max(scales.amplitude());
        self.window = Some(Window {
            start: time,
            end: time + scales.crossing_time.max(GROWTH * (time - self.origin)),
            steps: 0,
            mass: flow.totals()[0],
            max_change: [0.0; QUANTITIES],
            reference: quantities(flow).collect(),
        });
    }

    /// Forgets the windows so far if an input still changes after `origin`.
    fn check_inputs(&mut self, flow: &Flow, inputs: &[Input], time: f64) {
        let (world, stepping) = (flow.world, &flow.case.stepping);
        let (start, end) = (self.origin + time_round_off(time), stepping.end);
        let changes = |input: &&Input| {
            let change = stepping.steady.unwrap_or(0.0) * world.max(input.range(end));
            world.max(f64::from(!input.is_constant(start.min(end), end, change))) > 0.0
        };
        self.varying_input = inputs.iter().find(changes).map(|input| input.formula.key.clone());
        if self.varying_input.is_some() {
            (self.origin, self.error) = (time, None);
            self.changes.clear();
            self.window = None;
        }
    }

    /// Records a step that ended at `time`. Collective.
    pub fn observe(&mut self, flow: &mut Flow, inputs: &[Input], time: f64) -> Result<()> {
        let Some(window) = &mut self.window else { return Ok(()) };
        window.steps += 1;
        for (now, then) in quantities(flow).zip(&window.reference) {
            for k in 0..QUANTITIES {
                window.max_change[k] = window.max_change[k].max((now[k] - then[k]).abs());
            }
        }
        if time < window.end {
            return Ok(());
        }
        let scales = Scales::measure(flow, time)?;
        flow.world.reduce_max(&mut window.max_change);
        let mass = flow.totals()[0];
        let change = Change {
            duration: time - window.start,
            steps: window.steps,
            relative: std::array::from_fn(|k| window.max_change[k] / scales.units[k]),
            mass: flow.world.max(if flow.world.is_root() { (mass / window.mass - 1.0).abs() } else { 0.0 }),
        };
        self.relaxation_time =
            Some(scales.relaxation_time).filter(|tau| (time - self.origin..f64::MAX).contains(tau));
        self.change = Some(change.largest() * (scales.crossing_time / change.duration).min(1.0));
        if self.changes.is_empty() {
            self.check_inputs(flow, inputs, time);
        }
        if self.varying_input.is_none() {
            self.changes.push(change);
            self.changes.drain(..self.changes.len().saturating_sub(2 * WINDOWS));
            let tolerance = flow.case.stepping.steady.unwrap_or(0.0);
            let precision = flow.case.settings.velocities.precision;
            self.error = remaining_error(&self.changes, &scales, self.peak, tolerance, precision);
        }
        self.open(flow, &scales, time);
        Ok(())
    }

    pub fn is_below(&self, tolerance: f64) -> bool {
        self.error.is_some_and(|error| error < tolerance)
    }

    /// The warning of a run that came to its end first.
    pub fn warning(&self, tolerance: f64, points: Points, precision: Precision) -> String {
        if let Some(level) = stalled_level(&self.changes, precision) {
            let cause = self.relaxation_time.map_or("It oscillates or drifts".into(), |time| {
                let time = label(time, 2);
                format!("Either it is still diffusing, and time.end must be several times {time}; or it oscillates or drifts")
            });
            let remedy = if precision == Precision::Single {
                "; if that is rounding, set velocity.precision = \"double\""
            } else if points == Points::CellMeans {
                ""
            } else {
                "; for a shock that should stand still, set mesh.host = \"finite-volume\""
            };
            return format!(
                "the flow is not steady at time.end: its changes do not fall, but stay near {level:.0e} of its \
                 density, sound speed or temperature. {cause}, so that neither a later end nor a looser \
                 time.steady helps{remedy}"
            );
        }
        let cause = match (&self.varying_input, self.error) {
            (Some(key), _) => format!("{key} was still changing"),
            (_, Some(error)) => {
                format!("its estimated error is {error:.1e}, not below {}", label(tolerance, 6))
            }
            _ if self.changes.len() < WINDOWS => {
                format!("sound has not yet crossed the domain {WINDOWS} times")
            }
            _ => "its changes do not fall yet, or are too small to show that they do".into(),
        };
        format!("the flow is not steady at time.end: {cause}; raise time.end, and go on with --resume")
    }

    /// Makes it describe the whole mesh on the root, for a checkpoint. Collective.
    pub fn gather(&mut self, flow: &Flow) {
        if let Some(window) = &mut self.window {
            flow.world.reduce_max(&mut window.max_change);
            window.reference = flow.gather(std::mem::take(&mut window.reference));
        }
    }

    /// The inverse of `gather`.
    pub fn keep_own_part(&mut self, flow: &Flow) {
        if let Some(window) = &mut self.window {
            window.reference = flow.layout.part(flow.world.rank(), &window.reference);
        }
    }
}
