//! Step-size control for the inputs that depend on time, which a step evaluates by the midpoint rule.
//!
//! A step ends on each switch, which is a jump from a condition. Between switches, a step is halved until each input
//! is nearly linear over it. A feature that moves is at some position in every step, so it is averaged instead.
//! None of this depends on the ranks, and a resumed run takes the same steps.

use serde::{Deserialize, Serialize};

use crate::case::{Bounds, Containment, Interval, ROUND_OFF, Signal, Switch};
use crate::inputs::Input;
use crate::messages::label;
use crate::ranks::World;

/// A step may grow by this fraction to end on an output time that rounding would make it miss.
pub const STEP_SLACK: f64 = 1e-9;
/// An input may deviate from its chord over a step by this fraction of its local range. A sine then needs about
/// 35 steps a period.
const CHORD_TOLERANCE: f64 = 2e-3;
/// The local range spans this many CFL steps. A kink between slow ramps then passes, at 1/(4 · 256) of the range.
const RANGE_STEPS: f64 = 256.0;
/// The subdivisions in the search for a feature within a step, enough to find one of 1e-15 of its length.
const SUBDIVISIONS: usize = 128;
/// A moving edge is averaged over a step, unless another follows within this many steps. The solution is linear in
/// the rate of a source, so that needs only one.
const EDGE_SEPARATION: f64 = 16.0;
/// A moving feature may also change in a step by this fraction of its range within `EDGE_SEPARATION` steps.
const SLOW_CHANGE: f64 = 0.5;
/// A `LinearSpan` covers this many steps, which may grow by this factor meanwhile.
const LOOKAHEAD_STEPS: f64 = 18.0;
const STEP_GROWTH: f64 = 1.25;
/// An input may cost this many steps for each CFL step, and `MAX_EXCESS_STEPS` more.
const STEPS_ALLOWED: f64 = 64.0;
const MAX_EXCESS_STEPS: f64 = 4000.0;

/// The controller's state. Checkpoints hold it, so the serialised names are fixed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct StepControl {
    /// The `fingerprint` of the case to which the linear spans belong.
    #[serde(rename = "case")]
    fingerprint: u32,
    #[serde(rename = "efforts")]
    states: Vec<InputState>,
}

/// Up to the time `until`, an input has no switch and is linear over any step up to `step`.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct LinearSpan {
    until: f64,
    step: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct InputState {
    key: String,
    #[serde(rename = "survey")]
    linear_span: LinearSpan,
    /// The steps that it has cost beyond its allowance.
    #[serde(rename = "debt")]
    excess_steps: f64,
    /// It passed `MAX_EXCESS_STEPS`, and limits no step for as many steps.
    #[serde(rename = "is_dropped")]
    is_suspended: bool,
    /// The time at which it was first not resolved, and the shortest step tried there.
    #[serde(rename = "miss")]
    unresolved: Option<[f64; 2]>,
}

/// A step, and the time at which it ends.
#[derive(Clone, Copy)]
pub struct Step {
    pub dt: f64,
    pub end: f64,
    /// Whether the inputs that move are averaged over it.
    pub averages_inputs: bool,
}

/// Where a step starts, and what bounds it besides the inputs.
#[derive(Clone, Copy)]
pub struct StepLimits {
    pub time: f64,
    /// The step that the CFL condition and `time.max_step` allow.
    pub cfl_step: f64,
    /// The next output time. What an input does after it is no part of its range.
    pub target: f64,
}

/// How an input varies over a step. Ordered from best to worst, for a reduction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Variation {
    Linear,
    /// Its average over the step resolves it.
    Moving,
    Unknown,
    Curved,
}

/// A switch that is closer than this to an end of a step lies on it.
pub fn time_round_off(time: f64) -> f64 {
    16.0 * f64::EPSILON * time
}

fn tolerance(range: Interval) -> f64 {
    (CHORD_TOLERANCE * range.width()).max(ROUND_OFF * range.magnitude())
}

fn edge_separation(input: &Input) -> f64 {
    if input.is_rate { 1.0 } else { EDGE_SEPARATION }
}

