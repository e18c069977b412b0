//! Solves the transport equation on all blocks, by iterating the sweep against the boundary laws.
//!
//! Where the incoming traces depend on the outgoing ones, the sweep starts from a guess. What that missed is swept in
//! afterwards, round after round, until it is negligible.

use super::boundary_laws::{BoundaryLaws, set_prescribed};
use super::increment::propagate;
use super::positivity::NegativeCells;
use super::streaming;
use super::sweep::{Equation, Sweep};
use super::traces::{Traces, take_traces};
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

    /// The Maxwellians that a patch by which a group enters emits: one unknown for each face.
    pub fn emission(&mut self, group: usize, patch: usize) -> &mut [Pack] {
        &mut self.traces.incoming[group][patch].emission
    }

    /// Guesses the next incoming traces from a field. Without this, the guess is the last ones.
    pub fn guess_incoming(&mut self, phase: PhaseSpace, field: &Field) {
        for ((group, patches), part) in
            phase.grid.groups.iter().zip(&mut self.traces.incoming).zip(&field.parts)
        {
            for (patch, incoming) in phase.block().patches.iter().zip(patches) {
                take_traces(phase.space, group, patch, &part.values, &mut incoming.values);
            }
        }
    }

    /// Solves into `out`, and measures it.
    pub async fn solve(
        &mut self,
        phase: PhaseSpace<'_>,
        equation: &Equation<'_>,
        out: &mut Field,
    ) -> Result<()> {
        let Self { traces, laws, touched, negative_cells } = self;
        set_prescribed(phase, traces);
        for_each_chunk!(phase.threads, (traces.outgoing, 1; out.parts, 1; negative_cells.flags, 1), |index, outgoing, part, negative| {
            Sweep::new(phase, equation, index).pass(&traces.incoming[index], &mut outgoing[0], &mut part[0], &mut negative[0])
        });
        touched.iter_mut().for_each(|touched| touched.fill(false));
        for round in 0.. {
            let has_changed = laws.apply(phase, equation.densities, traces).await?;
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
                    let sweep = Sweep::new(phase, equation, index);
                    propagate(sweep, &mut incoming[0], &mut outgoing[0], &mut part[0].values, &mut touched[0])
                }
            );
        }
        for_each_chunk!(phase.threads, (out.parts, 1; negative_cells.flags, 1), |index, part, negative| {
            for (cell, _) in touched[index].iter().enumerate().filter(|(_, touched)| **touched) {
                Sweep::new(phase, equation, index).inspect(cell..cell + 1, &mut part[0], &mut negative[0]);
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
        self.guess_incoming(phase, field);
        set_prescribed(phase, &mut self.traces);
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
    pub fn restore_positivity(
        &mut self,
        phase: PhaseSpace,
        densities: &[f64],
        field: &mut Field,
        states: &mut [State],
    ) {
        self.negative_cells.repair(phase, densities, field, states);
    }
}
