//! The response of a sweep to a change of its incoming traces. The equation is linear, so the change is swept in by
//! itself, and only as far as it reaches.

use super::lines::{Line, upwind_lines};
use super::sweep::Sweep;
use super::traces::{Incoming, Outgoing};
use crate::distribution::{PhaseSpace, add_scaled};
use crate::fluid::AXES;
use crate::runtime::simd::{Pack, packs_of};
use crate::space::RunValues;

/// A change is followed until no velocity's part of it exceeds this fraction of the density. In 1D that costs next
/// to nothing, so it goes on to round-off.
pub(super) fn tolerance(phase: PhaseSpace) -> f64 {
    if phase.block().dimensions == 1 { 1e-15 } else { 1e-14 }
}

/// For each axis, the changes on the faces that the pass has reached, and which of them are not zero.
#[derive(Default)]
struct Front<'a> {
    changes: [&'a mut [Pack]; AXES],
    pending: [&'a mut [bool]; AXES],
}

/// Adds the response to the pending changes to `values` and to the outgoing traces, and notes the `touched` cells.
pub(super) fn propagate(
    sweep: Sweep,
    incoming: &mut [Incoming],
    outgoing: &mut [Outgoing],
    values: &mut [Pack],
    touched: &mut [bool],
) {
    let (block, group, mut front) = (sweep.phase.block(), sweep.group, Front::default());
    for (axis, sides) in incoming.chunks_exact_mut(2).enumerate().take(block.dimensions) {
        let Incoming { change, pending, .. } = &mut sides[group.entry(axis).end];
        (front.changes[axis], front.pending[axis]) = (change, pending);
    }
    for line in upwind_lines(block, group) {
        front.cross(sweep, &line, values, touched);
    }
    let face_size = sweep.phase.space.element.face_unknowns * group.size;
    for axis in 0..block.dimensions {
        let exit = &mut outgoing[group.entry(axis).opposite().side()];
        for (face, pending) in front.pending[axis].iter_mut().enumerate().filter(|(_, pending)| **pending) {
            let packs = packs_of(face_size, face..face + 1);
            add_scaled(block.isa, &mut exit.values[packs.clone()], 1.0, &front.changes[axis][packs.clone()]);
            front.changes[axis][packs].fill(Pack::ZERO);
            (*pending, exit.has_changed[face]) = (false, true);
        }
    }
}

impl Front<'_> {
    fn cross(&mut self, sweep: Sweep, line: &Line, values: &mut [Pack], touched: &mut [bool]) {
        let (space, equation, group) = (sweep.phase.space, sweep.equation, sweep.group);
        let (nx, axes) = (space.block.cells[0], 0..space.block.dimensions);
        // Beyond so many cells, a change can only arrive along x.
        let pending_cells = axes.clone().skip(1).filter_map(|axis| {
            let mut flags = self.pending[axis][line.faces(axis, &(0..nx))].iter();
            let last = if group.octant[0] == 1 {
                flags.rposition(|&flag| flag)
            } else {
                flags.position(|&flag| flag)
            };
            last.map(|column| group.in_order(0, nx, column) + 1)
        });
        let pending_cells = pending_cells.max().unwrap_or(0);
        for passed in 0..nx {
            let column = group.in_order(0, nx, passed);
            let (columns, cell) = (column..column + 1, line.first_cell + column);
            if !axes.clone().any(|axis| self.pending[axis][line.faces(axis, &columns).start]) {
                if passed >= pending_cells { break } else { continue }
            }
            let mut faces =
                line.traces(&mut self.changes, space.element.face_unknowns * group.size, &columns);
            let went_on = if equation.activity.cells[cell] {
                let (cells, negligible) = (
                    &mut values[packs_of(group.size, space.unknowns_of(cell))],
                    tolerance(sweep.phase) * equation.densities[cell],
                );
                space.discretisation.add_response(
                    &sweep.run(cell..cell + 1),
                    RunValues { cells, faces },
                    negligible,
                )
            } else {
                faces.iter_mut().for_each(|face| face.fill(Pack::ZERO));
                false
            };
            touched[cell] |= went_on;
            axes.clone().for_each(|axis| self.pending[axis][line.faces(axis, &columns).start] = went_on);
        }
    }
}
