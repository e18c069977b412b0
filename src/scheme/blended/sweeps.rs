//! The right-hand sides of the two sweeps, on either kind of cell.
//!
//! On linear cells, the first sweep leaves in `next` all of the second's right-hand side that does not hold M1:
//!
//! ```text
//! (1 − β) f + β f0 − ω G0 + τ S = β f0 − (1 − g) r0/(1 + ν0) + k f + τ S
//! ```
//!
//! where r0 = f + ν0 G0 and k = 1 − β + (1 − g)/(1 + ν0). So the second reads one array, and builds one
//! Maxwellian.

use super::stages::{BETA, DIAGONAL, StageWeights, Targets};
use crate::collision::linear::{CellTarget, GasWeights, LinearGas, LinearRightSide};
use crate::collision::{RightSide, Term, Weights};
use crate::distribution::{Field, PhaseSpace};
use crate::runtime::error::Result;
use crate::runtime::simd::{numbers, packs_of};
use crate::scheme::kinetics::{Kinetics, Source};
use crate::scheme::linear_fields::write_gas_in;
use crate::scheme::step::Step;
use crate::space::Operator;
use crate::space::linear::kernels::Kernels;
use crate::transport::{CellSide, Equation, LinearEquation, Solution, Tile};
use crate::velocity::Span;

/// Step 1: the moments of f0 go into `next`, and on nodal cells f0 itself. Under a force, `forced` is the whole source.
pub(super) async fn sweep_predictor(
    step: Step<'_>,
    weights: &StageWeights,
    targets: &Targets,
    forced: Option<&Source>,
    kinetics: &mut Kinetics,
) -> Result<()> {
    let Kinetics { grid, gas, next, source, activity, transport, .. } = kinetics;
    let (phase, tau, rates) = (PhaseSpace::new(step.context, grid), DIAGONAL * step.dt, &weights.start_rate);
    let (source, densities) =
        (forced.or(source.as_ref()).map(|source| &source.field), &step.start.densities[..]);
    next.set_unit(grid, step.peak_density);
    transport.guess_incoming(phase, &gas.f, next.unit);
    if let Some(linear) = gas.linear() {
        let (unit, collision_rates) = (next.unit, numbers(rates));
        transport.forecast_walls(phase, |index, cell, out, scratch, sample| {
            write_gas_in(phase, (linear, unit), (index, cell), [out, scratch], sample)
        });
        let target =
            CellTarget { maxwellians: &gas.maxwellians, slopes: linear.slopes, target: Some(&targets.start) };
        let right_side = |side: CellSide| {
            let own = LinearRightSide { phase, index: side.group, cell: side.cell, unit, target };
            write_first(own, &linear, collision_rates[side.cell], source.map(|source| (tau, source)), side)
        };
        let (right_side, solution) = (&right_side, Solution::IsAdded(BETA));
        let equation = LinearEquation {
            collision_rates,
            limited_fractions: &weights.limited_fractions,
            tau,
            right_side,
            solution,
            activity,
            densities,
            unit,
        };
        return transport.solve(phase, &equation, next).await.map(|()| next.sum_groups(phase));
    }
    let right_side =
        RightSide::of([Term::target(Weights::PerUnknown(rates), &gas.maxwellians, &targets.start)])
            .with_gas(1.0, gas.projected())
            .with_source(tau, source);
    let equation = Equation {
        operator: Operator { a: 1.0, collision_rates: numbers(rates), tau },
        right_side: &|tile: Tile| right_side.write(phase, tile.group, tile.unknowns, tile.values),
        reads: &gas.f,
        activity,
        densities,
    };
    transport.solve(phase, &equation, next).await
}

fn write_first(
    own: LinearRightSide,
    gas: &LinearGas,
    rate: f64,
    source: Option<(f64, &Field)>,
    side: CellSide,
) -> Span {
    let CellSide { group: index, cell, entering, out, scratch, sample, .. } = side;
    let of_source = source.map_or(Span::EMPTY, |(_, source)| source.parts[index].spans[cell]);
    own.prefetch(Some(gas));
    let span = own.sample(own.stored_span(gas).joined(entering).joined(of_source), sample);
    if span.is_empty() {
        return span;
    }
    let (retained, lagged) = (1.0 / (1.0 + rate), (1.0 - DIAGONAL) / (1.0 + rate));
    let weights = GasWeights {
        gas: retained,
        target: rate * retained,
        kept_gas: 1.0 - BETA + lagged,
        kept_rhs: DIAGONAL - 1.0,
    };
    own.write(gas, weights, span, sample, [scratch, out]);
    if let Some((tau, source)) = source.filter(|_| !of_source.is_empty()) {
        let (kernels, weight) =
            (Kernels::new(own.phase.space, own.phase.grid, index), tau * source.unit / own.unit);
        let values = &source.parts[index].values[packs_of(out.len(), cell..cell + 1)];
        kernels.add(weight * retained, of_source, values, scratch);
        kernels.add(weight, of_source, values, out);
    }
    span
}

/// Step 5: f2, into `next`.
pub(super) async fn sweep_second_stage(
    step: Step<'_>,
    weights: &StageWeights,
    targets: &Targets,
    forced: Option<&Source>,
    kinetics: &mut Kinetics,
) -> Result<()> {
    let Kinetics { grid, gas, next, source, activity, transport, .. } = kinetics;
    let (phase, tau) = (PhaseSpace::new(step.context, grid), DIAGONAL * step.dt);
    let (collision_rates, densities) = (numbers(&weights.end_rate), &step.start.densities[..]);
    if let Some(slopes) = &targets.end_slopes {
        transport.forecast_walls_again(phase, BETA);
        let (unit, target) = (
            next.unit,
            CellTarget { maxwellians: &targets.end_maxwellians, slopes, target: Some(&targets.end) },
        );
        let right_side = |CellSide { group: index, cell, entering, out, held, sample, .. }: CellSide| {
            let (own, retained) =
                (LinearRightSide { phase, index, cell, unit, target }, 1.0 / (1.0 + collision_rates[cell]));
            own.prefetch(None);
            let span = own.sample(held.joined(entering), sample);
            if !span.is_empty() {
                own.add_target(
                    [retained, numbers(&weights.merged_target)[cell] * retained],
                    span,
                    sample,
                    out,
                );
            }
            span
        };
        let (right_side, solution) = (&right_side, Solution::Replaces);
        let equation = LinearEquation {
            collision_rates,
            limited_fractions: &weights.limited_fractions,
            tau,
            right_side,
            solution,
            activity,
            densities,
            unit,
        };
        return transport.solve(phase, &equation, next).await;
    }
    let terms = [
        Term::target(Weights::PerUnknown(&weights.start_target), &gas.maxwellians, &targets.start),
        Term::target(Weights::PerUnknown(&weights.merged_target), &targets.end_maxwellians, &targets.end),
    ];
    let right_side = RightSide::onto(Weights::PerUnknown(&weights.predictor), terms)
        .with_gas(1.0 - BETA, gas.projected())
        .with_source(tau, forced.or(source.as_ref()).map(|source| &source.field));
    let equation = Equation {
        operator: Operator { a: 1.0, collision_rates, tau },
        right_side: &|tile: Tile| right_side.write(phase, tile.group, tile.unknowns, tile.values),
        reads: &gas.f,
        activity,
        densities,
    };
    transport.solve(phase, &equation, next).await
}
