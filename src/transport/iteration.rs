//! Solves the transport equation on all blocks, by iterating the sweep against the boundary laws.
//!
//! Where the incoming traces depend on the outgoing ones, the sweep starts from a guess. What that missed is swept in
//! afterwards, round after round, until it is negligible.

use super::boundary_laws::{BoundaryLaws, is_diffuse, set_prescribed};
use super::increment::propagate;
use super::linear_sweep::CELL_PACKS;
use super::positivity::NegativeCells;
use super::section::{Cells, for_sections};
use super::streaming;
use super::sweeps::Sweeps;
use super::traces::{Incoming, Traces, combine, start_fronts, take_traces};
use crate::collision::linear::Sample;
use crate::distribution::{Field, PhaseSpace};
use crate::fluid::State;
use crate::runtime::error::{Result, fail};
use crate::runtime::memory::with_capacity;
use crate::runtime::simd::Pack;
use crate::runtime::threads::for_each_chunk;

/// Fast velocities in a periodic domain of a few cells need some hundreds.
const MAX_ROUNDS: usize = 5000;

pub(crate) struct Transport {
    traces: Traces,
    laws: BoundaryLaws,
    /// `[group][cell]`: whether a later round has changed f, so that its moments are out of date.
    touched: Vec<Vec<bool>>,
    negative_cells: NegativeCells,
}

impl Transport {
    pub fn new(phase: PhaseSpace) -> Result<Self> {
        let mut touched = with_capacity(phase.grid.groups.len())?;
        for _ in &phase.grid.groups {
            touched.push(phase.block().per_cell(false)?);
        }
        Ok(Self {
            traces: Traces::new(phase)?,
            laws: BoundaryLaws::new(phase)?,
            touched,
            negative_cells: NegativeCells::new(phase)?,
        })
    }

    /// Those of the traces. Of a group's values on a face, one that enters has two sets and an emission.
    pub fn bytes(phase: PhaseSpace) -> u64 {
        let per_face =
            (3 * phase.space.element.face_unknowns + 1) * phase.grid.size() * size_of::<Pack>() / 2;
        (per_face as u64).saturating_mul(phase.block().boundary_faces().count() as u64)
    }

    /// The Maxwellians that a patch by which a group enters emits: one unknown for each face.
    pub fn emission(&mut self, group: usize, patch: usize) -> &mut [Pack] {
        &mut self.traces.incoming[group][patch].emission
    }

    /// Guesses the next incoming traces from a field, for one with this `unit`. Without this, the guess is the last ones.
    pub fn guess_incoming(&mut self, phase: PhaseSpace, field: &Field, unit: f64) {
        self.traces.unit = unit;
        for_each_chunk!(phase.threads, (self.traces.incoming, 1), |index, patches| {
            let group = &phase.grid.groups[index];
            for (patch, Incoming { values, .. }) in phase.block().patches.iter().zip(&mut patches[0]) {
                take_traces(phase, group, patch, &field.parts[index].values, values);
                if field.unit != unit {
                    phase.scale(values, field.unit / unit);
                }
            }
            set_prescribed(phase, group, unit, &mut patches[0]);
        });
    }

    /// Makes the diffuse walls of linear cells emit a [forecast](super::wall_forecast) in the first stage of a step.
    /// `gas(group, cell, out, scratch, sample)` writes f at its start.
    pub fn forecast_walls(
        &mut self,
        phase: PhaseSpace,
        gas: impl Fn(usize, usize, &mut [Pack], &mut [Pack], &mut Sample) + Sync,
    ) {
        let element = &phase.space.element;
        for_each_chunk!(phase.threads, (self.traces.outgoing, 1), |index, patches| {
            let size = phase.grid.groups[index].size;
            let ([mut values, mut scratch], mut sample) = ([[Pack::ZERO; CELL_PACKS]; 2], Sample::EMPTY);
            let (values, scratch) =
                (&mut values[..element.unknowns * size], &mut scratch[..element.unknowns * size]);
            for (patch, outgoing) in phase.block().patches.iter().zip(&mut patches[0]) {
                let faces =
                    patch.faces.iter().zip(outgoing.values.chunks_exact_mut(element.face_unknowns * size));
                for (face, trace) in faces.filter(|(face, _)| is_diffuse(face)) {
                    gas(index, face.cell, values, scratch, &mut sample);
                    combine(phase, element.trace(face.normal), values, trace);
                }
            }
        });
        self.laws.forecast_walls(phase, None, &mut self.traces);
    }

