//! How dense a cell is: w = 1/(1 + 4 n² λ/Δx), which is 1 in the continuum and 0 in free-molecular flow.

use crate::space::Element;

/// With 2, order 3 is unstable; with 8, finite volumes at a Courant number of 1 are.
const STABILITY: f64 = 4.0;

/// (1 − w)/w, in a cell with the Knudsen number λ/Δx.
#[inline(always)]
pub(super) fn kinetic_ratio(element: &Element, knudsen: f64) -> f64 {
    STABILITY * (element.order * element.order) as f64 * knudsen
}

#[inline(always)]
pub(super) fn weight(element: &Element, knudsen: f64) -> f64 {
    1.0 / (1.0 + kinetic_ratio(element, knudsen))
}
