//! The public types of a state. They have two velocity components, and convert to the three of `fluid`.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Index, IndexMut, Mul, Sub, SubAssign};

use bytemuck::{Pod, Zeroable};

use crate::fluid::{Equilibrium, PLANAR, State};
use crate::runtime::error::{Number, Result, require, require_positive};

/// Density, x momentum, y momentum and total energy, each per volume; also their fluxes and increments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Conserved(pub [f64; 4]);

impl Conserved {
    /// Drops a z momentum.
    #[inline(always)]
    pub(crate) fn of<const N: usize>(state: State<N>) -> Self {
        Self(state.resized().0)
    }

    #[inline(always)]
    pub(crate) fn state<const N: usize>(self) -> State<N> {
        self.planar().resized()
    }

    #[inline(always)]
    fn planar(self) -> State<PLANAR> {
        State::new(self.0)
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
        Self::of(self.planar() + other.planar())
    }
}

impl Sub for Conserved {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::of(self.planar() - other.planar())
    }
}

impl Mul<f64> for Conserved {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self::of(self.planar() * factor)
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
        terms.fold(Self::default(), Add::add)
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

    /// Drops a z velocity.
    pub(crate) fn of(
        &Equilibrium { density, velocity: [ux, uy, _], theta }: &Equilibrium,
        gas_constant: f64,
    ) -> Self {
        Self::new(density, [ux, uy], theta / gas_constant)
    }

    pub(crate) fn equilibrium(&self, gas_constant: f64) -> Equilibrium {
        let [ux, uy] = self.velocity;
        Equilibrium { density: self.density, velocity: [ux, uy, 0.0], theta: gas_constant * self.temperature }
    }

    pub(crate) fn validate(&self, place: &dyn Fn() -> String) -> Result<()> {
        let checked =
            require_positive("density", self.density).and(require_positive("temperature", self.temperature));
        if let Err(error) = checked {
            crate::runtime::error::fail!(Input, "{}: {error}", place());
        }
        let finite = self.velocity.iter().all(|u| u.is_finite());
        require!(finite, Input, "{}: the velocity {:?} is not finite", place(), self.velocity.map(Number));
        Ok(())
    }
}
