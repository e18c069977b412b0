//! One implicit sweep of the whole block.
//!
//! Each group crosses the mesh once, a tile at a time: the tile's right-hand side is written, solved and
//! measured while it is in cache. Where the inflow depends on the outflow, it starts from a guess. The equation
//! is linear, so what the guess missed is swept in afterwards, only as far as it reaches.

use std::ops::Range;

use super::cell::{Flow, Run};
use super::edge::{Outflow, copy_line_means, copy_traces};
use super::positivity::dips_below_zero;
use super::{Domain, Stream, Transport};
use crate::boundary::Boundary;
use crate::error::{Result, fail};
use crate::field::{Activity, Field, Part, add_scaled, measure, moment_packs, packs_of};
use crate::simd::Pack;
use crate::workers::for_each_part;

/// Packs in a tile: with what is read to fill it, half of a first-level cache.
const TILE_PACKS: usize = 192;
/// Fast velocities in a periodic domain of a few cells need some hundreds.
const MAX_ROUNDS: usize = 5000;

/// A change of the inflow is followed until no velocity's part of it exceeds this share of the density. In 1D
/// that costs next to nothing, so it goes on to round-off.
pub(super) fn settled(domain: Domain) -> f64 {
    if domain.space.dimensions == 1 { 1e-15 } else { 1e-14 }
}

/// A run of nodes of one group, whose right-hand side is wanted.
pub(crate) struct Tile<'a> {
    pub group: usize,
    pub nodes: Range<usize>,
    pub values: &'a mut [Pack],
}

/// (1 + τ/ε + τ v·A) f = right-hand side.
pub(crate) struct Problem<'a> {
    pub tau: f64,
    /// τ/ε at each node.
    pub collisions: &'a [f64],
    /// The density of each cell, which tolerances are relative to.
    pub scales: &'a [f64],
    pub activity: &'a Activity,
    /// The field that `fill` reads.
    pub reads: &'a Field,
    pub fill: &'a (dyn Fn(Tile) + Sync),
}

impl Transport {
    /// Guesses the next sweep's inflow from a field. Without this, the guess is the last sweep's inflow.
    pub fn guess_inflow(&mut self, domain: Domain, field: &Field) {
        for ((group, stream), part) in domain.grid.groups.iter().zip(&mut self.streams).zip(&field.parts) {
            for (axis, inflow) in stream.inflow.iter_mut().enumerate().take(domain.space.dimensions) {
                copy_traces(domain, group, group.entry(axis), &part.values, &mut inflow.values);
            }
        }
    }

    /// Solves into `out`, whose earlier values `fill` may use, and measures it.
    pub async fn sweep(&mut self, domain: Domain<'_>, problem: &Problem<'_>, out: &mut Field) -> Result<()> {
        self.admit_reservoirs(domain);
        for_each_part!(
            domain.workers,
            (self.streams, 1; self.outflows, 1; out.parts, 1),
            |group, stream, outflow, part| {
                stream[0].cross(domain, problem, group, &mut outflow[0], &mut part[0])
            }
        );
        for round in 0.. {
            self.exchange_outflows(domain).await?;
            let mut unsettled = [f64::from(u8::from(self.derive_inflows(domain, problem.scales)))];
            domain.link.agree(Ok(()), &mut unsettled).await?;
            if unsettled[0] == 0.0 {
                break;
            } else if round == MAX_ROUNDS {
                fail!(
                    StepTooLarge,
                    "the inflow of a sweep did not settle: the fastest velocity circles the domain in one step"
                );
            }
            for_each_part!(domain.workers, (self.streams, 1; self.outflows, 1; out.parts, 1), |group, stream, outflow, part| {
                stream[0].correct(domain, problem, group, &mut outflow[0], &mut part[0].values)
            });
        }
        for_each_part!(domain.workers, (self.streams, 1; out.parts, 1), |group, stream, part| {
            for cell in 0..domain.space.cell_count {
                if std::mem::take(&mut stream[0].touched[cell]) {
                    stream[0].inspect(domain, problem.scales, group, cell..cell + 1, &mut part[0]);
                }
            }
        });
        Ok(())
    }
}

