//! Whether a flow is too weak for single precision.
//!
//! Rounding f adds noise of about 1e-7 of the pressure to every flux, and in a fast stream (u/√θ)³ times that to the
//! heat flux. The stress and the heat flux of a flow are its relative amplitude times the pressure, and in dense gas
//! times λ/L too.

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
    let speed_ratio = history.extent.speed_ratio();
    let signal = history.amplitude / speed_ratio.max(1.0).powi(3);
    (signal < WEAKEST || (is_viscous && signal * knudsen < WEAKEST_VISCOUS)).then(|| {
        let (fault, stream) = match speed_ratio > 1.0 {
            true => ("weak", format!(", in a stream at {speed_ratio:.1} times √(RT)")),
            false => ("slow", String::new()),
        };
        format!(
            "the flow is too {fault} for single precision: it varies by {:.0e} of its state at a Knudsen number of \
             {knudsen:.0e}{stream}, so rounding may change its stresses and heat fluxes by 1% or more; set \
             velocity.precision = \"double\"",
            history.amplitude
        )
    })
}
