//! The scaling limiter of Zhang and Shu (2010), which keeps states admissible.

use super::slopes::{larger, smaller};
use crate::state::Conserved;

/// A state that has to move keeps at least this share. Nearer to a vacuum, its velocity would have no bound.
const LEAST_SHARE: f64 = 1e-3;

/// Moves all of a cell's nodes toward `safe(node)`, just so far that each [keeps](Conserved::keeps) `share` of it.
/// The result is continuous in the data, so a steady flow does not flicker. Returns whether any had to move.
#[inline(always)]
pub(crate) fn pull_toward(nodes: &mut [Conserved], share: f64, safe: impl Fn(usize) -> Conserved) -> bool {
    if nodes.iter().enumerate().fold(true, |all, (k, node)| all & node.keeps(share, safe(k))) {
        return false;
    }
    let share = larger(share, LEAST_SHARE);
    let scale =
        nodes.iter().enumerate().map(|(k, node)| admissible_scale(*node, share, safe(k))).fold(1.0, smaller);
    for (k, node) in nodes.iter_mut().enumerate() {
        *node = if scale > 0.0 { safe(k) + (*node - safe(k)) * scale } else { safe(k) };
    }
    true
}

/// Moves them by halves until each has `share` of the density and the temperature, which leaves a margin. The paper's
/// schemes need one, as they have no fallback for a cell mean.
#[inline(always)]
pub(crate) fn halve_toward(nodes: &mut [Conserved], share: f64, safe: Conserved) -> bool {
    let [density, heat] = [safe[0], safe.specific_heat_content()].map(|value| share * value);
    for halvings in 0..f64::MANTISSA_DIGITS {
        if nodes
            .iter()
            .fold(true, |all, node| all & (node[0] > density) & (node.specific_heat_content() > heat))
        {
            return halvings > 0;
        }
        nodes.iter_mut().for_each(|node| *node = (*node + safe) * 0.5);
    }
    nodes.fill(safe);
    true
}

/// The greatest t up to 1 at which `safe` + t (`node` − `safe`) keeps `share`; 0 for a node that is not finite.
///
/// In the frame of `safe` and over its values, the density is 1 + t r and the energy 1 + t η. The internal energy
/// is that less t² k/(1 + t r). So the bounds on the temperature and on the pressure are quadratics in t.
#[cold]
fn admissible_scale(node: Conserved, share: f64, safe: Conserved) -> f64 {
    let (change, heat) = ((node - safe) * (1.0 / safe[0]), safe.specific_heat_content());
    let (r, [ux, uy]) = (change[0], [safe[1] / safe[0], safe[2] / safe[0]]);
    let (x, y) = (change[1] - ux * r, change[2] - uy * r);
    let eta = (change[3] - (ux * (x + 0.5 * ux * r) + uy * (y + 0.5 * uy * r))) / heat;
    let (k, room) = (0.5 * (x * x + y * y) / heat, 1.0 - share);
    if !(r + eta + k).is_finite() {
        return 0.0;
    }
    // Of a t² + b t + room.
    let first_root = |a: f64, b: f64| room / larger(0.5 * ((b * b - 4.0 * a * room).sqrt() - b), room);
    let by_temperature = first_root(r * (eta - share * r) - k, r + eta - 2.0 * share * r);
    let by_pressure = first_root(r * eta - k, r + eta - share * r);
    smaller(room / larger(-r, room), larger(by_temperature, by_pressure))
}
