//! Shortens steps for the inputs that depend on time, which a step takes at its middle.
//!
//! A switch falls on the end of a step. Between switches, a step is halved until each input is nearly linear
//! over it. A feature that moves is at some position in every step, so the step takes the mean of that instead.
//! None of this depends on the ranks, and a resumed run takes the same steps.

use serde::{Deserialize, Serialize};

use crate::case::{Bounds, Finding, Interval, ROUND_OFF, Signal, Switch};
use crate::inputs::Input;
use crate::ranks::World;
use crate::words::label;

/// A step may grow by this fraction to end on an output time that rounding would make it miss.
pub const STEP_SLACK: f64 = 1e-9;
/// An input may stray from its chord over a step by this fraction of its range nearby. A sine then needs about
/// 35 steps a period.
const LINEARITY: f64 = 2e-3;
/// "Nearby", in the gas's own steps. A kink between slow ramps then passes: it strays by 1/(4 · 256) of the range.
const NEARBY: f64 = 256.0;
/// The cuts of the search for a feature within a step, enough to find one of 1e-15 of its length.
const CUTS: usize = 128;
/// A moving edge passes a position within a step, unless another comes within this many. The gas is linear in
/// the rate of a source, so that needs only one.
const CLEARANCE: f64 = 16.0;
/// What moves may also change in a step by this fraction of its range within `CLEARANCE` steps.
const SLOW_CHANGE: f64 = 0.5;
/// A survey covers this many steps, which may grow by this factor meanwhile.
const SURVEYED_STEPS: f64 = 18.0;
const STEP_GROWTH: f64 = 1.25;
/// An input may cost this many steps for each of the gas's own, and `MAX_DEBT` more.
const STEPS_ALLOWED: f64 = 64.0;
const MAX_DEBT: f64 = 4000.0;

/// What following the inputs has cost. It travels in checkpoints.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Pace {
    /// The `fingerprint` of the case that was surveyed.
    case: u32,
    efforts: Vec<Effort>,
}

/// Up to the time `until`, an input has no switch and is linear over any step up to `step`.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Survey {
    until: f64,
    step: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Effort {
    key: String,
    survey: Survey,
    /// The steps that it has cost beyond its allowance.
    debt: f64,
    /// It ran up too much debt, and is not followed for as many steps.
    is_dropped: bool,
    /// The time at which it was first not resolved, and the shortest step tried there.
    miss: Option<[f64; 2]>,
}

/// A step, and the time at which it ends.
#[derive(Clone, Copy)]
pub struct Step {
    pub dt: f64,
    pub end: f64,
    /// Whether it takes the inputs that move as their means.
    pub takes_means: bool,
}

/// Where a step starts.
#[derive(Clone, Copy)]
pub struct Outlook {
    pub time: f64,
    /// The step that the gas allows.
    pub largest: f64,
    /// The next output time. What an input does after it is no part of its range.
    pub target: f64,
}

/// Ordered from best to worst, for a reduction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Linear,
    /// Its mean will do.
    Passing,
    Unknown,
    Curved,
}

/// A switch that is closer than this to an end of a step lies on it.
pub fn hair(time: f64) -> f64 {
    16.0 * f64::EPSILON * time
}

fn allowed_stray(range: Interval) -> f64 {
    (LINEARITY * range.width()).max(ROUND_OFF * range.magnitude())
}

fn clearance(input: &Input) -> f64 {
    if input.is_rate { 1.0 } else { CLEARANCE }
}

/// Whether a feature moves by less than a cell in a span, so that the step resolves it as well as the mesh does.
/// The signal must also change slowly, or go from one side of a level to the other and stay there.
fn is_passing(input: &Input, signal: Signal, [start, end]: [f64; 2], bounds: Bounds) -> bool {
    let (first, last, length) = (signal.at(start), signal.at(end), end - start);
    let change = (last - first).abs().max((signal.at(start.midpoint(end)) - first).abs());
    let stays_in_cell = [start, end].into_iter().any(|time| change <= input.change_over_cell(signal, time));
    let is_slow = || {
        let mut range = Interval::new(first, last);
        for distance in [0.25, 0.5, 1.0].map(|share| share * CLEARANCE * length) {
            range.include(signal.at((start - distance).max(0.5 * start)));
            range.include(signal.at(end + distance));
        }
        bounds.slope.magnitude() * length <= SLOW_CHANGE * range.width()
    };
    let is_edge = || {
        let stays = |span, band| signal.search(span, 0.0, band, CUTS) == Finding::Inside;
        let clearance = clearance(input);
        let level = first.midpoint(last);
        let side_of = |value: f64| Interval::new(level, f64::MAX.copysign(value - level));
        let overshoot = SLOW_CHANGE * (last - first);
        stays([start, end], Interval::new(first - overshoot, last + overshoot))
            && stays([(start - clearance * length).max(0.0), start], side_of(first))
            && stays([end, end + clearance * length], side_of(last))
    };
    // Only a signal that can stray far from its chord may have too many features.
    let has_mean = || bounds.stray(length) <= 0.25 * change || signal.moving_mean([start, end]).is_some();
    stays_in_cell && (is_slow() || is_edge()) && has_mean()
}

