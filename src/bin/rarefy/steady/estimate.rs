//! From the changes in the last windows to the change that is still to come.

use rarefy::Precision;
use serde::{Deserialize, Serialize};

use super::scales::{QUANTITIES, Quantities, Scales};
use crate::planar;

/// The windows that an estimate needs.
pub const WINDOWS: usize = 3;
/// What is to come is taken as at least this many times the last change.
const LEAST_FACTOR: f64 = 2.0;
/// The round-off in a window is taken as one ulp for each step, and this many; and the rounding of an f of 32 bits.
const ULPS: f64 = 1024.0;
/// A sweep stops at 1e-14 of the density. So changes that have ceased to fall are noise up to this many times that.
const SWEEP_NOISE: f64 = 64.0;

/// Changes have stalled if they keep this fraction of their size over `WINDOWS` windows, in which the time doubles.
const STALLED: f64 = 0.8;

/// What happened in one window.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Change {
    pub duration: f64,
    pub steps: u64,
    /// In the units of the `Scales` at its end.
    #[serde(deserialize_with = "planar::list")]
    pub relative: Quantities,
    /// The relative change of the whole mass, in which no sound wave hides a drift.
    pub mass: f64,
}

impl Change {
    pub fn largest(&self) -> f64 {
        self.relative.into_iter().fold(0.0, f64::max)
    }

    fn round_off(&self, precision: Precision) -> f64 {
        let of_f = if precision == Precision::Single { f64::from(f32::EPSILON) / 2.0 } else { 0.0 };
        f64::EPSILON * (ULPS + self.steps as f64) + of_f
    }
}

/// The level above round-off at which the changes have ceased to fall, if they have.
pub fn stalled_level(changes: &[Change], precision: Precision) -> Option<f64> {
    let changes: &[Change; 2 * WINDOWS] = changes.last_chunk()?;
    let level = |windows: &[Change]| windows.iter().map(Change::largest).fold(0.0, f64::max);
    let (early, late) = (level(&changes[..WINDOWS]), level(&changes[WINDOWS..]));
    (late >= STALLED * early && late > SWEEP_NOISE * changes.last()?.round_off(precision)).then_some(late)
}

/// The sum d r/(1 − r) of all changes to come, if they go on falling by r, the worse of their last two ratios.
/// A mode of time τ changes by only W/τ of itself in a window W, and may hide under a faster one. So the factor is
/// at least `time_ratio`, which is τ/W.
fn tail([first, second, third]: [f64; WINDOWS], time_ratio: f64) -> Option<f64> {
    let ratio = (second / first).max(third / second);
    (ratio < 1.0).then(|| ratio * second * (ratio / (1.0 - ratio)).max(time_ratio).max(LEAST_FACTOR))
}

/// The largest error of any quantity over its range, if there is a bound. `peak` is the largest amplitude so far.
pub fn remaining_error(
    changes: &[Change],
    scales: &Scales,
    peak: f64,
    tolerance: f64,
    precision: Precision,
) -> Option<f64> {
    let changes: [Change; WINDOWS] = *changes.last_chunk()?;
    let (last, amplitude) = (changes[WINDOWS - 1], scales.amplitude());
    let round_off = last.round_off(precision);
    // A flow that decays to a uniform state loses its ranges along with its error.
    let is_uniform = !scales.is_driven && amplitude <= (tolerance * peak).max(round_off);
    let ranges = if is_uniform { [peak; QUANTITIES] } else { scales.ranges() };
    // Changes within round-off prove nothing while the slowest mode could make no larger ones.
    let time_ratio = scales.relaxation_time.min(scales.transit_time) / last.duration;
    let is_trusted =
        |noise: f64| is_uniform || time_ratio <= 1.0 || noise * time_ratio <= tolerance * amplitude;

    let error = |series: [f64; WINDOWS], range: f64| {
        let noise = if series[2] > 0.5 * series[1] { SWEEP_NOISE * round_off } else { round_off };
        if series[1].max(series[2]) <= noise {
            return is_trusted(noise).then_some(0.0);
        }
        Some(tail(series, scales.relaxation_time / last.duration)? / range).filter(|error| error.is_finite())
    };
    let mut worst = if scales.can_fill { error(changes.map(|change| change.mass), ranges[0])? } else { 0.0 };
    for k in 0..QUANTITIES {
        worst = worst.max(error(changes.map(|change| change.relative[k]), ranges[k])?);
    }
    Some(worst)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The estimate over the true error, after windows that grow by a quarter up to `time`.
    fn safety(error: impl Fn(f64) -> f64, time: f64, slowest: f64) -> Option<f64> {
        let at = |back: i32| error(time * 0.8_f64.powi(back));
        let changes = [2, 1, 0].map(|back| (at(back + 1) - at(back)).abs());
        Some(tail(changes, slowest / (0.2 * time))? / error(time))
    }

    #[test]
    fn the_tail_bounds_exponentials_and_power_laws() {
        for time in [0.1, 1.0, 3.0, 10.0, 30.0] {
            assert!(safety(|t| (-t).exp(), time, 0.0).map_or(time < 3.0, |safety| safety >= 1.0));
            for power in [0.1, 0.5, 1.0, 3.0] {
                assert!(safety(|t| t.powf(-power), time, 0.0).unwrap() > 0.999);
            }
        }
    }

    #[test]
    fn a_slow_mode_under_a_fast_one_is_covered() {
        for time in [3.0, 10.0, 14.0] {
            assert!(safety(|t| (-t).exp() + 1e-2 * (-t / 1e4).exp(), time, 1e4).unwrap() >= 1.0);
        }
    }

    #[test]
    fn growth_and_drift_have_no_bound() {
        assert_eq!(safety(|t| 1e9 - t.sqrt(), 10.0, 0.0), None);
        assert_eq!(safety(|t| 1.0 - 1e-9 * t, 10.0, 0.0), None);
        assert_eq!(tail([1e-6; 3], 0.0), None);
    }
}
