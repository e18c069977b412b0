//! Interval arithmetic. Rounding is to nearest, as in the evaluation whose results the intervals enclose.

use std::f64::consts::{PI, TAU};
use std::ops::{Add, Mul, Neg, Sub};

/// Differences below this fraction of a value are round-off.
pub const ROUND_OFF: f64 = 64.0 * f64::EPSILON;

/// No end is NaN: what may be undefined is `ENTIRE`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ENTIRE: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    /// The ends may come in either order.
    pub fn new(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() { Self::ENTIRE } else { Self { low: a.min(b), high: a.max(b) } }
    }

    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub fn width(self) -> f64 {
        if self.low < self.high { self.high - self.low } else { 0.0 }
    }

    pub fn magnitude(self) -> f64 {
        if self.low <= self.high { self.high.max(-self.low) } else { 0.0 }
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Takes in a value, if it is finite.
    pub fn include(&mut self, value: f64) {
        if value.is_finite() {
            *self = self.hull(Self::point(value));
        }
    }

    /// How far it reaches beyond `other`; not positive if it lies within.
    pub fn excess(self, other: Self) -> f64 {
        (self.high - other.high).max(other.low - self.low)
    }

    /// The image under a monotone function.
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::new(function(self.low), function(self.high))
    }

    pub fn abs(self) -> Self {
        if self.contains(0.0) { Self::new(0.0, self.magnitude()) } else { self.map(f64::abs) }
    }

    pub fn recip(self) -> Self {
        if self.contains(0.0) { Self::ENTIRE } else { self.map(f64::recip) }
    }

    pub fn powf(self, exponent: f64) -> Self {
        let power = |base: f64| base.powf(exponent);
        if exponent % 2.0 == 0.0 {
            self.abs().map(power)
        } else if exponent < 0.0 && self.contains(0.0) {
            Self::ENTIRE
        } else {
            self.map(power)
        }
    }

    /// Whether it holds `phase` plus some multiple of `period`.
    pub fn contains_periodic(self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() <= (self.high - phase) / period
    }

    pub fn sin(self) -> Self {
        self.wave(f64::sin, 0.5 * PI)
    }

    pub fn cos(self) -> Self {
        self.wave(f64::cos, 0.0)
    }

    fn wave(self, function: fn(f64) -> f64, crest: f64) -> Self {
        let ends = self.map(function);
        Self {
            low: if self.contains_periodic(crest + PI, TAU) { -1.0 } else { ends.low },
            high: if self.contains_periodic(crest, TAU) { 1.0 } else { ends.high },
        }
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul<f64> for Interval {
    type Output = Self;

    /// An infinite end stands for large numbers, so zero times it is zero.
    fn mul(self, factor: f64) -> Self {
        self.map(|end| if end == 0.0 || factor == 0.0 { 0.0 } else { end * factor })
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        (self * other.low).hull(self * other.high)
    }
}
