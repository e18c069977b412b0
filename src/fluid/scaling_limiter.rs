//! The scaling limiter of Zhang and Shu (2010), which keeps states admissible.

use super::state::State;
use crate::runtime::simd::{larger, smaller};

/// A state that has to move keeps at least this fraction. Nearer to a vacuum, its velocity would have no bound.
const LEAST_FRACTION: f64 = 1e-3;

/// Scales all of a cell's `values` toward `safe(k)`, just so far that each [keeps](State::keeps) `fraction` of it.
/// The result is continuous in the data, so a steady flow does not flicker. Returns whether any had to move.
#[inline(always)]
pub(crate) fn scale_toward<const N: usize>(
    values: &mut [State<N>],
    fraction: f64,
    safe: impl Fn(usize) -> State<N>,
) -> bool {
    let Some(scale) = scale_to_keep(values, fraction, &safe) else { return false };
    for (k, value) in values.iter_mut().enumerate() {
        *value = scaled(*value, scale, safe(k));
    }
    true
}

/// The factor of [`scale_toward`], if any value has to move.
#[inline(always)]
pub(crate) fn scale_to_keep<const N: usize>(
    values: &[State<N>],
    fraction: f64,
    safe: impl Fn(usize) -> State<N>,
) -> Option<f64> {
    let mut is_admissible = true;
    for (k, value) in values.iter().enumerate() {
        is_admissible &= value.keeps(fraction, safe(k));
    }
    if is_admissible {
        return None;
    }
    let fraction = larger(fraction, LEAST_FRACTION);
    let scales = values.iter().enumerate().map(|(k, value)| admissible_scale(*value, fraction, safe(k)));
    Some(scales.fold(1.0, smaller))
}

/// A scale of zero hides a value that is not finite.
#[inline(always)]
pub(crate) fn scaled<const N: usize>(value: State<N>, scale: f64, safe: State<N>) -> State<N> {
    if scale > 0.0 { safe + (value - safe) * scale } else { safe }
}

/// Scales them by halves until each has `fraction` of the density and the temperature, which leaves a margin. The
/// paper's schemes need one, as they have no fallback for a cell mean.
#[inline(always)]
pub(crate) fn halve_toward(values: &mut [State], fraction: f64, safe: State) -> bool {
    let [density, energy] = [safe.density(), safe.specific_internal_energy()].map(|value| fraction * value);
    let keeps = |value: &State| (value.density() > density) & (value.specific_internal_energy() > energy);
    for halvings in 0..f64::MANTISSA_DIGITS {
        if values.iter().fold(true, |all, value| all & keeps(value)) {
            return halvings > 0;
        }
        values.iter_mut().for_each(|value| *value = (*value + safe) * 0.5);
    }
    values.fill(safe);
    true
}

/// The greatest t up to 1 at which `safe` + t (`value` − `safe`) keeps `fraction`; 0 for a value that is not finite.
///
/// In the frame of `safe` and over its values, the density is 1 + t r and the energy 1 + t η. The internal energy
/// is that less t² k/(1 + t r). So the bounds on the temperature and on the pressure are quadratics in t.
#[cold]
fn admissible_scale<const N: usize>(value: State<N>, fraction: f64, safe: State<N>) -> f64 {
    let (change, energy) = ((value - safe) * (1.0 / safe.density()), safe.specific_internal_energy());
    let (r, u) = (change.density(), safe.map(|variable| variable / safe.density()));
    let impulse = change - u * r;
    let eta = (change.energy() - u.dot(impulse + u * 0.5 * r)) / energy;
    let (k, room) = (0.5 * impulse.dot(impulse) / energy, 1.0 - fraction);
    if !(r + eta + k).is_finite() {
        return 0.0;
    }
    // Of a t² + b t + room.
    let first_root = |a: f64, b: f64| room / larger(0.5 * ((b * b - 4.0 * a * room).sqrt() - b), room);
    let by_temperature = first_root(r * (eta - fraction * r) - k, r + eta - 2.0 * fraction * r);
    let by_pressure = first_root(r * eta - k, r + eta - fraction * r);
    smaller(room / larger(-r, room), larger(by_temperature, by_pressure))
}
