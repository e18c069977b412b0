//! Checks a host's step before it is trusted.
//!
//! The probe is a jump between two uniform states. Whatever the scheme and the mesh, the cells around it must
//! gain the difference of the two Euler fluxes. Each cell's gain in a uniform gas is subtracted, which takes out
//! gravity and the like, and the step is so short that the host's boundaries are not felt.

mod bench;
mod checks;
mod diagnosis;

use bench::{Bench, ReduceMax, STRAIGHT};
use checks::Probe;

use super::Host;
use crate::config::Config;
use crate::error::{Error, Result};

const VARIABLES: [&str; 4] = ["density", "x momentum", "y momentum", "energy"];

/// Returns warnings, or an error that names the fault. Every block makes the same calls, whatever it finds.
pub(crate) fn self_test(
    config: &Config,
    host: &mut dyn Host,
    time: f64,
    reduce_max: &mut ReduceMax,
) -> Result<Vec<String>> {
    // A block without cells takes the dimensions of the others, after hearing of any that refuse the test.
    bench::agree(Ok(()), reduce_max)?;
    let has_cells = config.mesh.cell_count() > 0;
    let mut dimensions = [if has_cells { config.mesh.dimensions() as f64 } else { 1.0 }];
    reduce_max(&mut dimensions)?;
    let idle = (!has_cells).then(|| config.idle_in(dimensions[0] as usize)).transpose()?;
    let mut bench = Bench::new(idle.as_ref().unwrap_or(config), host, time, reduce_max)?;
    let verdict = examine(&mut bench);
    bench.close(verdict).map_err(|error| Error::new(error.kind(), format!("self-test: {error}")))
}

/// In place of [`self_test`], on a block that cannot take it. The others end with the same kind of error.
pub(crate) fn refuse_self_test(error: Error, reduce_max: &mut ReduceMax) -> Error {
    bench::agree(Err(error.clone()), reduce_max).err().unwrap_or(error)
}

fn examine(bench: &mut Bench) -> Result<Vec<String>> {
    let finding = checks::identify(bench, STRAIGHT, Probe::USUAL)?;
    diagnosis::explain(bench, finding)?;

    let mut warnings = Vec::new();
    for axis in 0..bench.config.mesh.dimensions() {
        let outcome = checks::bookkeeping(bench, axis);
        bench.agree(outcome)?;
        if !bench.on_any_block(bench.line(axis).is_some())? {
            let (name, needed) = (["x", "y"][axis], bench.shortest_line());
            warnings
                .push(format!("self-test: {name} was not checked, which takes a block of {needed} cells"));
        }
        warnings.extend(checks::stage_fluxes(bench, axis));
        warnings.extend(checks::scale_dependence(bench, axis));
        warnings.extend(checks::smearing(bench, axis));
    }
    Ok(warnings)
}