impl Outlook {
    /// The step toward `target`. The last two share their way, so that neither is a sliver.
    fn toward(&self, target: f64) -> Step {
        let remaining = target - self.time;
        match remaining / self.largest {
            steps if steps <= 1.0 + STEP_SLACK => Step { end: target, ..self.step_of(remaining) },
            steps if steps < 2.0 => self.step_of(0.5 * remaining),
            _ => self.step_of(self.largest),
        }
    }

    fn step_of(&self, dt: f64) -> Step {
        Step { dt, end: self.time + dt, takes_means: false }
    }

    /// The span from now to `end`, without its very ends.
    fn inside(&self, end: f64) -> [f64; 2] {
        [self.time + hair(end), end - hair(end)]
    }

    /// The first switch within the next two steps, or else the target.
    fn next_stop(&self, input: &Input) -> f64 {
        let [start, mut end] = self.inside(self.target.min(self.time + 2.0 * self.largest));
        let mut stop = self.target;
        for signal in input.signals().filter(|signal| signal.expression.has_conditions()) {
            match signal.first_switch(start, end) {
                Some((time, Switch::Front)) if input.is_spread() && self.is_lone(input, signal, time) => {}
                Some((time, _)) => (stop, end) = (time, time),
                None => {}
            }
        }
        stop
    }

    fn is_lone(&self, input: &Input, signal: Signal, switch: f64) -> bool {
        let clearance = clearance(input) * self.largest;
        signal.first_switch((switch - clearance).max(hair(switch)), switch - hair(switch)).is_none()
            && signal.first_switch(switch + hair(switch), switch + clearance).is_none()
    }

    fn fit(&self, input: &Input, step: Step) -> Fit {
        let mut worst = Fit::Linear;
        for signal in input.signals() {
            worst = worst.max(self.fit_at(input, signal, self.inside(step.end)));
            if worst == Fit::Curved {
                break;
            }
        }
        worst
    }

    /// Samples the range near a span until it allows `stray`. Bounds over so long a time can be far too wide.
    fn range_around(&self, signal: Signal, [start, end]: [f64; 2], stray: f64) -> Interval {
        let (mut range, mut distance) = (Interval::EMPTY, NEARBY * self.largest);
        range.include(signal.at(start));
        while distance >= end - start && stray > allowed_stray(range) {
            let times = [start + distance, end - distance].into_iter();
            times
                .filter(|time| (0.0..self.target).contains(time))
                .for_each(|time| range.include(signal.at(time)));
            distance = (0.25 * distance).min(self.target);
        }
        range
    }

    /// Looks at many steps at once, so that a slow input costs next to nothing. Collective.
    fn survey(&self, world: &World, input: &Input) -> Survey {
        let (until, step) = (self.time + SURVEYED_STEPS * self.largest, STEP_GROWTH * self.largest);
        let span = self.inside(until);
        let is_calm = input.signals().all(|signal| {
            let bounds = signal.over(span[0], span[1]);
            let stray = bounds.stray(step);
            bounds.switch == Switch::None
                && (stray == 0.0 || stray <= allowed_stray(self.range_around(signal, span, stray)))
        });
        Survey {
            until: until.min(f64::MAX),
            step: if world.max(f64::from(!is_calm)) > 0.0 { 0.0 } else { step },
        }
    }

