//! The yardsticks of `cargo bench`. They are no part of the interface.

use super::engine::Engine;
use super::handle::Solver;
use crate::runtime::error::Result;
use crate::runtime::simd::{Isa, LANES, Lanes, Simd, dispatch, try_packs, with_subnormals_flushed};

/// One sweep of f with its moments, and no collision term, into the solver's scratch. It needs a step before it.
pub fn bare_sweep(solver: &mut Solver) {
    if let Ok(Engine { context, solution, import, result, .. }) = solver.engine_mut()
        && let Some(integrator) = &mut solution.integrator
    {
        // Any positive rates serve.
        let sweep = integrator.bare_sweep(context, &result.relaxation_times, &import.start.densities);
        let _ = with_subnormals_flushed(|| context.link().run(sweep, &mut None));
    }
}

/// Returns work that reads and writes every number of an array once, allocated as f is.
pub fn pass_in_place(numbers: usize) -> Result<impl FnMut()> {
    let (isa, mut packs) = (Isa::new(Simd::Auto)?, try_packs(numbers / LANES)?);
    Ok(move || {
        dispatch!(isa, V => {
            for pack in std::hint::black_box(&mut packs) {
                *pack = (V::load(pack) + 1.0).pack();
            }
        })
    })
}