    /// The same in the second stage, whose right-hand side has `beta` times the first.
    pub fn forecast_walls_again(&mut self, phase: PhaseSpace, beta: f64) {
        self.laws.forecast_walls(phase, Some(beta), &mut self.traces);
    }

    /// Solves into `out`, and measures it.
    pub async fn solve(
        &mut self,
        phase: PhaseSpace<'_>,
        sweeps: &impl Sweeps,
        out: &mut Field,
    ) -> Result<()> {
        let Self { traces, laws, touched, negative_cells } = self;
        for_each_chunk!(phase.threads, (traces.outgoing, 1; out.parts, 1; negative_cells.flags, 1), |index, outgoing, part, negative| {
            let group = &phase.grid.groups[index];
            let fronts = start_fronts(phase.space, group, &traces.incoming[index], &mut outgoing[0]);
            negative[0].fill(false);
            let cells = Cells::all(&mut part[0], &mut negative[0]);
            for_sections(phase, group, cells, fronts, &|section| sweeps.pass(phase, index, section))
        });
        touched.iter_mut().for_each(|touched| touched.fill(false));
        for round in 0.. {
            let has_changed = laws.apply(phase, sweeps.densities(), traces).await?;
            if !phase.block().link.any(has_changed).await? {
                break;
            } else if round == MAX_ROUNDS {
                fail!(
                    StepTooLarge,
                    "the inflow of a sweep did not converge: the fastest velocity circles the domain in one step"
                );
            }
            for_each_chunk!(
                phase.threads,
                (traces.incoming, 1; traces.outgoing, 1; out.parts, 1; touched, 1),
                |index, incoming, outgoing, part, touched| {
                    let (traces, cells) = ((&mut incoming[0][..], &mut outgoing[0][..]), Cells::all(&mut part[0], &mut []));
                    propagate(phase, (sweeps, index), traces, cells, &mut touched[0])
                }
            );
        }
        for_each_chunk!(phase.threads, (out.parts, 1; negative_cells.flags, 1), |index, part, negative| {
            for (cell, _) in touched[index].iter().enumerate().filter(|(_, touched)| **touched) {
                sweeps.inspect(phase, index, cell, &mut Cells::all(&mut part[0], &mut negative[0]));
            }
        });
        Ok(())
    }

    /// `out = factor × v·∇field`, without moments.
    pub async fn stream(
        &mut self,
        phase: PhaseSpace<'_>,
        densities: &[f64],
        factor: f64,
        field: &Field,
        out: &mut Field,
    ) -> Result<()> {
        self.guess_incoming(phase, field, field.unit);
        streaming::take_outgoing(phase, field, &mut self.traces);
        self.laws.apply(phase, densities, &mut self.traces).await?;
        streaming::differentiate(phase, factor, field, &mut self.traces, out);
        Ok(())
    }

    /// Notes the negative cells of a field that no sweep has made.
    pub fn find_negative(&mut self, phase: PhaseSpace, densities: &[f64], field: &Field) {
        self.negative_cells.find(phase, densities, field);
    }

    /// Repairs the cells that the last sweep left negative in `field`, and moves `states` with it, keeping their means.
    /// Only linear cells read the `limited_fractions` of f.
    pub fn restore_positivity(
        &mut self,
        phase: PhaseSpace,
        lifts_means: bool,
        densities: &[f64],
        limited_fractions: &[f64],
        field: &mut Field,
        states: &mut [State],
    ) {
        match phase.space.element.is_linear() {
            true => self.negative_cells.repair_linear(
                phase,
                lifts_means,
                densities,
                limited_fractions,
                field,
                states,
            ),
            false => self.negative_cells.repair(phase, lifts_means, densities, field, states),
        }
    }
}
