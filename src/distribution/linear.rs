//! What differs in a [`Field`] of linear cells: its moments are [records](super::records), and it has spans.

use std::ops::Range;

use super::field::{Field, Part};
use super::moments::Moments;
use super::phase_space::PhaseSpace;
use super::records::{CellValues, MAX_SLOTS, Slots};
use crate::fluid::{AXES, State};
use crate::runtime::simd::{LANES, Lanes, Pack, packs_of, tabulate, widen};
use crate::velocity::{Group, Span, with_dimensions, with_distributions};

impl Part {
    /// Brings the records of some cells up to date, and their spans, which are then those that a checkpoint gives.
    pub fn measure_cells(&mut self, phase: PhaseSpace, group: &Group, cells: Range<usize>) {
        let (size, record_size) = (phase.space.element.unknowns * group.size, phase.moments_per_cell());
        for cell in cells {
            let values = &self.values[packs_of(size, cell..cell + 1)];
            let lists = values.chunks_exact(group.len());
            self.spans[cell] = lists.fold(Span::EMPTY, |span, list| span.joined(Span::of_values(list)));
            CellValues { grid: phase.grid, group, span: self.spans[cell], values }
                .measure(phase.isa(), &mut self.moments[packs_of(record_size, cell..cell + 1)]);
        }
    }
}

impl Field {
    /// Those of the moments of orders 0 to 4.
    #[inline(always)]
    fn units(&self, phase: PhaseSpace) -> [f64; 5] {
        let mut units = [self.unit; 5];
        (1..5).for_each(|k| units[k] = units[k - 1] * phase.grid.speed_unit);
        units
    }

    /// Calls `visit(group, record)` for the groups that hold gas in a cell, always in the same order.
    #[inline(always)]
    fn for_records(
        &self,
        phase: PhaseSpace,
        size: usize,
        cell: usize,
        mut visit: impl FnMut(&Group, &[Pack]),
    ) {
        for (group, part) in phase.grid.groups.iter().zip(&self.parts) {
            if !part.spans[cell].is_empty() {
                visit(group, &part.moments[cell * size..][..size]);
            }
        }
    }

    #[inline(always)]
    fn mode_moments<const D: usize, const COUNT: usize>(
        &self,
        phase: PhaseSpace,
        size: usize,
        cell: usize,
        mode: usize,
    ) -> Moments<f64, D> {
        let (mut sums, modes) = ([0.0; MAX_SLOTS], phase.space.element.unknowns);
        self.for_records(
            phase,
            size,
            cell,
            #[inline(always)]
            |_, record| Slots::<D, COUNT>::add(phase.grid.is_single(), record, mode, modes, &mut sums),
        );
        Slots::<D, COUNT>::moments(&sums, &self.units(phase))
    }

    /// ⟨e f⟩ of one mode of a cell.
    pub fn mode_state(&self, phase: PhaseSpace, cell: usize, mode: usize) -> State {
        with_dimensions!(phase.grid, D => with_distributions!(phase.grid, COUNT => {
            self.mode_moments::<D, COUNT>(phase, phase.moments_per_cell(), cell, mode).state()
        }))
    }

    /// Those of one mode in a batch of cells, one in each lane.
    #[inline(always)]
    pub fn batch_moments<V: Lanes, const D: usize>(
        &self,
        phase: PhaseSpace,
        batch: usize,
        mode: usize,
    ) -> Moments<V, D> {
        let mut packs = [[Pack::ZERO; LANES]; AXES];
        self.gather(phase, batch, mode, &mut packs);
        Moments::from_packs(&tabulate!([[V::zero(); LANES]; D], a => V::load_all(&packs[a])))
    }

    /// The same for a batch of points of either kind of cell. Nodal ones have only mode 0.
    #[inline(always)]
    pub fn mode_of_batch<V: Lanes, const D: usize>(
        &self,
        phase: PhaseSpace,
        batch: usize,
        mode: usize,
    ) -> Moments<V, D> {
        if phase.space.element.is_linear() {
            self.batch_moments(phase, batch, mode)
        } else {
            self.moments(batch)
        }
    }

    #[inline(never)]
    fn gather(&self, phase: PhaseSpace, batch: usize, mode: usize, out: &mut [[Pack; LANES]; AXES]) {
        let (cells, size) = (batch * LANES..phase.block().cell_count, phase.moments_per_cell());
        with_dimensions!(phase.grid, D => with_distributions!(phase.grid, COUNT => widen!(phase.isa(), {
            for (lane, cell) in (0..LANES).zip(cells) {
                let numbers = self.mode_moments::<D, COUNT>(phase, size, cell, mode).to_packs(0.0);
                for (out, number) in out.as_flattened_mut().iter_mut().zip(numbers.as_flattened()) {
                    out.0[lane] = *number;
                }
            }
        })));
    }

    /// Calls `store(unknown, axis, halves)` with the half fluxes of whole cells.
    #[inline(always)]
    pub(super) fn for_mode_fluxes(
        &self,
        phase: PhaseSpace,
        unknowns: Range<usize>,
        mut store: impl FnMut(usize, usize, [State; 2]),
    ) {
        let (modes, size, units) =
            (phase.space.element.unknowns, phase.moments_per_cell(), self.units(phase));
        with_dimensions!(phase.grid, D => with_distributions!(phase.grid, COUNT => widen!(phase.isa(), {
            for cell in unknowns.start / modes..unknowns.end / modes {
                for mode in 0..modes {
                    let mut sums = [[[0.0; MAX_SLOTS]; 2]; D];
                    self.for_records(phase, size, cell, #[inline(always)] |group, record| {
                        for axis in 0..D {
                            let sums = &mut sums[axis][group.octant[axis]];
                            Slots::<D, COUNT>::add(phase.grid.is_single(), record, mode, modes, sums);
                        }
                    });
                    for axis in 0..D {
                        if axis + 1 < modes {
                            let halves = tabulate!([State::ZERO; 2], end => {
                                Slots::<D, COUNT>::moments(&sums[axis][end], &units).flux(axis)
                            });
                            store(cell * modes + mode, axis, halves);
                        }
                    }
                }
            }
        })));
    }
}
