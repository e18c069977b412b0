//! Checks a host's step before it is trusted.
//!
//! The probe is a jump between two uniform states. Whatever the scheme and the mesh, the cells around it must
//! gain the difference of the two Euler fluxes. Each cell's gain in a uniform gas is subtracted, which takes out
//! gravity and the like, and the step is so short that the host's boundaries are not felt.

mod bench;
mod checks;

use bench::{Bench, Order, ReduceMax, STRAIGHT};
use checks::Finding;

use super::Host;
use crate::config::Config;
use crate::error::{Error, ErrorKind, Result, fail};

const FIELDS: [&str; 4] = ["density", "momentum[0]", "momentum[1]", "energy"];
const VARIABLES: [&str; 4] = ["density", "x momentum", "y momentum", "energy"];

/// Returns warnings, or an error that names the fault. Every block makes the same calls, whatever it finds.
pub(crate) fn self_test(
    config: &Config,
    host: &mut dyn Host,
    time: f64,
    reduce_max: &mut ReduceMax,
) -> Result<Vec<String>> {
    let mut bench = Bench::new(config, host, time, reduce_max)?;
    let verdict = examine(&mut bench);
    bench.restore()?;
    verdict.map_err(|error| Error::new(error.kind(), format!("self-test: {error}")))
}

fn examine(bench: &mut Bench) -> Result<Vec<String>> {
    let gamma = bench.config.gas.gamma;
    match identify(bench, STRAIGHT)? {
        Finding::Euler => {}
        Finding::Gamma(found) => {
            fail!(
                Host,
                "the host's sound speed is that of gamma = {found:.4}, but the gas has gamma = {gamma:.4}"
            )
        }
        Finding::Speed(ratio) => fail!(
            Host,
            "the host moves gas {ratio:.4} times as far as it should; check that it advances by dt, \
             that its cell widths are those of the mesh, the kind of points, and the signs of the strides"
        ),
        Finding::Fault(error) => return Err(find_swap(bench)?.unwrap_or(error)),
    }

    let mut warnings = Vec::new();
    for axis in 0..bench.config.mesh.dimensions() {
        let outcome = checks::bookkeeping(bench, axis);
        bench.agree(outcome)?;
        if !bench.on_any_block(bench.line(axis).is_some())? {
            let (name, needed) = (["x", "y"][axis], bench.shortest_line());
            warnings
                .push(format!("self-test: {name} was not checked, which takes a block of {needed} cells"));
        }
        warnings.extend(checks::scale_dependence(bench, axis));
        warnings.extend(checks::smearing(bench, axis));
    }
    Ok(warnings)
}

/// What the host does when its arrays hold the variables in this order. All blocks get the worst finding.
fn identify(bench: &mut Bench, order: Order) -> Result<Finding> {
    if !bench.adopt(order)? {
        let message = "the host's state holds no gas; fill it in first, since it sets the scale of the test";
        return Ok(Finding::Fault(Error::new(ErrorKind::State, message)));
    }
    let findings: Vec<_> =
        (0..bench.config.mesh.dimensions()).map(|axis| checks::flux_law(bench, axis)).collect();
    let own = findings.into_iter().max_by_key(Finding::severity).unwrap_or(Finding::Euler);
    let mut worst = [f64::from(own.severity()), f64::MIN, f64::MIN];
    match own {
        Finding::Gamma(found) => worst[1] = found,
        Finding::Speed(ratio) => worst[2] = ratio,
        _ => {}
    }
    (bench.reduce_max)(&mut worst)?;
    let findings = [own, Finding::Euler, Finding::Gamma(worst[1]), Finding::Speed(worst[2])];
    let found = findings.into_iter().find(|finding| f64::from(finding.severity()) == worst[0]);
    Ok(found.unwrap_or_else(|| Finding::Fault(bench::failed_elsewhere())))
}

/// Looks for an order of the variables under which the host is an Euler solver after all.
fn find_swap(bench: &mut Bench) -> Result<Option<Error>> {
    if !bench.on_any_block(bench.line(0).or(bench.line(1)).is_some())? {
        return Ok(None);
    }
    let carries_y = bench.carries_y;
    let orders = (0..256).map(|code| [3, 2, 1, 0].map(|digit| code >> (2 * digit) & 3));
    let is_candidate = |order: &Order| {
        (0..4).all(|slot| order.contains(&slot)) && *order != STRAIGHT && (carries_y || order[2] == 2)
    };
    for order in orders.filter(is_candidate) {
        if matches!(identify(bench, order)?, Finding::Euler | Finding::Gamma(_)) {
            let moved = (0..4).filter(|&k| order[k] != k);
            let parts: Vec<_> = moved
                .map(|k| format!("its {} where the view has {}", VARIABLES[k], FIELDS[order[k]]))
                .collect();
            let transposed = order == [0, 2, 1, 3] && bench.config.mesh.dimensions() == 2;
            let hint = if transposed { ", or the strides of x and y are swapped" } else { "" };
            let message = format!("variables are swapped: the host keeps {}{hint}", parts.join(", and "));
            return Ok(Some(Error::new(ErrorKind::Host, message)));
        }
    }
    Ok(None)
}