/// The place that is number `passed` of `count` for a group with this heading.
fn in_order(heading: usize, count: usize, passed: usize) -> usize {
    if heading == 1 { passed } else { count - 1 - passed }
}

impl Stream {
    fn cross(
        &mut self,
        domain: Domain,
        problem: &Problem,
        index: usize,
        outflow: &mut [Outflow; 2],
        part: &mut Part,
    ) {
        let Domain { space, grid, boundaries, .. } = domain;
        let (group, [nx, ny]) = (&grid.groups[index], space.cells);
        let size = grid.distributions * group.len();
        let (cell_size, face_size, tile_cells) =
            (space.nodes * size, space.lines * size, (TILE_PACKS / (space.nodes * size)).max(1));
        for (inflow, outflow) in self.inflow.iter_mut().zip(outflow.iter_mut()) {
            outflow.values.copy_from_slice(&inflow.values);
            outflow.moved.fill(true);
            // Only an aborted sweep leaves any.
            if inflow.pending.contains(&true) {
                inflow.change.fill(Pack::ZERO);
                inflow.pending.fill(false);
            }
        }
        self.touched.fill(false);
        self.negative.fill(false);
        let [x_faces, y_faces] = outflow.each_mut().map(|outflow| &mut outflow.values[..]);
        for passed_rows in 0..ny {
            let row = in_order(group.heading[1], ny, passed_rows);
            let active =
                |passed: usize| problem.activity.cells[row * nx + in_order(group.heading[0], nx, passed)];
            let mut passed = 0;
            while passed < nx {
                let count =
                    (passed..nx.min(passed + tile_cells)).take_while(|&passed| active(passed)).count();
                if count == 0 {
                    passed += 1;
                    continue;
                }
                let first = if group.heading[0] == 1 { passed } else { nx - passed - count };
                let (columns, cells) = (first..first + count, row * nx + first..row * nx + first + count);
                let (nodes, packs) =
                    (packs_of(space.nodes, cells.clone()), packs_of(cell_size, cells.clone()));
                let (before, rest) = part.values.split_at_mut(packs.start);
                let (values, after) = rest.split_at_mut(packs.len());

                (problem.fill)(Tile { group: index, nodes, values });

                let x_face = &mut x_faces[packs_of(face_size, row..row + 1)];
                let y_faces = y_faces.get_mut(packs_of(face_size, columns.clone())).unwrap_or_default();
                // What enters at an outflow is the cell's own mean, which then hardly streams: it only collides.
                let admit_own = |axis: usize, column: usize, face: &mut [Pack]| {
                    let cell = row * nx + column;
                    copy_line_means(domain, axis, &values[(column - first) * cell_size..][..cell_size], face);
                    for (line, values) in face.chunks_exact_mut(size).enumerate() {
                        let rate = |a| {
                            space.basis.mean[a]
                                * problem.collisions[cell * space.nodes + space.node_on_line(axis, line, a)]
                        };
                        let share = 1.0 / (1.0 + (0..space.order).map(rate).sum::<f64>());
                        crate::simd::numbers_mut(values).iter_mut().for_each(|value| *value *= share);
                    }
                };
                if passed == 0 && boundaries.side(group.entry(0))[row] == Boundary::Outflow {
                    admit_own(0, in_order(group.heading[0], nx, 0), x_face);
                }
                for (column, face) in
                    columns.clone().zip(y_faces.chunks_exact_mut(face_size)).filter(|_| passed_rows == 0)
                {
                    if boundaries.side(group.entry(1))[column] == Boundary::Outflow {
                        admit_own(1, column, face);
                    }
                }

                let reads = &problem.reads.parts[index].values;
                let ahead = match (group.heading[0], packs.start.checked_sub(packs.len())) {
                    (1, _) => [&*after, &reads[packs.end..]],
                    (_, Some(start)) => [&before[start..], &reads[start..]],
                    _ => [&[][..]; 2],
                };
                let run = Run {
                    space,
                    grid,
                    group,
                    tau: problem.tau,
                    collisions: problem.collisions,
                    row,
                    columns,
                    ahead,
                };
                run.solve(Flow { values, x_face, y_faces });
                self.inspect(domain, problem.scales, index, cells, part);
                passed += count;
            }
        }
    }

