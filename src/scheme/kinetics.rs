//! The distribution on its velocity grid, and the operators that all schemes apply to it.

use std::mem::swap;

use super::emission::Emission;
use crate::collision::{
    Centre, Grad, Maxwellians, Projected, Projection, Relaxation, RightSide, Sampling, StoredMoments, Target,
    Term, Weights,
};
use crate::distribution::{Activity, Field, PhaseSpace};
use crate::fluid::{Equilibrium, State};
use crate::runtime::error::Result;
use crate::runtime::simd::{Lanes, dispatch};
use crate::runtime::threads::{BATCHES_A_TASK, for_each_chunk};
use crate::space::Context;
use crate::transport::{MomentFlux, Transport};
use crate::velocity::{Grid, with_dimensions};

/// The source S on the grid.
pub(crate) struct Source {
    pub field: Field,
    /// ⟨e S⟩ at each unknown.
    pub moments: Vec<State>,
}

impl Source {
    /// Of a field that has been measured.
    pub fn new(phase: PhaseSpace, field: Field) -> Result<Self> {
        let mut moments = phase.space.per_unknown(State::ZERO)?;
        field.states(phase.grid, &mut moments);
        Ok(Self { field, moments })
    }
}

/// `out = duration × ⟨e S⟩`.
pub(super) fn set_to_source(out: &mut [State], duration: f64, source: Option<&Source>) {
    match source {
        Some(source) => {
            out.iter_mut().zip(&source.moments).for_each(|(out, moments)| *out = *moments * duration)
        }
        None => out.fill(State::ZERO),
    }
}

/// The gas at the start of a step.
pub(crate) struct KineticGas {
    /// f before its projection onto q. It holds nothing in the cells that are `in_equilibrium`.
    pub f: Field,
    pub in_equilibrium: Vec<bool>,
    /// Those of q.
    pub maxwellians: Maxwellians,
    projection: Projection,
}

impl KineticGas {
    /// Builds the Maxwellians of the states that were set, and projects f onto them.
    pub(super) fn project(&mut self, phase: PhaseSpace, activity: &Activity) {
        self.maxwellians.build(phase, Sampling::Conservative, |batch| activity.has_batch(batch));
        self.projection.update(phase, &self.f, &self.maxwellians, &self.in_equilibrium, activity);
    }

    pub(super) fn projected(&self) -> Projected<'_> {
        Projected { field: &self.f, projection: &self.projection, maxwellians: &self.maxwellians }
    }

    /// Builds `target` on the Maxwellians `on`, with the heat flux or the stress that the gas has now.
    pub(super) fn lag_target(
        &self,
        phase: PhaseSpace,
        activity: &Activity,
        on: &Maxwellians,
        target: &mut Target,
        stored: &mut [StoredMoments],
    ) {
        let Some(model) = Relaxation::new(target.model, phase.grid) else { return };
        for_each_chunk!(phase.threads, (target.shapes, BATCHES_A_TASK; stored, BATCHES_A_TASK), |chunk, shapes, stored| {
            with_dimensions!(phase.grid, D => dispatch!(phase.isa(), V => {
                for (batch, shape) in activity.active_in(chunk, shapes) {
                    let parameters = &self.maxwellians.parameters[batch];
                    let maxwellian = Grad::<V, D>::of_maxwellian(parameters, phase.grid);
                    let departure = self.projected().moments(batch, &maxwellian).less(&maxwellian);
                    let moments = model.target_moments(&departure, &Centre::of(parameters), V::zero());
                    model.set_shape(shape, &on.parameters[batch], &moments);
                    stored[batch % BATCHES_A_TASK].store(&moments);
                }
            }))
        });
    }
}

pub(crate) struct Kinetics {
    pub grid: Grid,
    pub gas: KineticGas,
    /// f after the step under way. It takes no room until it is needed.
    pub next: Field,
    pub source: Option<Source>,
    /// Whether the present boundaries and the present source are on this grid.
    pub boundaries_are_sampled: bool,
    pub source_is_sampled: bool,
    pub(super) activity: Activity,
    pub(super) transport: Transport,
    pub(super) flux: MomentFlux,
    emission: Emission,
}

impl Kinetics {
    /// Every cell starts in equilibrium.
    pub fn new(context: &Context, grid: Grid) -> Result<Self> {
        let (phase, unknowns) = (PhaseSpace::new(context, &grid), context.space.unknown_count());
        Ok(Self {
            gas: KineticGas {
                f: Field::new(phase)?,
                in_equilibrium: context.block().per_cell(true)?,
                maxwellians: Maxwellians::new(&grid, unknowns)?,
                projection: Projection::new(unknowns)?,
            },
            next: Field::default(),
            source: None,
            boundaries_are_sampled: false,
            source_is_sampled: false,
            activity: Activity::everywhere(&context.space)?,
            transport: Transport::new(phase)?,
            flux: MomentFlux::new(&context.space)?,
            emission: Emission::new(phase)?,
            grid,
        })
    }

    pub(super) fn allocate_next(&mut self, context: &Context) -> Result<()> {
        if self.next.parts.is_empty() {
            self.next = Field::new(PhaseSpace::new(context, &self.grid))?;
        }
        Ok(())
    }

    /// Writes f, as projected onto `q`, into `next`, with its moments.
    pub fn write_projection(&mut self, context: &Context, q: &[State]) -> Result<()> {
        self.allocate_next(context)?;
        let phase = PhaseSpace::new(context, &self.grid);
        self.activity.include_all(&context.space);
        self.gas.maxwellians.set_states(context.isa(), context.gamma(), q);
        self.gas.project(phase, &self.activity);
        let values = RightSide::of([]).with_gas(1.0, self.gas.projected());
        self.next.rewrite(phase, |group, unknowns, out| values.write(phase, group, unknowns, out));
        Ok(())
    }

    /// Makes `next` the gas. Returns the number of cells that were not swept.
    pub fn commit(&mut self) -> u64 {
        swap(&mut self.gas.f, &mut self.next);
        self.gas
            .in_equilibrium
            .iter_mut()
            .zip(&self.activity.cells)
            .for_each(|(flag, active)| *flag = !active);
        self.gas.in_equilibrium.iter().filter(|&&flag| flag).count() as u64
    }

    /// Makes the source a Maxwellian at each unknown, whose density is a rate.
    pub fn sample_source(&mut self, context: &Context, rates: &[Equilibrium]) -> Result<()> {
        let (phase, maxwellians) = (PhaseSpace::new(context, &self.grid), &mut self.gas.maxwellians);
        let source = match &mut self.source {
            Some(source) => source,
            none => none.insert(Source::new(phase, Field::new(phase)?)?),
        };
        // Whatever reads the gas's Maxwellians builds them first, so they can be borrowed.
        maxwellians.set_equilibria(rates.len(), |unknown| rates[unknown]);
        maxwellians.build(phase, Sampling::ConservativeInside, |_| true);
        let values = RightSide::of([Term::maxwellian(Weights::ONE, maxwellians)]);
        source.field.rewrite(phase, |group, unknowns, out| values.write(phase, group, unknowns, out));
        source.field.states(phase.grid, &mut source.moments);
        Ok(())
    }

    pub fn sample_boundaries(&mut self, context: &Context) -> Result<()> {
        self.emission.sample(PhaseSpace::new(context, &self.grid), &mut self.transport, &mut self.flux)
    }
}