    fn fit_at(&self, input: &Input, signal: Signal, [start, end]: [f64; 2]) -> Fit {
        let bounds = signal.over(start, end);
        let stray = bounds.stray(end - start);
        if stray == 0.0 || end <= start {
            return Fit::Linear;
        }
        let mut range = self.range_around(signal, [start, end], stray);
        if stray <= allowed_stray(range) {
            return Fit::Linear;
        }
        let (first, last) = (signal.at(start), signal.at(end));
        range.include(last);
        if input.is_spread() && bounds.switch == Switch::Front && first != last {
            return Fit::Passing;
        }
        if input.is_spread() && bounds.is_moving && is_passing(input, signal, [start, end], bounds) {
            return Fit::Passing;
        }
        let band = Interval::new(first - allowed_stray(range), first + allowed_stray(range));
        match signal.search([start, end], (last - first) / (end - start), band, CUTS) {
            Finding::Outside(time) if time == start || time == end => Fit::Linear,
            Finding::Outside(_) => Fit::Curved,
            // Bounds stay loose where terms cancel, as in sin² + cos².
            Finding::Unknown(excess) if excess > LINEARITY * range.magnitude() => Fit::Unknown,
            _ => Fit::Linear,
        }
    }
}

impl Pace {
    /// Puts the efforts in the order of the inputs. Those of keys that no longer vary follow, for their warnings.
    pub fn begin(&mut self, inputs: &[Input], case: u32) {
        if std::mem::replace(&mut self.case, case) != case {
            self.efforts.iter_mut().for_each(|effort| effort.survey = Survey::default());
        }
        for (index, input) in inputs.iter().enumerate() {
            let key = &input.formula.key;
            let known = self.efforts[index..].iter().position(|effort| effort.key == *key);
            let effort = known.map(|offset| self.efforts.remove(index + offset));
            self.efforts
                .insert(index, effort.unwrap_or_else(|| Effort { key: key.clone(), ..Effort::default() }));
        }
    }

    /// Collective.
    pub fn next_step(&mut self, world: &World, inputs: &[Input], outlook: Outlook) -> Step {
        let (mut step, mut culprit) = (outlook.toward(outlook.target), None);
        for (index, (input, effort)) in inputs.iter().zip(&mut self.efforts).enumerate() {
            if outlook.time + 2.0 * outlook.largest > effort.survey.until {
                effort.survey = outlook.survey(world, input);
            }
            if effort.needs_watching(&outlook) && input.formula.expression.has_conditions() {
                let shortened = outlook.toward(-world.max(-outlook.next_stop(input)));
                if shortened.dt < step.dt {
                    (step, culprit) = (shortened, Some(index));
                }
            }
        }
        let mut takes_means = false;
        for (index, (input, effort)) in inputs.iter().zip(&mut self.efforts).enumerate() {
            while effort.needs_watching(&outlook) {
                let fit = world.max(f64::from(outlook.fit(input, step) as u8)) as u8;
                takes_means |= fit == Fit::Passing as u8 || fit == Fit::Unknown as u8;
                if fit <= Fit::Passing as u8 {
                    break;
                } else if fit == Fit::Unknown as u8 || step.dt < 16.0 * hair(outlook.time + outlook.largest) {
                    effort.miss.get_or_insert([outlook.time, step.dt]);
                    break;
                }
                (step, culprit) = (outlook.step_of(0.5 * step.dt), Some(index));
            }
        }
        for (index, effort) in self.efforts.iter_mut().enumerate() {
            effort.charge(culprit == Some(index), &outlook, step.dt);
        }
        Step { takes_means, ..step }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.efforts.iter().filter_map(|effort| {
            let [time, step] = effort.miss?;
            Some(format!(
                "{} changes too fast for the steps to follow, and is not resolved from t = {} on; \
                 smooth it, or set time.max_step = {} or less",
                effort.key,
                label(time, 6),
                label(step, 2)
            ))
        })
    }
}

impl Effort {
    fn needs_watching(&self, outlook: &Outlook) -> bool {
        !self.is_dropped && outlook.largest > self.survey.step
    }

    fn charge(&mut self, is_culprit: bool, outlook: &Outlook, dt: f64) {
        let credit = if self.is_dropped { 1.0 } else { STEPS_ALLOWED * dt / outlook.largest };
        self.debt = (self.debt + f64::from(is_culprit) - credit).max(0.0);
        if self.debt > MAX_DEBT {
            self.miss.get_or_insert([outlook.time, dt]);
        }
        self.is_dropped = self.debt > if self.is_dropped { 0.0 } else { MAX_DEBT };
    }
}
