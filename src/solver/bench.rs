//! The yardsticks of `cargo bench`. They are no part of the interface.

use super::Solver;
use crate::simd::{Isa, with_subnormals_flushed};

/// One sweep of f with its moments, and no collision term, into the solver's scratch.
pub fn bare_sweep(solver: &mut Solver) {
    if let Some(engine) = &mut solver.engine
        && let Some(kinetics) = &mut engine.kinetics
    {
        let sweep = crate::scheme::bare_sweep(&engine.setting, kinetics, &engine.work);
        let _ = with_subnormals_flushed(|| engine.setting.link.run(sweep, &mut None));
    }
}

/// Reads and writes every number once, with wide registers.
pub fn pass_in_place(numbers: &mut [f64]) {
    if let Ok(isa) = Isa::new(crate::Simd::Auto) {
        isa.widen(|| {
            std::hint::black_box(numbers).iter_mut().for_each(|number| *number *= 1.0 + f64::EPSILON)
        });
    }
}