/// Whether a feature moves by less than a cell in a span, so that the step resolves it as well as the mesh does.
/// The signal must also change slowly, or go from one side of a level to the other and stay there.
fn can_be_averaged(input: &Input, signal: Signal, [start, end]: [f64; 2], bounds: Bounds) -> bool {
    let (first, last, length) = (signal.at(start), signal.at(end), end - start);
    let change = (last - first).abs().max((signal.at(start.midpoint(end)) - first).abs());
    let stays_in_cell = [start, end].into_iter().any(|time| change <= input.change_over_cell(signal, time));
    let is_slow = || {
        let mut range = Interval::new(first, last);
        for distance in [0.25, 0.5, 1.0].map(|fraction| fraction * EDGE_SEPARATION * length) {
            range.include(signal.at((start - distance).max(0.5 * start)));
            range.include(signal.at(end + distance));
        }
        bounds.slope.magnitude() * length <= SLOW_CHANGE * range.width()
    };
    let is_edge = || {
        let stays = |span, band| signal.search(span, 0.0, band, SUBDIVISIONS) == Containment::Inside;
        let separation = edge_separation(input);
        let level = first.midpoint(last);
        let side_of = |value: f64| Interval::new(level, f64::MAX.copysign(value - level));
        let overshoot = SLOW_CHANGE * (last - first);
        stays([start, end], Interval::new(first - overshoot, last + overshoot))
            && stays([(start - separation * length).max(0.0), start], side_of(first))
            && stays([end, end + separation * length], side_of(last))
    };
    // Only a signal that can deviate far from its chord may have too many features.
    let has_mean =
        || bounds.chord_error(length) <= 0.25 * change || signal.moving_mean([start, end]).is_some();
    stays_in_cell && (is_slow() || is_edge()) && has_mean()
}

impl StepLimits {
    /// The step toward `target`. The last two are equal, so that neither is tiny.
    fn toward(&self, target: f64) -> Step {
        let remaining = target - self.time;
        match remaining / self.cfl_step {
            steps if steps <= 1.0 + STEP_SLACK => Step { end: target, ..self.step_of(remaining) },
            steps if steps < 2.0 => self.step_of(0.5 * remaining),
            _ => self.step_of(self.cfl_step),
        }
    }

    fn step_of(&self, dt: f64) -> Step {
        Step { dt, end: self.time + dt, averages_inputs: false }
    }

    /// The span from now to `end`, without its very ends.
    fn open_span(&self, end: f64) -> [f64; 2] {
        [self.time + time_round_off(end), end - time_round_off(end)]
    }

    /// The first switch within the next two steps, or else the target.
    fn next_stop(&self, input: &Input) -> f64 {
        let [start, mut end] = self.open_span(self.target.min(self.time + 2.0 * self.cfl_step));
        let mut stop = self.target;
        for signal in input.signals().filter(|signal| signal.expression.has_conditions()) {
            match signal.first_switch(start, end) {
                Some((time, Switch::Front))
                    if input.varies_in_space() && self.is_isolated(input, signal, time) => {}
                Some((time, _)) => (stop, end) = (time, time),
                None => {}
            }
        }
        stop
    }

    fn is_isolated(&self, input: &Input, signal: Signal, switch: f64) -> bool {
        let separation = edge_separation(input) * self.cfl_step;
        signal
            .first_switch((switch - separation).max(time_round_off(switch)), switch - time_round_off(switch))
            .is_none()
            && signal.first_switch(switch + time_round_off(switch), switch + separation).is_none()
    }

    fn variation(&self, input: &Input, step: Step) -> Variation {
        let mut worst = Variation::Linear;
        for signal in input.signals() {
            worst = worst.max(self.variation_at(input, signal, self.open_span(step.end)));
            if worst == Variation::Curved {
                break;
            }
        }
        worst
    }

    /// Samples the range near a span until it tolerates `error`. Bounds over so long a time can be far too wide.
    fn range_around(&self, signal: Signal, [start, end]: [f64; 2], error: f64) -> Interval {
        let (mut range, mut distance) = (Interval::EMPTY, RANGE_STEPS * self.cfl_step);
        range.include(signal.at(start));
        while distance >= end - start && error > tolerance(range) {
            let times = [start + distance, end - distance].into_iter();
            times
                .filter(|time| (0.0..self.target).contains(time))
                .for_each(|time| range.include(signal.at(time)));
            distance = (0.25 * distance).min(self.target);
        }
        range
    }

    /// Looks at many steps at once, so that a slow input costs next to nothing. Collective.
    fn look_ahead(&self, world: &World, input: &Input) -> LinearSpan {
        let (until, step) = (self.time + LOOKAHEAD_STEPS * self.cfl_step, STEP_GROWTH * self.cfl_step);
        let span = self.open_span(until);
        let is_linear = input.signals().all(|signal| {
            let bounds = signal.over(span[0], span[1]);
            let error = bounds.chord_error(step);
            bounds.switch == Switch::None
                && (error == 0.0 || error <= tolerance(self.range_around(signal, span, error)))
        });
        LinearSpan {
            until: until.min(f64::MAX),
            step: if world.max(f64::from(!is_linear)) > 0.0 { 0.0 } else { step },
        }
    }

