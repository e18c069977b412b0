//! The yardsticks of `cargo bench`. They are no part of the interface.

use super::Solver;
use crate::simd::{Isa, LANES, Lanes, dispatch, try_packs, with_subnormals_flushed};

/// One sweep of f with its moments, and no collision term, into the solver's scratch.
pub fn bare_sweep(solver: &mut Solver) {
    if let Some(engine) = &mut solver.engine
        && let Some(kinetics) = &mut engine.kinetics
    {
        let sweep = crate::scheme::bare_sweep(&engine.setting, kinetics, &engine.work);
        let _ = with_subnormals_flushed(|| engine.setting.link.run(sweep, &mut None));
    }
}

/// Returns work that reads and writes every number of an array once, allocated as f is.
pub fn pass_in_place(numbers: usize) -> crate::Result<impl FnMut()> {
    let (isa, mut packs) = (Isa::new(crate::Simd::Auto)?, try_packs(numbers / LANES)?);
    Ok(move || {
        dispatch!(isa, V => {
            for pack in std::hint::black_box(&mut packs) {
                *pack = (V::load(pack) + 1.0).pack();
            }
        })
    })
}
