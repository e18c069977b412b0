//! The explicit operator v·∇, for the IMEX schemes.

use super::lines::upwind_lines;
use super::section::traces_at;
use super::traces::{Traces, combine, start_fronts, take_traces};
use crate::distribution::{Field, PhaseSpace};
use crate::problem::law::Ghost;
use crate::runtime::simd::packs_of;
use crate::runtime::threads::for_each_chunk;
use crate::space::{Operator, Run, RunValues};

/// Sets the outgoing traces, and the incoming ones of zero gradient, from a field.
pub(super) fn take_outgoing(phase: PhaseSpace, field: &Field, traces: &mut Traces) {
    let (space, element) = (phase.space, &phase.space.element);
    for (index, (group, part)) in phase.grid.groups.iter().zip(&field.parts).enumerate() {
        for (patch, outgoing) in space.block.patches.iter().zip(&mut traces.outgoing[index]) {
            take_traces(phase, group, patch, &part.values, &mut outgoing.values);
            outgoing.has_changed.fill(true);
        }
        for face in space.block.faces_with(Ghost::ZeroGradient).filter(|face| !group.leaves_by(face.normal)) {
            let cell = &part.values[packs_of(group.size, space.unknowns_of(face.cell))];
            let packs = packs_of(element.face_unknowns * group.size, face.number..face.number + 1);
            combine(
                phase,
                &element.normal_means[face.normal.axis],
                cell,
                &mut traces.incoming[index][face.patch].values[packs],
            );
        }
    }
}

pub(super) fn differentiate(
    phase: PhaseSpace,
    factor: f64,
    field: &Field,
    traces: &mut Traces,
    out: &mut Field,
) {
    let (PhaseSpace { space, grid, .. }, block) = (phase, phase.block());
    let (operator, columns) = (Operator { a: 0.0, collision_rates: &[], tau: factor }, 0..block.cells[0]);
    for_each_chunk!(phase.threads, (traces.outgoing, 1; out.parts, 1), |index, outgoing, out| {
        let group = &grid.groups[index];
        let mut fronts = start_fronts(space, group, &traces.incoming[index], &mut outgoing[0]);
        for line in upwind_lines(block, group) {
            let run = Run { block, grid, group, operator, cells: line.cells(&columns), ahead: [&[]; 2] };
            let packs = packs_of(space.element.unknowns * group.size, run.cells.clone());
            let faces = traces_at(&mut fronts, &line, &columns, space.element.face_unknowns * group.size);
            let values = RunValues { cells: &mut out[0].values[packs.clone()], faces };
            space.nodal_kernels().differentiate(&run, &field.parts[index].values[packs], values);
        }
    });
}
