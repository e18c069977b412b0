//! An expression at one position, as a function of time. Interval bounds say where to look, however brief a
//! feature is; only values that the expression really takes count as outside a band.

use super::bounds::{Bounds, Switch};
use super::expression::{Expression, Position, Values};
use super::interval::{Interval, ROUND_OFF};
use crate::messages::rounded_to;

/// Enough to close in on a few switches, at 64 bisections each.
const SWITCH_EVALUATIONS: u32 = 512;
/// A span is cut at this irrational fraction, so that no period of a signal divides all the pieces.
const CUT: f64 = 0.414_213_562_373_095;
/// A mean is summed over pieces that deviate from their chords by this fraction of the change in the whole span.
const PIECE_TOLERANCE: f64 = 1.0 / 32.0;
/// The bounds that one mean may take, enough for a few jumps, and the halvings that close in on one.
const MEAN_EVALUATIONS: u32 = 256;
const MEAN_DEPTH: u32 = 32;

#[derive(Clone, Copy)]
pub struct Signal<'a> {
    pub expression: &'a Expression,
    pub position: Position,
}

/// Whether a signal stays in a band.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Containment {
    Inside,
    /// It is outside, or not finite, at this time.
    Outside(f64),
    /// The search gave up. The signal may be outside by this much.
    Unknown(f64),
}

/// A part of a span that the bounds did not clear, with the time and the residual at both ends.
struct Piece {
    ends: [(f64, f64); 2],
    excess: f64,
}

impl Signal<'_> {
    pub fn at(&self, time: f64) -> f64 {
        self.expression.evaluate(&Values::at(self.position, time))
    }

    pub fn over(&self, start: f64, end: f64) -> Bounds {
        self.expression.bounds(&Values::at(self.position, start), Interval::new(start, end))
    }

    /// The first time from `start` to `end` at which a condition makes the value jump, to the last bit.
    pub fn first_switch(&self, start: f64, end: f64) -> Option<(f64, Switch)> {
        if start < end { self.bisect(start, end, &mut { SWITCH_EVALUATIONS }) } else { None }
    }

    fn bisect(&self, start: f64, end: f64, evaluations: &mut u32) -> Option<(f64, Switch)> {
        *evaluations = evaluations.checked_sub(1)?;
        let switch = self.over(start, end).switch;
        // Times are not negative, so their bits are in their order.
        let middle = f64::from_bits(start.to_bits().midpoint(end.to_bits()));
        if switch == Switch::None {
            None
        } else if middle > start {
            self.bisect(start, middle, evaluations).or_else(|| self.bisect(middle, end, evaluations))
        } else {
            // Both `t < 2` and `t <= 2` switch at 2.
            let time = if rounded_to(start, 15) == start { start } else { end };
            (self.at(start) != self.at(end)).then_some((time, switch))
        }
    }

    /// The mean over a span in which it moves, unless it has too many features there.
    pub fn moving_mean(&self, [start, end]: [f64; 2]) -> Option<f64> {
        let span = [start.max(0.0), end];
        let bounds = Some(self.over(span[0], end)).filter(|bounds| bounds.is_moving)?;
        let mut seen = Interval::EMPTY;
        [span[0], cut(start, end), end].into_iter().for_each(|time| seen.include(self.at(time)));
        let deviation = (PIECE_TOLERANCE * seen.width()).max(ROUND_OFF * seen.magnitude());
        self.mean(span, bounds, deviation, MEAN_DEPTH, &mut { MEAN_EVALUATIONS })
    }

    /// Gauss's two-point rule on pieces that are halved until they keep within `deviation` of their chords.
    fn mean(
        &self,
        [start, end]: [f64; 2],
        bounds: Bounds,
        deviation: f64,
        depth: u32,
        evaluations: &mut u32,
    ) -> Option<f64> {
        *evaluations = evaluations.checked_sub(1)?;
        let middle = start.midpoint(end);
        if depth == 0 || bounds.chord_error(end - start) <= deviation {
            let offset = (end - start) / 12_f64.sqrt();
            return Some(self.at(middle - offset).midpoint(self.at(middle + offset)));
        }
        let mut half = |a, b| self.mean([a, b], self.over(a, b), deviation, depth - 1, evaluations);
        Some(half(start, middle)?.midpoint(half(middle, end)?))
    }

    /// Whether the residual g(t) − `slope` (t − `start`) stays in `band`: branch and bound, with at most that many
    /// `subdivisions`.
    pub fn search(
        &self,
        [start, end]: [f64; 2],
        slope: f64,
        band: Interval,
        subdivisions: usize,
    ) -> Containment {
        let sample = |time: f64| match self.at(time) - slope * (time - start) {
            residual if residual.is_finite() && band.contains(residual) => Ok((time, residual)),
            _ => Err(time),
        };
        let open_piece = |ends: [(f64, f64); 2]| {
            let [(early, first), (late, last)] = ends;
            let bounds = self.over(early, late);
            let by_value = bounds.value - Interval::new(early - start, late - start) * slope;
            let deviation = bounds.chord_error(late - early);
            let by_slope = Interval::new(first, last) + Interval::new(-deviation, deviation);
            let excess = by_value.excess(band).min(by_slope.excess(band));
            (excess > 0.0 && early.next_up() < late).then_some(Piece { ends, excess })
        };
        let search = || {
            let mut pieces = Vec::from_iter(open_piece([sample(start)?, sample(end)?]));
            for _ in 0..subdivisions {
                let worst = (0..pieces.len()).max_by(|&a, &b| {
                    pieces[a].priority().partial_cmp(&pieces[b].priority()).unwrap_or(a.cmp(&b))
                });
                let Some(worst) = worst else { break };
                let [first, last] = pieces.swap_remove(worst).ends;
                let middle = sample(cut(first.0, last.0))?;
                pieces.extend([[first, middle], [middle, last]].into_iter().filter_map(open_piece));
            }
            Ok(pieces.iter().map(|piece| piece.excess).reduce(f64::max))
        };
        search().map_or_else(Containment::Outside, |excess| {
            excess.map_or(Containment::Inside, Containment::Unknown)
        })
    }
}

impl Piece {
    /// The highest is cut first.
    fn priority(&self) -> (f64, f64) {
        (self.excess, self.ends[1].0 - self.ends[0].0)
    }
}

/// A span of many decades is cut in the middle of them.
fn cut(early: f64, late: f64) -> f64 {
    if early > 0.0 && late > 1e3 * early { early.sqrt() * late.sqrt() } else { early + CUT * (late - early) }
}
