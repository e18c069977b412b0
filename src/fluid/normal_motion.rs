//! The motion of molecules along the normal of a face.

use std::ops::{Add, Mul};

/// ⟨f⟩, ⟨v f⟩ and ⟨v² f⟩, for the velocity v along one axis.
#[derive(Clone, Copy, Default)]
pub(crate) struct NormalMotion(pub [f64; 3]);

impl NormalMotion {
    pub fn velocity(self) -> f64 {
        self.0[1] / self.0[0]
    }

    /// ⟨(v − u)² f⟩: the pressure and the normal stress together. It is zero without gas.
    pub fn push(self) -> f64 {
        if self.0[0] > 0.0 { self.push_about(self.velocity()) } else { 0.0 }
    }

    /// The same about any u. Of a small change of a gas that moves at u, it is the change of the push.
    pub fn push_about(self, u: f64) -> f64 {
        self.0[2] - u * (2.0 * self.0[1] - u * self.0[0])
    }
}

impl Add for NormalMotion {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|k| self.0[k] + other.0[k]))
    }
}

impl Mul<f64> for NormalMotion {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|moment| moment * factor))
    }
}
