//! Keeps f non-negative with the scaling limiter of Zhang and Shu (2010), velocity by velocity.
//! Clipping point by point instead would act as collisions, even in free-molecular flow.
//!
//! In linear cells the target itself is negative in the corners of its tails. So only a fraction of f is limited:
//! what has not just collided, in cells that most molecules cross freely. Elsewhere the limiter would act against the
//! collisions at every step, and flatten a boundary layer.
//!
//! Shakhov's target has negative lobes of its own, so its cell means are not lifted. The projection would take the added
//! energy back from the fastest molecules, and so wipe out the precursor of a strong shock.

use crate::distribution::{Field, PhaseSpace};
use crate::fluid::State;
use crate::runtime::error::Result;
use crate::runtime::memory::with_capacity;
use crate::runtime::simd::packs_of;
use crate::runtime::threads::{CELLS_A_TASK, for_each_chunk};
use crate::space::Floor;
use crate::space::linear::kernels::Kernels;

/// A negative value is left alone while its velocity holds less than about this fraction of the cell's density.
const HARMLESS: f64 = 1e-14;
/// The same in linear cells. Their limiter stops there, so that it is continuous.
const HARMLESS_IN_LISTS: f64 = 1e-8;

/// The least that a stored f may be, over the density.
#[inline]
pub(super) fn floor(phase: PhaseSpace) -> f64 {
    match phase.grid.format {
        Some(_) => -HARMLESS_IN_LISTS,
        None => -HARMLESS / phase.grid.resolved().iter().map(|axis| axis.widest_spacing).product::<f64>(),
    }
}

pub(super) struct NegativeCells {
    /// `[group][cell]`: whether f is negative.
    pub flags: Vec<Vec<bool>>,
    /// `[group][unknown]`: what the limiter added to ⟨e f⟩ in those cells. Linear cells need only their sum.
    changes: Vec<Vec<State>>,
}

impl NegativeCells {
    pub fn new(phase: PhaseSpace) -> Result<Self> {
        let groups = phase.grid.groups.len();
        let mut negative_cells = Self { flags: with_capacity(groups)?, changes: with_capacity(groups)? };
        for _ in 0..groups {
            negative_cells.flags.push(phase.block().per_cell(false)?);
        }
        for _ in 0..if phase.space.element.is_linear() { 1 } else { groups } {
            negative_cells.changes.push(phase.space.per_unknown(State::ZERO)?);
        }
        Ok(negative_cells)
    }

    pub fn find(&mut self, phase: PhaseSpace, densities: &[f64], field: &Field) {
        for ((group, negative), part) in phase.grid.groups.iter().zip(&mut self.flags).zip(&field.parts) {
            phase.space.nodal_kernels().find_negative(
                phase.isa(),
                group,
                &part.values,
                floor(phase),
                densities,
                negative,
            );
        }
    }

    pub fn repair(
        &mut self,
        phase: PhaseSpace,
        lifts_means: bool,
        densities: &[f64],
        field: &mut Field,
        states: &mut [State],
    ) {
        let (PhaseSpace { space, grid, .. }, Self { flags, changes }) = (phase, self);
        let negative =
            |group: usize| flags[group].iter().enumerate().filter(|(_, is)| **is).map(|(cell, _)| cell);
        for_each_chunk!(phase.threads, (changes, 1; field.parts, 1), |index, changes, part| {
            let (group, changes, part) = (&grid.groups[index], &mut changes[0], &mut part[0]);
            for cell in negative(index) {
                let unknowns = space.unknowns_of(cell);
                unknowns.clone().for_each(|unknown| changes[unknown] = part.state(grid, unknown));
                let values = &mut part.values[packs_of(group.size, unknowns.clone())];
                let floor = Floor { value: floor(phase) * densities[cell], lifts_means };
                space.nodal_kernels().restore_positivity(phase.isa(), group, floor, values);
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

    pub fn repair_linear(
        &mut self,
        phase: PhaseSpace,
        lifts_means: bool,
        densities: &[f64],
        limited_fractions: &[f64],
        field: &mut Field,
        states: &mut [State],
    ) {
        let (modes, unit, flags, moments) =
            (phase.space.element.unknowns, field.unit, &self.flags, &mut self.changes[0]);
        let is_negative = |cell: usize| flags.iter().any(|flags| flags[cell]);
        let mut add_slopes = |field: &Field, sign: f64| {
            for_each_chunk!(phase.threads, (moments, CELLS_A_TASK * modes; states, CELLS_A_TASK * modes), |chunk, moments, states| {
                field.mode_states(phase, chunk * CELLS_A_TASK, &is_negative, moments);
                for (cell, (states, moments)) in (chunk * CELLS_A_TASK..).zip(states.chunks_exact_mut(modes).zip(moments.chunks_exact(modes))) {
                    if is_negative(cell) {
                        (1..modes).for_each(|mode| states[mode] += moments[mode] * sign);
                    }
                }
            })
        };
        add_slopes(field, -1.0);
        for_each_chunk!(phase.threads, (field.parts, 1), |index, part| {
            let (kernels, part) = (Kernels::new(phase.space, phase.grid, index), &mut part[0]);
            for (cell, _) in flags[index].iter().enumerate().filter(|(_, is_negative)| **is_negative) {
                let values = &mut part.values[packs_of(modes * kernels.group.size, cell..cell + 1)];
                let limited = limited_fractions[cell];
                let floor = Floor { value: floor(phase) * densities[cell] / unit / limited, lifts_means };
                kernels.restore_positivity(floor, limited, part.spans[cell], values);
                part.measure_cells(phase, kernels.group, cell..cell + 1);
            }
        });
        add_slopes(field, 1.0);
    }
}
