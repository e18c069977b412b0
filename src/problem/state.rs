//! The public types of a state, which convert to those of `fluid`.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Index, IndexMut, Mul, Sub, SubAssign};

use bytemuck::{Pod, Zeroable};

use crate::fluid::{Equilibrium, PLANAR, State, VARIABLES};
use crate::runtime::error::{Number, Result, require, require_positive};

/// Density, x momentum, y momentum and total energy, each per volume; also their fluxes and increments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Conserved(pub [f64; 4]);

/// [`Conserved`] with the z momentum, which comes before the energy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Conserved3d(pub [f64; 5]);

impl From<Conserved> for Conserved3d {
    fn from(state: Conserved) -> Self {
        Self::of(state.own())
    }
}

macro_rules! arithmetic {
    ($name:ident, $variables:ident) => {
        impl $name {
            /// Drops a momentum that this type lacks.
            #[inline(always)]
            pub(crate) fn of<const N: usize>(state: State<N>) -> Self {
                Self(state.resized().0)
            }

            #[inline(always)]
            pub(crate) fn state<const N: usize>(self) -> State<N> {
                self.own().resized()
            }

            #[inline(always)]
            fn own(self) -> State<$variables> {
                State::new(self.0)
            }
        }

        impl Index<usize> for $name {
            type Output = f64;
            #[inline(always)]
            fn index(&self, k: usize) -> &f64 {
                &self.0[k]
            }
        }

        impl IndexMut<usize> for $name {
            #[inline(always)]
            fn index_mut(&mut self, k: usize) -> &mut f64 {
                &mut self.0[k]
            }
        }

        impl Add for $name {
            type Output = Self;
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                Self::of(self.own() + other.own())
            }
        }

        impl Sub for $name {
            type Output = Self;
            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                Self::of(self.own() - other.own())
            }
        }

        impl Mul<f64> for $name {
            type Output = Self;
            #[inline(always)]
            fn mul(self, factor: f64) -> Self {
                Self::of(self.own() * factor)
            }
        }

        impl AddAssign for $name {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl SubAssign for $name {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }

        impl Sum for $name {
            #[inline(always)]
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold(Self::default(), Add::add)
            }
        }
    };
}
arithmetic!(Conserved, PLANAR);
arithmetic!(Conserved3d, VARIABLES);

/// Density, velocity and temperature.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Primitive {
    pub density: f64,
    /// In x and y.
    pub velocity: [f64; 2],
    pub velocity_z: f64,
    pub temperature: f64,
}

impl Primitive {
    pub fn new(density: f64, velocity: [f64; 2], temperature: f64) -> Self {
        Self { density, velocity, velocity_z: 0.0, temperature }
    }

    pub fn new_3d(density: f64, [ux, uy, velocity_z]: [f64; 3], temperature: f64) -> Self {
        Self { density, velocity: [ux, uy], velocity_z, temperature }
    }

    pub fn velocity_3d(&self) -> [f64; 3] {
        [self.velocity[0], self.velocity[1], self.velocity_z]
    }

    pub(crate) fn of(&Equilibrium { density, velocity, theta }: &Equilibrium, gas_constant: f64) -> Self {
        Self::new_3d(density, velocity, theta / gas_constant)
    }

    pub(crate) fn equilibrium(&self, gas_constant: f64) -> Equilibrium {
        Equilibrium {
            density: self.density,
            velocity: self.velocity_3d(),
            theta: gas_constant * self.temperature,
        }
    }

    pub(crate) fn validate(&self, place: &dyn Fn() -> String) -> Result<()> {
        let checked =
            require_positive("density", self.density).and(require_positive("temperature", self.temperature));
        if let Err(error) = checked {
            crate::runtime::error::fail!(Input, "{}: {error}", place());
        }
        let velocity = self.velocity_3d().map(Number);
        let shown = &velocity[..if self.velocity_z == 0.0 { 2 } else { 3 }];
        require!(
            velocity.iter().all(|u| u.0.is_finite()),
            Input,
            "{}: the velocity {shown:?} is not finite",
            place()
        );
        Ok(())
    }
}
