//! Keeps f non-negative with the scaling limiter of Zhang and Shu (2010), velocity by velocity.
//! Clipping point by point instead would act as collisions, even in free-molecular flow.

use std::ops::Range;

use crate::distribution::{Field, Part, PhaseSpace};
use crate::fluid::State;
use crate::runtime::error::Result;
use crate::runtime::memory::with_capacity;
use crate::runtime::simd::packs_of;
use crate::runtime::threads::for_each_chunk;
use crate::velocity::Group;

/// A negative value is left alone while its velocity holds less than about this fraction of the cell's density.
const HARMLESS: f64 = 1e-14;

/// The least that f may be, over the density.
#[inline]
fn floor(phase: PhaseSpace) -> f64 {
    -HARMLESS / phase.grid.resolved().iter().map(|axis| axis.widest_spacing).product::<f64>()
}

/// Notes for each of a run of cells whether f is negative anywhere in it.
#[inline]
pub(super) fn find_negative(
    phase: PhaseSpace,
    group: &Group,
    cells: Range<usize>,
    densities: &[f64],
    part: &Part,
    negative: &mut [bool],
) {
    let values = &part.values[packs_of(phase.space.element.unknowns * group.size, cells.clone())];
    let (densities, negative) = (&densities[cells.clone()], &mut negative[cells]);
    phase.space.discretisation.find_negative(phase.isa(), group, values, floor(phase), densities, negative);
}

pub(super) struct NegativeCells {
    /// `[group][cell]`: whether f is negative.
    pub flags: Vec<Vec<bool>>,
    /// `[group][unknown]`: what the limiter added to ⟨e f⟩ in those cells.
    changes: Vec<Vec<State>>,
}

impl NegativeCells {
    pub fn new(phase: PhaseSpace) -> Result<Self> {
        let groups = phase.grid.groups.len();
        let mut negative_cells = Self { flags: with_capacity(groups)?, changes: with_capacity(groups)? };
        for _ in 0..groups {
            negative_cells.flags.push(phase.block().per_cell(false)?);
            negative_cells.changes.push(phase.space.per_unknown(State::ZERO)?);
        }
        Ok(negative_cells)
    }

    pub fn find(&mut self, phase: PhaseSpace, densities: &[f64], field: &Field) {
        for ((group, negative), part) in phase.grid.groups.iter().zip(&mut self.flags).zip(&field.parts) {
            find_negative(phase, group, 0..negative.len(), densities, part, negative);
        }
    }

    pub fn repair(&mut self, phase: PhaseSpace, densities: &[f64], field: &mut Field, states: &mut [State]) {
        let (PhaseSpace { space, grid, .. }, Self { flags, changes }) = (phase, self);
        let negative =
            |group: usize| flags[group].iter().enumerate().filter(|(_, is)| **is).map(|(cell, _)| cell);
        for_each_chunk!(phase.threads, (changes, 1; field.parts, 1), |index, changes, part| {
            let (group, changes, part) = (&grid.groups[index], &mut changes[0], &mut part[0]);
            for cell in negative(index) {
                let unknowns = space.unknowns_of(cell);
                unknowns.clone().for_each(|unknown| changes[unknown] = part.state(grid, unknown));
                let values = &mut part.values[packs_of(group.size, unknowns.clone())];
                space.discretisation.restore_positivity(phase.isa(), group, floor(phase) * densities[cell], values);
                part.measure(phase, group, unknowns.clone());
                unknowns.for_each(|unknown| changes[unknown] = part.state(grid, unknown) - changes[unknown]);
            }
        });
        for (index, changes) in changes.iter_mut().enumerate() {
            for unknowns in negative(index).map(|cell| space.unknowns_of(cell)) {
                let changes = &mut changes[unknowns.clone()];
                space.element.shift(changes, space.element.cell_mean(changes) * -1.0);
                states[unknowns].iter_mut().zip(changes).for_each(|(state, change)| *state += *change);
            }
        }
    }
}
