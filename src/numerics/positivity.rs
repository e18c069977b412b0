//! Pulling states back until they are a gas.

use crate::state::Conserved;

/// Moves all of a cell's nodes toward `safe(node)`, by halves, until each keeps `share` of its density and
/// temperature. Returns whether any had to move.
#[inline(always)]
pub(crate) fn pull_toward(nodes: &mut [Conserved], share: f64, safe: impl Fn(usize) -> Conserved) -> bool {
    let holds = |nodes: &[Conserved]| {
        nodes.iter().enumerate().fold(true, |all, (k, node)| all & node.keeps(share, safe(k)))
    };
    if holds(nodes) {
        return false;
    }
    for _ in 0..60 {
        nodes.iter_mut().enumerate().for_each(|(k, node)| *node = (*node + safe(k)) * 0.5);
        if holds(nodes) {
            return true;
        }
    }
    nodes.iter_mut().enumerate().for_each(|(k, node)| *node = safe(k));
    true
}
