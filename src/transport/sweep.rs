//! The transport operator: one pass of (a + ν + τ v·∇) f = r, from the incoming traces to the outgoing ones.
//!
//! Each group crosses the block once, a tile at a time. The tile's right-hand side is written, solved and measured
//! while it is in cache.

use std::ops::Range;

use super::lines::{Line, upwind_lines};
use super::positivity::find_negative;
use super::traces::{Incoming, Outgoing, combine, start_fronts};
use crate::distribution::{Activity, Field, Part, PhaseSpace};
use crate::fluid::AXES;
use crate::problem::law::Ghost;
use crate::runtime::simd::{Pack, numbers_mut, packs_of};
use crate::space::{Operator, Run, RunValues};
use crate::velocity::Group;

/// Packs in a tile: with what is read to fill it, half of a first-level cache.
const TILE_PACKS: usize = 192;

/// A run of unknowns of one group, whose right-hand side is wanted.
pub(crate) struct Tile<'a> {
    pub group: usize,
    pub unknowns: Range<usize>,
    pub values: &'a mut [Pack],
}

pub(crate) struct Equation<'a> {
    pub operator: Operator<'a>,
    /// Writes r, and may use what the tile holds.
    pub right_side: &'a (dyn Fn(Tile) + Sync),
    /// The field that it reads, to be fetched from memory ahead of it.
    pub reads: &'a Field,
    pub activity: &'a Activity,
    /// The density of f in each cell, which tolerances are relative to.
    pub densities: &'a [f64],
}

/// The sweep of one velocity group.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    pub phase: PhaseSpace<'a>,
    pub equation: &'a Equation<'a>,
    pub index: usize,
    pub group: &'a Group,
}

impl<'a> Sweep<'a> {
    pub fn new(phase: PhaseSpace<'a>, equation: &'a Equation<'a>, index: usize) -> Self {
        Self { phase, equation, index, group: &phase.grid.groups[index] }
    }

    /// Solves into `part`, and notes the cells where f is `negative`.
    pub fn pass(
        self,
        incoming: &[Incoming],
        outgoing: &mut [Outgoing],
        part: &mut Part,
        negative: &mut [bool],
    ) {
        let (block, element, group) = (self.phase.block(), &self.phase.space.element, self.group);
        let (nx, tile_cells) = (block.cells[0], (TILE_PACKS / (element.unknowns * group.size)).max(1));
        let mut fronts = start_fronts(self.phase.space, group, incoming, outgoing);
        negative.fill(false);
        for line in upwind_lines(block, group) {
            let is_active = |&passed: &usize| {
                self.equation.activity.cells[line.first_cell + group.in_order(0, nx, passed)]
            };
            let mut passed = 0;
            while passed < nx {
                let count = (passed..nx.min(passed + tile_cells)).take_while(is_active).count();
                if count > 0 {
                    let first = if group.octant[0] == 1 { passed } else { nx - passed - count };
                    let line =
                        Line { is_at_entry: [passed == 0, line.is_at_entry[1], line.is_at_entry[2]], ..line };
                    let columns = first..first + count;
                    let traces = line.traces(&mut fronts, element.face_unknowns * group.size, &columns);
                    self.solve_tile(&line, &columns, &mut part.values, traces);
                    self.inspect(line.cells(&columns), part, negative);
                }
                passed += count.max(1);
            }
        }
    }

    #[inline(always)]
    fn solve_tile(
        self,
        line: &Line,
        columns: &Range<usize>,
        values: &mut [Pack],
        faces: [&mut [Pack]; AXES],
    ) {
        let (space, cells) = (self.phase.space, line.cells(columns));
        let unknowns = packs_of(space.element.unknowns, cells.clone());
        let packs = packs_of(self.group.size, unknowns.clone());
        let (before, rest) = values.split_at_mut(packs.start);
        let (values, after) = rest.split_at_mut(packs.len());
        (self.equation.right_side)(Tile { group: self.index, unknowns, values });
        for axis in (0..space.block.dimensions).filter(|&axis| line.is_at_entry[axis]) {
            self.admit_zero_gradients(axis, line.faces(axis, columns), cells.start, values, faces[axis]);
        }
        let reads = &self.equation.reads.parts[self.index].values;
        let ahead = match (self.group.octant[0], packs.start.checked_sub(packs.len())) {
            (1, _) => [&*after, &reads[packs.end..]],
            (_, Some(start)) => [&before[start..], &reads[start..]],
            _ => [&[][..]; 2],
        };
        space.discretisation.solve(&Run { ahead, ..self.run(cells) }, RunValues { cells: values, faces });
    }

    #[inline(always)]
    pub fn run(self, cells: Range<usize>) -> Run<'a> {
        let Self { phase, equation, group, .. } = self;
        Run {
            block: phase.block(),
            grid: phase.grid,
            group,
            operator: equation.operator,
            cells,
            ahead: [&[]; 2],
        }
    }

    /// Zero-gradient inflow: with v·∇f ≈ 0, the mean along the normal solves (a + ν) f = r. `right_side` begins at
    /// `first_cell`.
    fn admit_zero_gradients(
        self,
        axis: usize,
        numbers: Range<usize>,
        first_cell: usize,
        right_side: &[Pack],
        traces: &mut [Pack],
    ) {
        let (space, size, Operator { a, collision_rates, .. }) =
            (self.phase.space, self.group.size, self.equation.operator);
        let (faces, means) =
            (&space.block.side(self.group.entry(axis)).faces[numbers], &space.element.normal_means[axis]);
        for (face, trace) in faces.iter().zip(traces.chunks_exact_mut(means.len() * size)) {
            if face.law.ghost() != Ghost::ZeroGradient {
                continue;
            }
            combine(
                space,
                means,
                &right_side[packs_of(size, space.unknowns_of(face.cell - first_cell))],
                trace,
            );
            let rates = &collision_rates[space.unknowns_of(face.cell)];
            for (mean, trace) in means.iter().zip(trace.chunks_exact_mut(size)) {
                let factor =
                    1.0 / (a + mean.0.iter().map(|&(unknown, weight)| weight * rates[unknown]).sum::<f64>());
                numbers_mut(trace).iter_mut().for_each(|value| *value *= factor);
            }
        }
    }

    /// Measures cells, and notes those where f is negative.
    #[inline]
    pub fn inspect(self, cells: Range<usize>, part: &mut Part, negative: &mut [bool]) {
        part.measure(self.phase, self.group, packs_of(self.phase.space.element.unknowns, cells.clone()));
        find_negative(self.phase, self.group, cells, self.equation.densities, part, negative);
    }
}
