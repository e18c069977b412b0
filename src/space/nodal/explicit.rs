//! v·∇f in a run of cells, for explicit streaming. Along a line it is (2|v|/Δx) (U f − L₀ f_in), with the upwind
//! derivative U and the lift L₀.

use super::basis::Basis;
use super::cell::node_on_line;
use crate::runtime::simd::{Lanes, Pack};
use crate::space::run::{Run, RunValues};

#[inline(always)]
pub(super) fn differentiate<V: Lanes, const NX: usize, const NY: usize>(
    basis: &Basis,
    run: &Run,
    f: &[Pack],
    values: RunValues,
) {
    let RunValues { cells: out, faces: [x_face, y_faces, _] } = values;
    let (cell_size, face_size) = (NX * NY * run.group.size, NY * run.group.size);
    for passed in 0..run.cells.len() {
        let local = run.group.in_order(0, run.cells.len(), passed);
        let (f, out) = (&f[local * cell_size..][..cell_size], &mut out[local * cell_size..][..cell_size]);
        let cell = run.cells.start + local;
        along::<V, NX, 0>(basis, run, cell, f, x_face, out);
        if NY > 1 {
            along::<V, NX, 1>(basis, run, cell, f, &mut y_faces[local * face_size..][..face_size], out);
        }
    }
}

/// Writes the part along x, or adds that along y.
#[inline(always)]
fn along<V: Lanes, const N: usize, const AXIS: usize>(
    basis: &Basis,
    &Run { block, grid, group, operator, .. }: &Run,
    cell: usize,
    f: &[Pack],
    face: &mut [Pack],
    out: &mut [Pack],
) {
    let scale = 2.0 * operator.tau * block.inverse_widths[AXIS][cell];
    for (line, trace) in face.chunks_exact_mut(group.size).enumerate() {
        let mut starts = [0; N];
        for a in 0..N {
            starts[a] = node_on_line(N, AXIS, line, group.in_order(AXIS, N, a)) * group.size;
        }
        let mut at = 0;
        for _ in &grid.distributions {
            for vx in grid.velocities_of(group) {
                for row in grid.rows_of(group) {
                    let speed =
                        if AXIS == 0 { V::load(vx) } else { V::splat(row.velocity[AXIS]) }.abs() * scale;
                    let mut nodes = [V::zero(); N];
                    for a in 0..N {
                        nodes[a] = V::load(&f[starts[a] + at]);
                    }
                    for a in 0..N {
                        let mut sum = V::load(&trace[at]) * -basis.lift[0][a];
                        for b in 0..N {
                            sum = nodes[b].mul_add(V::splat(basis.upwind[a][b]), sum);
                        }
                        let out = &mut out[starts[a] + at];
                        *out = sum.mul_add(speed, if AXIS == 0 { V::zero() } else { V::load(out) }).pack();
                    }
                    trace[at] = nodes[N - 1].pack();
                    at += 1;
                }
            }
        }
    }
}
