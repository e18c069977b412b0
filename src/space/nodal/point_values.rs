//! The scaling limiters of cells whose unknowns are values at points.

use crate::fluid::{self, State};
use crate::runtime::simd::{Isa, Lanes, Pack, dispatch, widen};
use crate::space::discretisation::Floor;
use crate::space::element::Element;
use crate::velocity::Group;

pub(super) fn scale_toward(isa: Isa, element: &Element, values: &mut [State], fraction: f64, safe: &[State]) {
    widen!(isa, {
        for (values, safe) in
            values.chunks_exact_mut(element.unknowns).zip(safe.chunks_exact(element.unknowns))
        {
            fluid::scale_toward(values, fraction, |point| safe[point]);
        }
    });
}

pub(super) fn scale_toward_means(
    isa: Isa,
    element: &Element,
    values: &mut [State],
    fractions: &[f64],
    means: &[State],
) {
    widen!(isa, {
        for ((values, fraction), mean) in values.chunks_exact_mut(element.unknowns).zip(fractions).zip(means)
        {
            fluid::scale_toward(values, *fraction, |_| *mean);
        }
    });
}

pub(super) fn find_negative(
    isa: Isa,
    element: &Element,
    group: &Group,
    f: &[Pack],
    floor: f64,
    densities: &[f64],
    found: &mut [bool],
) {
    let (length, size) = (group.len(), group.size);
    dispatch!(isa, V => {
        let mut points = f.chunks_exact(size);
        for (density, found) in densities.iter().zip(found) {
            let mut least = V::zero();
            for point in points.by_ref().take(element.unknowns) {
                let mut least_here = V::zero();
                for value in &point[..length] {
                    least_here = least_here.min(V::load(value));
                }
                least = least.min(least_here);
            }
            *found = least.any_below(V::splat(floor * density));
        }
    });
}

/// f ← mean + t (f − mean), with t = mean/(mean − least). Each h is limited likewise, at the velocities where f is.
pub(super) fn restore_positivity(
    isa: Isa,
    element: &Element,
    group: &Group,
    floor: Floor,
    cell: &mut [Pack],
) {
    let (length, size) = (group.len(), group.size);
    dispatch!(isa, V => {
        let zero = V::zero();
        for first in 0..length {
            let (mut at, mut least_f) = (first, zero);
            while at < size {
                let (mut mean, mut least, mut most) = (zero, zero, zero);
                for (point, weight) in element.mean.iter().enumerate() {
                    let value = V::load(&cell[point * size + at]);
                    (mean, least, most) = (value.mul_add(V::splat(*weight), mean), least.min(value), most.max(value));
                }
                least_f = if at == first { least } else { least_f };
                if !least_f.any_below(V::splat(floor.value)) {
                    break;
                }
                let mean = if floor.lifts_means { mean.max(zero) } else { mean };
                let scale = zero.if_below(mean.abs(), mean / (mean - mean.if_below(zero, most, least)), zero);
                for point in 0..element.unknowns {
                    let value = V::load(&cell[point * size + at]);
                    let scaled = (value - mean).mul_add(scale, mean);
                    let scaled = mean.if_below(zero, scaled, scaled.max(zero));
                    cell[point * size + at] = least_f.if_below(V::splat(floor.value), scaled, value).pack();
                }
                at += length;
            }
        }
    });
}
