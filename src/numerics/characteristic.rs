//! The characteristic variables of the Euler equations along one axis (Toro, 2009, section 3.1).
//!
//! A small change of the state is a sum of four waves. Their amplitudes have no units:
//!
//! ```text
//! sound at u ∓ c:  δp/(γp) ∓ δu/c        entropy:  δρ/ρ − δp/(γp)        shear:  δv/c
//! ```
//!
//! The waves are orthogonal in the norm that the linearised equations conserve. So a limiter that only shrinks
//! amplitudes cannot feed a disturbance, at any Mach number. One that shrinks conserved variables one by one can.

use crate::state::Conserved;

/// Of sound at u − c, entropy, shear, and sound at u + c.
pub(crate) type Amplitudes = Conserved;

#[derive(Clone, Copy)]
pub(crate) struct Characteristics {
    axis: usize,
    gamma: f64,
    density: f64,
    velocity: [f64; 2],
    sound: f64,
    /// ρc², and the inverses of ρ, c and ρc².
    stiffness: f64,
    inverses: [f64; 3],
}

impl Characteristics {
    /// About a state of density, velocity and pressure.
    #[inline(always)]
    pub fn new(flow: Conserved, axis: usize, gamma: f64) -> Self {
        let ([density, ux, uy, pressure], volume) = (flow.0, 1.0 / flow[0]);
        let stiffness = gamma * pressure;
        let (sound, per_stiffness) = ((stiffness * volume).sqrt(), 1.0 / stiffness);
        let inverses = [volume, sound * density * per_stiffness, per_stiffness];
        Self { axis, gamma, density, velocity: [ux, uy], sound, stiffness, inverses }
    }

    pub fn speeds(&self) -> Amplitudes {
        let u = self.velocity[self.axis];
        Conserved([u - self.sound, u, u, u + self.sound])
    }

    /// The product in the conserved norm. Half that of a change with itself is the entropy, over R, that it lacks.
    pub fn product(&self, a: Amplitudes, b: Amplitudes) -> f64 {
        let sound = 0.5 * (a[0] * b[0] + a[3] * b[3]);
        self.gamma * self.density * (sound + a[1] * b[1] / (self.gamma - 1.0) + a[2] * b[2])
    }

    /// Of a change of density, velocity and pressure.
    #[inline(always)]
    pub fn of_primitive(&self, Conserved([density, ux, uy, pressure]): Conserved) -> Amplitudes {
        let [volume, per_sound, per_stiffness] = self.inverses;
        let (normal, tangential) = if self.axis == 0 { (ux, uy) } else { (uy, ux) };
        let (compression, mach) = (pressure * per_stiffness, normal * per_sound);
        Conserved([
            compression - mach,
            density * volume - compression,
            tangential * per_sound,
            compression + mach,
        ])
    }

    #[inline(always)]
    pub fn to_primitive(self, Conserved([against, entropy, shear, with]): Amplitudes) -> Conserved {
        let compression = 0.5 * (with + against);
        let (normal, tangential) = (0.5 * (with - against) * self.sound, shear * self.sound);
        let (ux, uy) = if self.axis == 0 { (normal, tangential) } else { (tangential, normal) };
        Conserved([self.density * (entropy + compression), ux, uy, self.stiffness * compression])
    }

    /// Of a change of the conserved variables.
    #[inline(always)]
    pub fn of_conserved(&self, Conserved([mass, x, y, energy]): Conserved) -> Amplitudes {
        let ([ux, uy], volume) = (self.velocity, self.inverses[0]);
        let heat = energy - (ux * (x - 0.5 * ux * mass) + uy * (y - 0.5 * uy * mass));
        let (dux, duy) = ((x - ux * mass) * volume, (y - uy * mass) * volume);
        self.of_primitive(Conserved([mass, dux, duy, (self.gamma - 1.0) * heat]))
    }

    #[inline(always)]
    pub fn to_conserved(self, amplitudes: Amplitudes) -> Conserved {
        let (Conserved([mass, dux, duy, pressure]), [ux, uy]) =
            (self.to_primitive(amplitudes), self.velocity);
        let (x, y) = (self.density * dux, self.density * duy);
        let heating = pressure / (self.gamma - 1.0) + (ux * x + uy * y);
        Conserved([1.0, ux, uy, 0.5 * (ux * ux + uy * uy)]) * mass + Conserved([0.0, x, y, heating])
    }
}
