//! Long vectors. Those that are kept in numbers have 32 bits, and all arithmetic has 64.

use crate::runtime::error::Result;
use crate::runtime::memory::collected;
use crate::runtime::simd::{Isa, LANES, widen};

pub(super) fn rounded(values: impl Iterator<Item = f64>) -> Result<Vec<f32>> {
    collected(values.map(|value| value as f32))
}

/// Over this block.
pub(super) fn dot<T: Copy + Into<f64>>(isa: Isa, stored: &[f32], values: &[T]) -> f64 {
    let ((stored, rest), (values, others)) = (stored.as_chunks::<LANES>(), values.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    widen!(isa, {
        for (a, b) in stored.iter().zip(values) {
            for k in 0..LANES {
                sums[k] += f64::from(a[k]) * b[k].into();
            }
        }
    });
    sums.into_iter().chain(rest.iter().zip(others).map(|(a, b)| f64::from(*a) * (*b).into())).sum()
}

/// `out += weight × stored`.
pub(super) fn add_stored(isa: Isa, out: &mut [f64], weight: f64, stored: &[f32]) {
    widen!(isa, {
        for (out, value) in out.iter_mut().zip(stored) {
            *out += weight * f64::from(*value);
        }
    })
}

pub(super) fn square(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}