    /// Measures cells, and notes those where f is negative.
    fn inspect(
        &mut self,
        domain: Domain,
        scales: &[f64],
        index: usize,
        cells: Range<usize>,
        part: &mut Part,
    ) {
        let Domain { space, grid, .. } = domain;
        let (group, nodes) = (&grid.groups[index], packs_of(space.nodes, cells.clone()));
        let values = &part.values[packs_of(grid.distributions * group.len(), nodes.clone())];
        measure(space.isa, grid, group, values, &mut part.moments[packs_of(moment_packs(grid), nodes)]);
        dips_below_zero(domain, group, values, &scales[cells.clone()], &mut self.negative[cells]);
    }

    /// Sweeps the pending changes of the inflow downstream until they are negligible.
    fn correct(
        &mut self,
        domain: Domain,
        problem: &Problem,
        index: usize,
        outflow: &mut [Outflow; 2],
        values: &mut [Pack],
    ) {
        let Domain { space, grid, .. } = domain;
        let (group, [nx, ny]) = (&grid.groups[index], space.cells);
        let size = grid.distributions * group.len();
        let (cell_size, face_size) = (space.nodes * size, space.lines * size);
        let [x, y] = &mut self.inflow;
        let mut pending_columns = y.pending.iter().filter(|&&pending| pending).count();
        for row in (0..ny).map(|passed| in_order(group.heading[1], ny, passed)) {
            let mut columns_ahead = pending_columns;
            for column in (0..nx).map(|passed| in_order(group.heading[0], nx, passed)) {
                let from_y = y.pending.get(column) == Some(&true);
                if !x.pending[row] && columns_ahead == 0 {
                    break;
                } else if !x.pending[row] && !from_y {
                    continue;
                }
                let cell = row * nx + column;
                let x_face = &mut x.change[packs_of(face_size, row..row + 1)];
                let y_faces = y.change.get_mut(packs_of(face_size, column..column + 1)).unwrap_or_default();
                let went_on = if problem.activity.cells[cell] {
                    let (columns, ahead) = (column..column + 1, [&[][..]; 2]);
                    let run = Run {
                        space,
                        grid,
                        group,
                        tau: problem.tau,
                        collisions: problem.collisions,
                        row,
                        columns,
                        ahead,
                    };
                    let values = &mut values[packs_of(cell_size, cell..cell + 1)];
                    run.correct(Flow { values, x_face, y_faces }, settled(domain) * problem.scales[cell])
                } else {
                    x_face.fill(Pack::ZERO);
                    y_faces.fill(Pack::ZERO);
                    false
                };
                self.touched[cell] |= went_on;
                x.pending[row] = went_on;
                if let Some(pending) = y.pending.get_mut(column) {
                    *pending = went_on;
                    columns_ahead -= usize::from(from_y);
                    pending_columns = pending_columns + usize::from(went_on) - usize::from(from_y);
                }
            }
        }
        for (inflow, outflow) in self.inflow.iter_mut().zip(outflow) {
            for face in 0..inflow.pending.len() {
                if std::mem::take(&mut inflow.pending[face]) {
                    let packs = packs_of(face_size, face..face + 1);
                    add_scaled(
                        space.isa,
                        &mut outflow.values[packs.clone()],
                        1.0,
                        &inflow.change[packs.clone()],
                    );
                    inflow.change[packs].fill(Pack::ZERO);
                    outflow.moved[face] = true;
                }
            }
        }
    }
}
