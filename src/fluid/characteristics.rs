//! The characteristic variables of the Euler equations along one axis (Toro, 2009, section 3.1).
//!
//! A small change of the state is a sum of waves. Their amplitudes have no units:
//!
//! ```text
//! sound at u ∓ c:  δp/(γp) ∓ δu/c        entropy:  δρ/ρ − δp/(γp)        shear:  δv/c
//! ```
//!
//! The waves are orthogonal in the norm that the linearised equations conserve. So a limiter that only shrinks
//! amplitudes cannot feed a disturbance, at any Mach number. One that shrinks conserved variables one by one can.

use std::ops::Add;

use bytemuck::{Pod, Zeroable};

use super::state::{Flow, State};
use super::variables::Variables;

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct WaveKind;

/// Of sound at u − c; of the waves at u, which are entropy and then shear along each other axis; of sound at u + c.
pub(crate) type Amplitudes<const N: usize> = Variables<WaveKind, N>;

impl<const N: usize> Amplitudes<N> {
    /// The sound that runs toward the low (0) or the high (1) `end` of the axis.
    #[inline(always)]
    pub fn sound(self, end: usize) -> f64 {
        if end == 0 { self[0] } else { self[N - 1] }
    }

    /// That sound, and no other wave.
    pub fn sound_alone(self, end: usize) -> Self {
        let [low, high] = [0, 1].map(|own| if own == end { self.sound(end) } else { 0.0 });
        Self::from_parts(low, |_| 0.0, high)
    }
}

/// The sum over the waves, in an order that a mirror keeps.
#[inline(always)]
pub(crate) fn total<T: Copy + Add<Output = T>, const N: usize>(waves: [T; N]) -> T {
    let mut convected = waves[1];
    for k in 2..N - 1 {
        convected = convected + waves[k];
    }
    (waves[0] + waves[N - 1]) + convected
}

#[derive(Clone, Copy)]
pub(crate) struct Characteristics<const N: usize> {
    axis: usize,
    gamma: f64,
    flow: Flow<N>,
    sound: f64,
    /// ρc².
    bulk_modulus: f64,
    per_density: f64,
    per_sound: f64,
    per_bulk_modulus: f64,
}

impl<const N: usize> Characteristics<N> {
    #[inline(always)]
    pub fn new(flow: Flow<N>, axis: usize, gamma: f64) -> Self {
        let (per_density, bulk_modulus) = (1.0 / flow.density(), gamma * flow.pressure());
        let (sound, per_bulk_modulus) = ((bulk_modulus * per_density).sqrt(), 1.0 / bulk_modulus);
        let per_sound = sound * flow.density() * per_bulk_modulus;
        Self { axis, gamma, flow, sound, bulk_modulus, per_density, per_sound, per_bulk_modulus }
    }

    pub fn speeds(&self) -> Amplitudes<N> {
        let u = self.flow.velocity(self.axis);
        Amplitudes::from_parts(u - self.sound, |_| u, u + self.sound)
    }

    /// The product in the conserved norm. Half that of a change with itself is the entropy, over R, that it lacks.
    pub fn product(&self, a: Amplitudes<N>, b: Amplitudes<N>) -> f64 {
        let sound = 0.5 * (a.sound(0) * b.sound(0) + a.sound(1) * b.sound(1));
        let shear: f64 = (2..N - 1).map(|k| a[k] * b[k]).sum();
        self.gamma * self.flow.density() * (sound + a[1] * b[1] / (self.gamma - 1.0) + shear)
    }

    /// The shear wave of x takes the place of the normal axis, whose own place holds the entropy wave.
    #[inline(always)]
    pub fn of_primitive(&self, change: Flow<N>) -> Amplitudes<N> {
        let compression = change.pressure() * self.per_bulk_modulus;
        let mach = change.velocity(self.axis) * self.per_sound;
        Amplitudes::from_parts(
            compression - mach,
            #[inline(always)]
            |k| match k {
                0 => change.density() * self.per_density - compression,
                _ => (if k == self.axis { change[1] } else { change[1 + k] }) * self.per_sound,
            },
            compression + mach,
        )
    }

    #[inline(always)]
    pub fn to_primitive(self, waves: Amplitudes<N>) -> Flow<N> {
        let (against, with) = (waves.sound(0), waves.sound(1));
        let compression = 0.5 * (with + against);
        Flow::from_parts(
            self.flow.density() * (waves[1] + compression),
            #[inline(always)]
            |k| {
                let shear = if k == 0 { waves.component(self.axis) } else { waves[1 + k] };
                (if k == self.axis { 0.5 * (with - against) } else { shear }) * self.sound
            },
            self.bulk_modulus * compression,
        )
    }

    /// ρ δu = δ(ρu) − u δρ, and δp = (γ − 1)(δE − u·δ(ρu) + |u|² δρ/2).
    #[inline(always)]
    pub fn of_conserved(&self, change: State<N>) -> Amplitudes<N> {
        let (u, mass) = (self.flow, change.density());
        let carried = State::<N>::from_parts(0.0, |k| change[1 + k] - 0.5 * u[1 + k] * mass, 0.0);
        self.of_primitive(Flow::from_parts(
            mass,
            |k| (change[1 + k] - u[1 + k] * mass) * self.per_density,
            (self.gamma - 1.0) * (change.energy() - u.dot(carried)),
        ))
    }

    #[inline(always)]
    pub fn to_conserved(self, waves: Amplitudes<N>) -> State<N> {
        let (change, u) = (self.to_primitive(waves), self.flow);
        let impulse = change * u.density();
        let heating = change.pressure() / (self.gamma - 1.0) + u.dot(impulse);
        State::from_parts(1.0, |k| u[1 + k], 0.5 * u.dot(u)) * change.density()
            + State::from_parts(0.0, |k| impulse[1 + k], heating)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A wave is an eigenvector of the Jacobian of the Euler flux, with its speed as the eigenvalue.
    #[test]
    fn each_wave_moves_at_its_speed_along_every_axis() {
        let (gamma, flow) = (1.4, Flow::new([1.3, 0.4, -0.7, 0.2, 2.0]));
        let state = flow.to_state(1.0 / (gamma - 1.0));
        for (axis, k) in (0..3).flat_map(|axis| (0..5).map(move |k| (axis, k))) {
            let (waves, mut wave) = (Characteristics::new(flow, axis, gamma), Amplitudes::ZERO);
            wave[k] = 1e-6;
            let change = waves.to_conserved(wave);
            let flux = (state + change).euler_flux(axis, gamma) - (state - change).euler_flux(axis, gamma);
            let residual = waves.of_conserved(flux * 0.5) - wave * waves.speeds()[k];
            assert!(
                residual.0.iter().all(|value| value.abs() < 1e-14),
                "axis {axis}, wave {k}: {residual:?}"
            );
        }
    }
}
