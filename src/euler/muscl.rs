//! Finite volumes: MUSCL in density, velocity and pressure, with the HLLC flux, which leaves a standing shear
//! layer or contact sharp, so that the gas's own viscosity and conduction are all there is. Inside a strong
//! shock, the faces that cross it take HLL's flux instead, or the shock would break into stripes (Quirk, 1994).

use bytemuck::{Pod, Zeroable};

use super::{Flow, Limiter};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::memory::array_of;
use crate::numerics::characteristic::Characteristics;
use crate::numerics::join::Joiner;
use crate::numerics::reconstruction::limited_slope;
use crate::numerics::slopes::{Beyond, Differences, Slopes, larger, smaller};
use crate::numerics::space::PerFace;
use crate::simd::widen;
use crate::state::Conserved;

/// Density and pressure at a face differ from the cell's by at most this share.
const STEEPEST: f64 = 0.9;

/// A compression counts as a strong shock between these differences of pressure across a cell, over the lower one.
const SHOCK_STRENGTHS: [f64; 2] = [1.0, 3.0];

/// What a cell gives its face.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Trace {
    flow: Conserved,
    /// From 0 to 1: whether the face crosses a strong shock.
    shock: f64,
}

pub(super) struct Muscl {
    flows: Vec<Conserved>,
    /// For each axis, the value at a cell's high face less its own.
    rises: [Vec<Conserved>; 2],
    /// For each axis, from 0 to 1, whether a cell lies in a strong shock across it. In 1D all are 0.
    shocks: [Vec<f64>; 2],
    faces: PerFace<Conserved>,
    joiner: Joiner<Trace>,
    slopes: Slopes,
}

impl Muscl {
    pub fn new(Flow { space, boundaries, .. }: &Flow) -> Result<Self> {
        Ok(Self {
            flows: space.per_cell(Conserved::ZERO)?,
            rises: array_of(|_| space.per_cell(Conserved::ZERO))?,
            shocks: array_of(|_| space.per_cell(0.0))?,
            faces: space.per_face(1, Conserved::ZERO)?,
            joiner: Joiner::new(space, boundaries, 1)?,
            slopes: Slopes::new(space, boundaries)?,
        })
    }

    /// Adds `duration` times the rate of `state` to `change`, and times its face fluxes to `fluxes`.
    pub async fn add_rate(
        &mut self,
        flow: &Flow,
        state: &[Conserved],
        duration: f64,
        change: &mut [Conserved],
        fluxes: &mut PerFace<Conserved>,
    ) -> Result<()> {
        let (space, gamma, Self { flows, rises, shocks, faces, joiner, slopes }) =
            (&flow.space, flow.gas.gamma, self);
        widen!(space.isa, flows.iter_mut().zip(state).for_each(|(flow, state)| *flow = state.to_flow(gamma)));
        let ghost = |side, row, inner| flow.ghost(side, row, inner, |state| state.to_flow(gamma));
        let beyond = |side, row: usize, inner| match flow.boundaries.side(side)[row] {
            Boundary::Wall { .. } | Boundary::Symmetry => Beyond::Mirror,
            _ => Beyond::Value(ghost(side, row, inner)),
        };
        slopes.update(flow.block(), flows, beyond).await?;
        for (axis, rises) in rises.iter_mut().enumerate().take(space.dimensions) {
            slopes.for_cells(
                space,
                axis,
                #[inline(always)]
                |cell, differences| {
                    let mut rise = differences.central();
                    if flow.limiter != Limiter::None {
                        let waves = Characteristics::new(flows[cell], axis, gamma);
                        let limited = waves.to_primitive(limited_slope(&waves, &differences));
                        rise = if let Limiter::Tvb(constant) = flow.limiter {
                            let threshold = constant * space.widths[axis][space.place(cell)[axis]].powi(2);
                            rise.zip(
                                limited,
                                |free, limited| if free.abs() > threshold { limited } else { free },
                            )
                        } else {
                            limited
                        };
                    }
                    rises[cell] = keep_positive(rise, flows[cell], gamma);
                    if space.dimensions > 1 {
                        shocks[axis][cell] = shock(flows[cell], axis, &differences);
                    }
                },
            );
        }
        // A slope in this cell would steer the waves that enter, by what lies downstream of them.
        for (side, (cell, _)) in flow.faces_of(Boundary::Outflow) {
            rises[side.axis()][cell] = Conserved::ZERO;
        }
        let per_pressure = 1.0 / (gamma - 1.0);
        joiner
            .join(
                flow.block(),
                #[inline(always)]
                |axis, cell, end, _| {
                    let flow = if end == 1 {
                        flows[cell] + rises[axis][cell]
                    } else {
                        flows[cell] - rises[axis][cell]
                    };
                    Trace { flow, shock: shocks[1 - axis][cell] }
                },
                |side, row, _, inner| Trace { flow: ghost(side, row, inner.flow), ..inner },
                #[inline(always)]
                |axis, face, low, high| {
                    let mut flux = hllc(low.flow, high.flow, axis, gamma, per_pressure);
                    if low.shock + high.shock > 0.0 {
                        flux +=
                            (hll(low.flow, high.flow, axis, gamma) - flux) * larger(low.shock, high.shock);
                    }
                    faces[axis][face] = flux * duration
                },
            )
            .await?;
        for (side, (cell, face)) in flow.faces_of(Boundary::Vacuum).filter(|_| !flow.is_collided) {
            faces[side.axis()][face] = state[cell].half_flux(side.axis(), side.end(), gamma) * duration;
        }
        space.add_mean_divergence(-1.0, faces, change);
        for (fluxes, faces) in fluxes.iter_mut().zip(&*faces) {
            fluxes.iter_mut().zip(faces).for_each(|(flux, face)| *flux += *face);
        }
        Ok(())
    }
}

