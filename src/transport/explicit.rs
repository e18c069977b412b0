//! Explicit streaming, for the IMEX baselines.

use super::edge::{copy_line_means, copy_traces};
use super::{Domain, Stream, Transport};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::field::{Field, packs_of};
use crate::numerics::space::with_shape;
use crate::simd::{Lanes, Pack, dispatch};
use crate::velocity::Group;
use crate::workers::for_each_part;

impl Transport {
    /// `out = factor × v·A field`, without moments. `scales` are the cells' densities.
    pub async fn stream(
        &mut self,
        domain: Domain<'_>,
        scales: &[f64],
        factor: f64,
        field: &Field,
        out: &mut Field,
    ) -> Result<()> {
        let Domain { space, grid, .. } = domain;
        self.guess_inflow(domain, field);
        self.admit_reservoirs(domain);
        for (index, group) in grid.groups.iter().enumerate() {
            let (values, size) = (&field.parts[index].values, grid.distributions * group.len());
            for axis in 0..space.dimensions {
                let (inflow, outflow) =
                    (&mut self.streams[index].inflow[axis], &mut self.outflows[index][axis]);
                copy_traces(domain, group, group.exit(axis), values, &mut outflow.values);
                outflow.moved.fill(true);
                inflow.change.fill(Pack::ZERO);
                for (row, face) in inflow.values.chunks_exact_mut(space.lines * size).enumerate() {
                    if domain.boundaries.side(group.entry(axis))[row] == Boundary::Outflow {
                        let cell = space.on_side(group.entry(axis), row).0;
                        copy_line_means(
                            domain,
                            axis,
                            &values[packs_of(space.nodes * size, cell..cell + 1)],
                            face,
                        );
                    }
                }
            }
        }
        self.exchange_outflows(domain).await?;
        self.derive_inflows(domain, scales);
        let streams = &self.streams;
        for_each_part!(domain.workers, (out.parts, 1), |index, out| {
            let (stream, group, values, out) =
                (&streams[index], &grid.groups[index], &field.parts[index].values, &mut out[0].values);
            for axis in 0..space.dimensions {
                with_shape!(space, NX, _NY => dispatch!(space.isa, V => stream.differentiate::<V, NX>(domain, group, axis, factor, values, out)));
            }
        });
        Ok(())
    }
}

impl Stream {
    /// Writes the part along x, or adds that along y.
    #[inline(always)]
    fn differentiate<V: Lanes, const N: usize>(
        &self,
        domain: Domain,
        group: &Group,
        axis: usize,
        factor: f64,
        values: &[Pack],
        out: &mut [Pack],
    ) {
        let Domain { space, grid, .. } = domain;
        let (size, heading, basis) = (grid.distributions * group.len(), group.heading[axis], &space.basis);
        let (velocities, rows) =
            (&grid.axes[0].velocities[group.packs.clone()], &grid.axes[1].slots[group.rows.clone()]);
        for cell in 0..space.cell_count {
            let (along, across) = (space.place(cell)[axis], space.place(cell)[1 - axis]);
            let scale = 2.0 * factor * space.inverse_widths[axis][along];
            for line in 0..space.lines {
                let entering = if along == (1 - heading) * (space.cells[axis] - 1) {
                    &self.inflow[axis].values[(across * space.lines + line) * size..][..size]
                } else {
                    let upstream =
                        if heading == 1 { cell - space.step(axis) } else { cell + space.step(axis) };
                    &values[space.end_node(axis, upstream, heading, line) * size..][..size]
                };
                let mut starts = [0; N];
                for a in 0..N {
                    starts[a] = (cell * space.nodes
                        + space.node_on_line(axis, line, if heading == 1 { a } else { N - 1 - a }))
                        * size;
                }
                let mut at = 0;
                for _ in 0..grid.distributions {
                    for vx in velocities {
                        for row in rows {
                            let speed =
                                if axis == 0 { V::load(vx) } else { V::splat(row.velocity) }.abs() * scale;
                            for a in 0..N {
                                let mut sum = V::load(&entering[at]) * -basis.lift[0][a];
                                for b in 0..N {
                                    sum = V::load(&values[starts[b] + at])
                                        .mul_add(V::splat(basis.upwind[a][b]), sum);
                                }
                                let out = &mut out[starts[a] + at];
                                *out = sum
                                    .mul_add(speed, if axis == 0 { V::zero() } else { V::load(out) })
                                    .pack();
                            }
                            at += 1;
                        }
                    }
                }
            }
        }
    }
}
