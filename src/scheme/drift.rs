//! The drift u_b of a pressure face: that with which its emission, together with the molecules that leave, has the
//! face's pressure.
//!
//! It is sought along a parameter s. From −1 to 1 that is the outward Mach number. From 1 to 2 the emission fades to
//! nothing, as it would with a drift that no velocity grid can hold.

use crate::fluid::{Equilibrium, State};
use crate::problem::mesh::Normal;

const SONIC_INWARD: f64 = -1.0;
const NO_EMISSION: f64 = 2.0;
/// A supersonic stream sweeps out the wave that would bring it to the face's pressure. The face lets the gas go over
/// this range of that wave's outward speed, over the speed of sound. It starts above zero because the molecules that
/// leave are faster than the gas: in a sonic stream they alone give 0.12.
const SWEPT_OUT: [f64; 2] = [0.25, 0.5];
/// The Illinois method takes about ten trials to reach round-off.
const MAX_TRIALS: u32 = 40;
const TOLERANCE: f64 = 16.0 * f64::EPSILON;

/// Regula falsi with the Illinois rule, one trial at a time, so that many faces can share their Maxwellians' batches.
#[derive(Clone, Copy)]
pub(super) struct Drift {
    trial: f64,
    least: f64,
    /// s and the excess of pressure, at the newest end of the bracket and at the other.
    ends: [(f64, f64); 2],
    trials: u32,
    pub is_found: bool,
}

impl Drift {
    /// That of a face that emits its Maxwellian as it is.
    pub const NONE: Self = Self { trial: 0.0, least: 0.0, ends: [(0.0, 0.0); 2], trials: 0, is_found: true };

    /// Begins the search at a face that holds a `pressure`, with ⟨e f⟩ of the molecules that are `leaving`.
    pub fn new(leaving: State, pressure: f64, normal: Normal, gamma: f64) -> Self {
        let (flow, [holds, lets_go]) = (leaving.to_flow(gamma), SWEPT_OUT);
        let speed = normal.sign() * flow.velocity(normal.axis) / flow.sound_speed(gamma)
            - flow.wave_mach(pressure, gamma);
        let fraction =
            if leaving.is_admissible() { ((speed - holds) / (lets_go - holds)).clamp(0.0, 1.0) } else { 0.0 };
        let least = SONIC_INWARD + fraction * (NO_EMISSION - SONIC_INWARD);
        Self { trial: NO_EMISSION, least, is_found: fraction == 1.0, ..Self::NONE }
    }

    /// What the face emits at the present trial, with its density as a fraction of the reservoir's.
    pub fn emission(&self, reservoir: &Equilibrium, normal: Normal, gamma: f64) -> Equilibrium {
        let mut velocity = reservoir.velocity;
        if self.trial != 0.0 {
            velocity[normal.axis] = normal.sign() * self.trial.min(1.0) * (gamma * reservoir.theta).sqrt();
        }
        Equilibrium { density: (NO_EMISSION - self.trial).min(1.0), velocity, theta: reservoir.theta }
    }

    /// Takes the pressure that the present trial gives, over the face's own, less 1.
    pub fn correct(&mut self, excess: f64) {
        self.trials += 1;
        let is_choked = [(1, excess > 0.0), (2, excess < 0.0)].contains(&(self.trials, true));
        self.is_found =
            is_choked || excess.abs() <= TOLERANCE || excess.is_nan() || self.trials == MAX_TRIALS;
        if self.is_found {
            return;
        }
        let [newest, other] = self.ends;
        let keeps_other = self.trials > 2 && (excess > 0.0) == (newest.1 > 0.0);
        let (far, far_excess) = if keeps_other { (other.0, 0.5 * other.1) } else { newest };
        self.ends = [(self.trial, excess), (far, far_excess)];
        self.trial = match self.trials {
            1 => self.least,
            _ => self.trial + (far - self.trial) * excess / (excess - far_excess),
        };
    }
}
