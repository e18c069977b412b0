//! Collision times at the nodes.

use super::equilibrium::{Frame, set_states};
use crate::error::{Number, Result, fail};
use crate::gas::{CollisionTime, Gas, Model};
use crate::memory::{copied, filled};
use crate::numerics::space::Space;
use crate::simd::{LANES, Lanes, Pack, dispatch, exp, ln, numbers, numbers_mut};
use crate::state::{Conserved, Primitive};

/// Fills `times` for the states of `frames`. Every entry is usable even after an error, so that a block can
/// keep in step with the others until all of them hear of it.
pub(crate) fn collision_times(gas: &Gas, space: &Space, frames: &[Frame], times: &mut [Pack]) -> Result<()> {
    match &gas.collision_time {
        CollisionTime::Constant(time) => times.fill(Pack([*time; LANES])),
        CollisionTime::PerCell(values) => {
            times.last_mut().into_iter().for_each(|padded| *padded = Pack([1.0; LANES]));
            numbers_mut(times)
                .chunks_exact_mut(space.nodes)
                .zip(values)
                .for_each(|(cell, time)| cell.fill(*time));
        }
        &CollisionTime::Viscosity { reference, temperature, exponent } => {
            let slowing = if let Model::EsBgk { prandtl } = gas.model { prandtl } else { 1.0 };
            let per_theta = 1.0 / (gas.gas_constant * temperature);
            dispatch!(space.isa, V => {
                for (time, frame) in times.iter_mut().zip(frames) {
                    let theta = V::load(&frame.theta);
                    let viscosity = exp(ln(theta * per_theta) * exponent) * (reference / slowing);
                    *time = (viscosity / (V::load(&frame.density) * theta)).pack();
                }
            });
        }
        CollisionTime::Function(function) => {
            times.fill(Pack([1.0; LANES]));
            for (node, time) in numbers_mut(times)[..space.node_count()].iter_mut().enumerate() {
                let (frame, lane) = (&frames[node / LANES], node % LANES);
                let velocity = frame.velocity.each_ref().map(|u| u.0[lane]);
                let state =
                    Primitive::new(frame.density.0[lane], velocity, frame.theta.0[lane] / gas.gas_constant);
                let value = function(space.sample_position(node), &state);
                if value > 0.0 && value.is_finite() {
                    *time = value;
                    continue;
                }
                fail!(
                    Input,
                    "{}: the collision time is {} at density {} and temperature {}, and must be positive and finite",
                    space.mesh.describe_cell(node / space.nodes),
                    Number(value),
                    Number(state.density),
                    Number(state.temperature)
                );
            }
        }
    }
    Ok(())
}

/// The collision times of one state at each node, outside a step.
pub(crate) fn collision_times_of(gas: &Gas, space: &Space, states: &[Conserved]) -> Result<Vec<f64>> {
    let batches = states.len().div_ceil(LANES);
    let (mut frames, mut times) =
        (filled(batches, bytemuck::Zeroable::zeroed())?, filled(batches, Pack::ZERO)?);
    set_states(space.isa, gas.gamma, states, &mut frames);
    collision_times(gas, space, &frames, &mut times)?;
    copied(&numbers(&times)[..states.len()])
}