/// Bounds a cell's rise so that its faces, and what they leave of the cell, are a gas. Then a short enough step is too.
#[inline(always)]
fn keep_positive(rise: Conserved, flow: Conserved, gamma: f64) -> Conserved {
    let most = Conserved([STEEPEST * flow[0], f64::MAX, f64::MAX, STEEPEST * flow[3]]);
    let mut rise = rise.zip(most, |rise, most| smaller(larger(rise, -most), most));
    // The faces hold kinetic energy that the cell has as heat.
    let taken = 3.0 * (gamma - 1.0) * flow[0] * (rise[1] * rise[1] + rise[2] * rise[2]);
    if taken > flow[3] {
        let share = (flow[3] / taken).sqrt();
        (rise[1], rise[2]) = (rise[1] * share, rise[2] * share);
    }
    rise
}

#[inline(always)]
fn shock(flow: Conserved, axis: usize, Differences { low, high, .. }: &Differences) -> f64 {
    let (change, lowest) = (*low + *high, smaller(flow[3] - low[3], flow[3] + high[3]));
    let ([weak, strong], strength) = (SHOCK_STRENGTHS, change[3].abs() / larger(lowest, 0.1 * flow[3]));
    if strength <= weak {
        return 0.0;
    }
    // Both are ramps, so that round-off in a gas at rest cannot switch the flux.
    let compression = -change[1 + axis] / (0.1 * (flow[3] / flow[0]).sqrt());
    smaller((strength - weak) / (strong - weak), 1.0) * compression.clamp(0.0, 1.0)
}

/// Davis's bounds on the wave speeds, between two states of density, velocity and pressure.
#[inline(always)]
fn wave_speeds(left: Conserved, right: Conserved, axis: usize, gamma: f64) -> (f64, f64) {
    let normal = |flow: Conserved| if axis == 0 { flow[1] } else { flow[2] };
    let (c_left, c_right) = ((gamma * left[3] / left[0]).sqrt(), (gamma * right[3] / right[0]).sqrt());
    (
        smaller(normal(left) - c_left, normal(right) - c_right),
        larger(normal(left) + c_left, normal(right) + c_right),
    )
}

#[inline(always)]
fn conserved(Conserved([density, ux, uy, pressure]): Conserved, per_pressure: f64) -> Conserved {
    Conserved([
        density,
        density * ux,
        density * uy,
        pressure * per_pressure + 0.5 * density * (ux * ux + uy * uy),
    ])
}

fn hll(left: Conserved, right: Conserved, axis: usize, gamma: f64) -> Conserved {
    let (slowest, fastest) = wave_speeds(left, right, axis, gamma);
    let (slowest, fastest) = (smaller(slowest, 0.0), larger(fastest, 0.0));
    let [left, right] = [left, right].map(|flow| conserved(flow, 1.0 / (gamma - 1.0)));
    let [from_left, from_right] = [left, right].map(|state| state.euler_flux(axis, gamma).0);
    (from_left * fastest - from_right * slowest + (right - left) * (slowest * fastest))
        * (1.0 / (fastest - slowest))
}

/// In this form a mirror gives exactly no mass and no energy.
#[inline(always)]
fn hllc(left: Conserved, right: Conserved, axis: usize, gamma: f64, per_pressure: f64) -> Conserved {
    let normal = |flow: Conserved| if axis == 0 { flow[1] } else { flow[2] };
    let (u_left, u_right) = (normal(left), normal(right));
    let (slowest, fastest) = wave_speeds(left, right, axis, gamma);
    let (swept_left, swept_right) = (left[0] * (slowest - u_left), right[0] * (fastest - u_right));
    let contact =
        ((right[3] - left[3]) + (swept_left * u_left - swept_right * u_right)) / (swept_left - swept_right);
    let (flow, u, wave, swept) = if contact >= 0.0 {
        (left, u_left, slowest, swept_left)
    } else {
        (right, u_right, fastest, swept_right)
    };
    let (state, pressure) = (conserved(flow, per_pressure), flow[3]);
    let push = |force: f64, speed: f64| {
        Conserved(if axis == 0 { [0.0, force, 0.0, force * speed] } else { [0.0, 0.0, force, force * speed] })
    };
    if slowest >= 0.0 || fastest <= 0.0 {
        return state * u + push(pressure, u);
    }
    let star_pressure = pressure + swept * (contact - u);
    ((state * (wave - u) - push(pressure, u)) * contact + push(wave * star_pressure, contact))
        * (1.0 / (wave - contact))
}