    fn variation_at(&self, input: &Input, signal: Signal, [start, end]: [f64; 2]) -> Variation {
        let bounds = signal.over(start, end);
        let error = bounds.chord_error(end - start);
        if error == 0.0 || end <= start {
            return Variation::Linear;
        }
        let mut range = self.range_around(signal, [start, end], error);
        if error <= tolerance(range) {
            return Variation::Linear;
        }
        let (first, last) = (signal.at(start), signal.at(end));
        range.include(last);
        if input.varies_in_space() && bounds.switch == Switch::Front && first != last {
            return Variation::Moving;
        }
        if input.varies_in_space() && bounds.is_moving && can_be_averaged(input, signal, [start, end], bounds)
        {
            return Variation::Moving;
        }
        let band = Interval::new(first - tolerance(range), first + tolerance(range));
        match signal.search([start, end], (last - first) / (end - start), band, SUBDIVISIONS) {
            Containment::Outside(time) if time == start || time == end => Variation::Linear,
            Containment::Outside(_) => Variation::Curved,
            // Bounds stay loose where terms cancel, as in sin² + cos².
            Containment::Unknown(excess) if excess > CHORD_TOLERANCE * range.magnitude() => {
                Variation::Unknown
            }
            _ => Variation::Linear,
        }
    }
}

impl StepControl {
    /// Puts the states in the order of the inputs. Those of keys that no longer vary follow, for their warnings.
    pub fn begin(&mut self, inputs: &[Input], fingerprint: u32) {
        if std::mem::replace(&mut self.fingerprint, fingerprint) != fingerprint {
            self.states.iter_mut().for_each(|state| state.linear_span = LinearSpan::default());
        }
        for (index, input) in inputs.iter().enumerate() {
            let key = &input.formula.key;
            let known = self.states[index..].iter().position(|state| state.key == *key);
            let state = known.map(|offset| self.states.remove(index + offset));
            self.states.insert(
                index,
                state.unwrap_or_else(|| InputState { key: key.clone(), ..InputState::default() }),
            );
        }
    }

    /// Collective.
    pub fn next_step(&mut self, world: &World, inputs: &[Input], limits: StepLimits) -> Step {
        let (mut step, mut limiting) = (limits.toward(limits.target), None);
        for (index, (input, state)) in inputs.iter().zip(&mut self.states).enumerate() {
            if limits.time + 2.0 * limits.cfl_step > state.linear_span.until {
                state.linear_span = limits.look_ahead(world, input);
            }
            if state.can_limit(&limits) && input.formula.expression.has_conditions() {
                let shortened = limits.toward(-world.max(-limits.next_stop(input)));
                if shortened.dt < step.dt {
                    (step, limiting) = (shortened, Some(index));
                }
            }
        }
        let mut averages_inputs = false;
        for (index, (input, state)) in inputs.iter().zip(&mut self.states).enumerate() {
            while state.can_limit(&limits) {
                let variation = world.max(f64::from(limits.variation(input, step) as u8)) as u8;
                averages_inputs |=
                    variation == Variation::Moving as u8 || variation == Variation::Unknown as u8;
                if variation <= Variation::Moving as u8 {
                    break;
                } else if variation == Variation::Unknown as u8
                    || step.dt < 16.0 * time_round_off(limits.time + limits.cfl_step)
                {
                    state.unresolved.get_or_insert([limits.time, step.dt]);
                    break;
                }
                (step, limiting) = (limits.step_of(0.5 * step.dt), Some(index));
            }
        }
        for (index, state) in self.states.iter_mut().enumerate() {
            state.count_step(limiting == Some(index), &limits, step.dt);
        }
        Step { averages_inputs, ..step }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.states.iter().filter_map(|state| {
            let [time, step] = state.unresolved?;
            Some(format!(
                "{} changes too fast for the steps to follow, and is not resolved from t = {} on; \
                 smooth it, or set time.max_step = {} or less",
                state.key,
                label(time, 6),
                label(step, 2)
            ))
        })
    }
}

impl InputState {
    fn can_limit(&self, limits: &StepLimits) -> bool {
        !self.is_suspended && limits.cfl_step > self.linear_span.step
    }

    fn count_step(&mut self, is_limiting: bool, limits: &StepLimits, dt: f64) {
        let allowance = if self.is_suspended { 1.0 } else { STEPS_ALLOWED * dt / limits.cfl_step };
        self.excess_steps = (self.excess_steps + f64::from(is_limiting) - allowance).max(0.0);
        if self.excess_steps > MAX_EXCESS_STEPS {
            self.unresolved.get_or_insert([limits.time, dt]);
        }
        self.is_suspended = self.excess_steps > if self.is_suspended { 0.0 } else { MAX_EXCESS_STEPS };
    }
}
