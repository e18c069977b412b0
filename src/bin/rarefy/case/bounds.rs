//! What an expression and its rate of change can be during a span of time: differentiation in interval arithmetic.

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, PI};

use super::interval::Interval;

/// Whether a condition may change within the span.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Switch {
    None,
    /// At a time that depends on the position.
    Front,
    /// Everywhere at once.
    Instant,
}

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub value: Interval,
    /// d/dt. It is `ENTIRE` across a switch.
    pub slope: Interval,
    pub switch: Switch,
    pub depends_on_position: bool,
    /// Whether position and time meet in a function, a power, a divisor or a condition, as in sin(x − t) but not in
    /// x sin(t).
    pub is_moving: bool,
}

impl Bounds {
    pub fn constant(value: f64, depends_on_position: bool) -> Self {
        Self {
            value: Interval::point(value),
            slope: Interval::point(0.0),
            switch: Switch::None,
            depends_on_position,
            is_moving: false,
        }
    }

    pub fn time(span: Interval) -> Self {
        Self { value: span, slope: Interval::point(1.0), ..Self::constant(0.0, false) }
    }

    pub fn as_constant(self) -> Option<f64> {
        (self.value.low == self.value.high).then_some(self.value.low)
    }

    /// The most that it deviates from its chord over a `duration` within the span: Δt (max g' − min g')/4.
    pub fn chord_error(self, duration: f64) -> f64 {
        self.value.width().min(0.25 * duration * self.slope.width())
    }

    /// A function of this and `other`.
    fn combined(self, other: Self, value: Interval, slope: Interval) -> Self {
        let (switch, depends_on_position) =
            (self.switch.max(other.switch), self.depends_on_position || other.depends_on_position);
        if value.low == value.high {
            return Self::constant(value.low, depends_on_position);
        }
        let slope = if switch == Switch::None { slope } else { Interval::ENTIRE };
        Self { value, slope, switch, depends_on_position, is_moving: self.is_moving || other.is_moving }
    }

    /// Marks the argument or the result of an operation that is not linear.
    fn nonlinear(self) -> Self {
        Self { is_moving: self.depends_on_position && self.as_constant().is_none(), ..self }
    }

    /// The chain rule.
    fn chain(self, value: Interval, derivative: Interval) -> Self {
        self.combined(self, value, derivative * self.slope).nonlinear()
    }

    pub fn negated(self) -> Self {
        self.combined(self, -self.value, -self.slope)
    }

    pub fn sin(self) -> Self {
        self.chain(self.value.sin(), self.value.cos())
    }

    pub fn cos(self) -> Self {
        self.chain(self.value.cos(), -self.value.sin())
    }

    pub fn tan(self) -> Self {
        let value = if self.value.contains_periodic(FRAC_PI_2, PI) {
            Interval::ENTIRE
        } else {
            self.value.map(f64::tan)
        };
        let derivative = Interval::point(1.0) + value.powf(2.0);
        self.chain(value, if value == Interval::ENTIRE { value } else { derivative })
    }

    pub fn exp(self) -> Self {
        let value = self.value.map(f64::exp);
        self.chain(value, value)
    }

    pub fn log(self) -> Self {
        self.chain(self.value.map(f64::ln), self.value.recip())
    }

    pub fn sqrt(self) -> Self {
        let value = self.value.map(f64::sqrt);
        self.chain(value, value.recip() * 0.5)
    }

    pub fn tanh(self) -> Self {
        self.chain(self.value.map(f64::tanh), self.value.abs().map(|size| size.cosh().powi(-2)))
    }

    pub fn erf(self) -> Self {
        let derivative = self.value.abs().map(|size| FRAC_2_SQRT_PI * (-size * size).exp());
        self.chain(self.value.map(libm::erf), derivative)
    }

    pub fn abs(self) -> Self {
        self.chain(self.value.abs(), self.value.map(f64::signum))
    }

    pub fn sum(self, other: Self) -> Self {
        self.combined(other, self.value + other.value, self.slope + other.slope)
    }

    pub fn difference(self, other: Self) -> Self {
        self.sum(other.negated())
    }

    pub fn product(self, other: Self) -> Self {
        self.combined(other, self.value * other.value, self.slope * other.value + self.value * other.slope)
    }

    pub fn quotient(self, other: Self) -> Self {
        let over = |divisor: f64| self.value.map(|end| end / divisor);
        let value = match other.value {
            divisor if divisor.contains(0.0) => Interval::ENTIRE,
            divisor => over(divisor.low).hull(over(divisor.high)),
        };
        self.combined(other.nonlinear(), value, (self.slope - value * other.slope) * other.value.recip())
    }

    pub fn power(self, exponent: Self) -> Self {
        match exponent.as_constant() {
            Some(n) => self
                .combined(exponent, self.value.powf(n), self.value.powf(n - 1.0) * n * self.slope)
                .nonlinear(),
            None if self.value.low < 0.0 => self.combined(exponent, Interval::ENTIRE, Interval::ENTIRE),
            None => exponent.product(self.log()).exp(),
        }
    }

    pub fn min(self, other: Self) -> Self {
        let (a, b) = (self.value, other.value);
        if a == Interval::ENTIRE || b == Interval::ENTIRE {
            self.combined(other, Interval::ENTIRE, Interval::ENTIRE)
        } else if a.high <= b.low {
            self
        } else if b.high <= a.low {
            other
        } else {
            let value = Interval::new(a.low.min(b.low), a.high.min(b.high));
            self.combined(other, value, self.slope.hull(other.slope)).nonlinear()
        }
    }

    pub fn max(self, other: Self) -> Self {
        self.negated().min(other.negated()).negated()
    }

    /// `holds` is any of the six comparisons.
    pub fn compared(self, other: Self, holds: fn(f64, f64) -> f64) -> Self {
        let (a, b, depends_on_position) =
            (self.value, other.value, self.depends_on_position || other.depends_on_position);
        let mut value = Interval::new(holds(a.low, b.high), holds(a.high, b.low));
        if a.low <= b.high && b.low <= a.high {
            value.include(holds(0.0, 0.0));
        }
        let switch = if depends_on_position { Switch::Front } else { Switch::Instant };
        Self { switch: switch.max(self.switch), ..self }.combined(other, value, Interval::ENTIRE).nonlinear()
    }

    /// `if`, with this as its condition.
    pub fn choose(self, then: impl FnOnce() -> Self, otherwise: impl FnOnce() -> Self) -> Self {
        let taken = |branch: Self| Self {
            depends_on_position: branch.depends_on_position || self.depends_on_position,
            ..branch
        };
        if !self.value.contains(0.0) {
            return taken(then());
        } else if self.as_constant().is_some() {
            return taken(otherwise());
        }
        let (then, otherwise) = (taken(then()), otherwise());
        let switch = self.switch.max(then.switch).max(Switch::Front);
        Self { switch, is_moving: self.is_moving || then.is_moving, ..then }.combined(
            otherwise,
            then.value.hull(otherwise.value),
            Interval::ENTIRE,
        )
    }
}
