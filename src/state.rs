//! The state of the gas at a point, in conserved and in primitive variables.

use std::f64::consts::FRAC_2_SQRT_PI;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Index, IndexMut, Mul, Sub, SubAssign};

use bytemuck::{Pod, Zeroable};

use crate::error::{Number, Result, require, require_positive};

/// Density, x momentum, y momentum and total energy, each per volume; also their fluxes and increments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Conserved(pub [f64; 4]);

impl Conserved {
    pub(crate) const ZERO: Self = Self([0.0; 4]);

    #[inline(always)]
    pub(crate) fn zip(self, other: Self, op: impl Fn(f64, f64) -> f64) -> Self {
        let (a, b) = (self.0, other.0);
        Self([op(a[0], b[0]), op(a[1], b[1]), op(a[2], b[2]), op(a[3], b[3])])
    }

    #[inline(always)]
    pub(crate) fn map(self, op: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |value, _| op(value))
    }

    /// Internal energy per mass, which is proportional to the temperature.
    #[inline(always)]
    pub(crate) fn specific_heat_content(self) -> f64 {
        let volume = 1.0 / self[0];
        let (ux, uy) = (self[1] * volume, self[2] * volume);
        self[3] * volume - 0.5 * (ux * ux + uy * uy)
    }

    /// Whether density and temperature are positive and finite.
    #[inline(always)]
    pub(crate) fn is_gas(self) -> bool {
        let heat = self.specific_heat_content();
        self[0] > 0.0 && heat > 0.0 && self[0] < f64::INFINITY && heat < f64::INFINITY
    }

    #[inline(always)]
    pub(crate) fn is_finite(self) -> bool {
        self.0.iter().fold(true, |all, value| all & value.is_finite())
    }

    /// Whether this state keeps more than `share` of the density of `safe`, and of its temperature or its pressure.
    /// Cold gas that floods a hot, thin one lowers the temperature by any factor, but not the pressure.
    #[inline(always)]
    pub(crate) fn keeps(self, share: f64, safe: Self) -> bool {
        let (heat, least) = (self.specific_heat_content(), share * safe.specific_heat_content());
        (self[0] > share * safe[0]) & ((heat > least) | (heat * self[0] > least * safe[0]))
    }

    /// The state seen in a mirror across `axis`.
    #[inline(always)]
    pub(crate) fn mirrored(mut self, axis: usize) -> Self {
        self[1 + axis] = -self[1 + axis];
        self
    }

    /// Density, both velocities and pressure.
    #[inline(always)]
    pub(crate) fn to_flow(self, gamma: f64) -> Self {
        let volume = 1.0 / self[0];
        let (ux, uy) = (self[1] * volume, self[2] * volume);
        Self([self[0], ux, uy, (gamma - 1.0) * (self[3] - 0.5 * (self[1] * ux + self[2] * uy))])
    }

    /// The Euler flux along `axis`, and the fastest wave speed there.
    #[inline(always)]
    pub(crate) fn euler_flux(self, axis: usize, gamma: f64) -> (Self, f64) {
        let flow = self.to_flow(gamma);
        let (u, p) = (flow[1 + axis], flow[3]);
        let push = if axis == 0 { [0.0, p, 0.0, p * u] } else { [0.0, 0.0, p, p * u] };
        (self * u + Self(push), u.abs() + (gamma * p / self[0]).abs().sqrt())
    }

    /// The Rusanov flux between this state and the one on its right.
    #[inline(always)]
    pub(crate) fn rusanov(self, right: Self, axis: usize, gamma: f64) -> Self {
        let ((a, left_speed), (b, right_speed)) =
            (self.euler_flux(axis, gamma), right.euler_flux(axis, gamma));
        (a + b - (right - self) * left_speed.max(right_speed)) * 0.5
    }

    /// The flux along `axis` of those molecules of a Maxwellian that fly toward the low (0) or the high (1) `end`.
    /// With s = ±u/√(2θ), it is F erfc(−s)/2 ± √(θ/2π) exp(−s²) (ρ, ρu, E + p/2).
    pub(crate) fn half_flux(self, axis: usize, end: usize, gamma: f64) -> Self {
        let (flow, sign) = (self.to_flow(gamma), if end == 1 { 1.0 } else { -1.0 });
        let thermal_speed = (2.0 * flow[3] / flow[0]).abs().sqrt();
        let ratio = sign * flow[1 + axis] / thermal_speed;
        let effusion = 0.25 * FRAC_2_SQRT_PI * thermal_speed * (-ratio * ratio).exp();
        self.euler_flux(axis, gamma).0 * (0.5 * libm::erfc(-ratio))
            + (self + Self([0.0, 0.0, 0.0, 0.5 * flow[3]])) * (sign * effusion)
    }

    /// Says what makes this state no gas.
    pub(crate) fn describe_fault(self) -> String {
        let names = ["density", "x momentum", "y momentum", "energy"];
        match (0..4).find(|&k| !self[k].is_finite()) {
            Some(k) => format!("the {} is {}", names[k], self[k]),
            None if self[0] <= 0.0 => format!("the density is {}, and must be positive", Number(self[0])),
            None => format!(
                "the internal energy is {}, so the pressure is not positive",
                Number(self[0] * self.specific_heat_content())
            ),
        }
    }
}

impl Index<usize> for Conserved {
    type Output = f64;
    #[inline(always)]
    fn index(&self, k: usize) -> &f64 {
        &self.0[k]
    }
}

impl IndexMut<usize> for Conserved {
    #[inline(always)]
    fn index_mut(&mut self, k: usize) -> &mut f64 {
        &mut self.0[k]
    }
}

impl Add for Conserved {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }
}

impl Sub for Conserved {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }
}

impl Mul<f64> for Conserved {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self.map(|value| value * factor)
    }
}

impl AddAssign for Conserved {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Conserved {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Sum for Conserved {
    #[inline(always)]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

/// Density, velocity and temperature.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Primitive {
    pub density: f64,
    pub velocity: [f64; 2],
    pub temperature: f64,
}

impl Primitive {
    pub fn new(density: f64, velocity: [f64; 2], temperature: f64) -> Self {
        Self { density, velocity, temperature }
    }

    pub(crate) fn validate(&self, place: &dyn Fn() -> String) -> Result<()> {
        let checked =
            require_positive("density", self.density).and(require_positive("temperature", self.temperature));
        if let Err(error) = checked {
            crate::error::fail!(Input, "{}: {error}", place());
        }
        let finite = self.velocity.iter().all(|u| u.is_finite());
        require!(finite, Input, "{}: the velocity {:?} is not finite", place(), self.velocity.map(Number));
        Ok(())
    }
}
