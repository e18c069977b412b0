//! Whether a flow is too weak for single precision.
//!
//! Rounding f adds noise of about 1e-7 of the pressure to every flux. The stress and the heat flux of a flow are its
//! relative amplitude times the pressure, and in dense gas times λ/L too.

use super::answer::Answer;

/// The amplitude, and the amplitude times λ/L, at which the loads in Couette flow are about 1% off.
const WEAKEST: f64 = 5e-5;
const WEAKEST_VISCOUS: f64 = 2e-6;

pub(super) fn too_coarse(answer: &Answer) -> Option<String> {
    let (block, history) = (answer.block(), answer.history);
    let length = history.extent.lengths()[..block.dimensions].iter().copied().fold(f64::MAX, f64::min);
    let longest_path = (0..block.cell_count).map(|cell| answer.mean_free_path(cell)).fold(0.0, f64::max);
    let knudsen = longest_path / length;
    // The gas's own friction matters only once it has had time to cross a cell.
    let has_diffused = |cell: usize| {
        answer.mean_free_path(cell) * answer.sound_speed(cell) * answer.duration
            > block.smallest_width(cell).powi(2)
    };
    let is_viscous = (0..block.cell_count).any(has_diffused);
    (history.amplitude < WEAKEST || (is_viscous && history.amplitude * knudsen < WEAKEST_VISCOUS)).then(|| {
        format!(
            "the flow is too slow for single precision: it varies by {:.0e} of its state at a Knudsen number of \
             {knudsen:.0e}, so rounding may change its stresses and heat fluxes by 1% or more; set \
             velocity.precision = \"double\"",
            history.amplitude
        )
    })
}
