//! The Euler state on a face that holds a pressure: one half of a Riemann problem (Toro, 2009, chapter 4).

use super::state::{Equilibrium, Flow};

impl<const N: usize> Flow<N> {
    /// The Mach number, in this gas, of the head of the wave that brings it to a `pressure`.
    pub fn wave_mach(self, pressure: f64, gamma: f64) -> f64 {
        (1.0 + (pressure / self.pressure() - 1.0).max(0.0) * (gamma + 1.0) / (2.0 * gamma)).sqrt()
    }

    /// The state on a face across `axis`, whose outward normal has the `sign`, with this gas inside. One wave runs
    /// inward and brings the gas to the pressure of the `reservoir`, unless the flow sweeps that wave out.
    pub fn at_pressure(self, reservoir: &Equilibrium, axis: usize, sign: f64, gamma: f64) -> Self {
        let (pressure, sound, u) =
            (reservoir.pressure(), self.sound_speed(gamma), sign * self.velocity(axis));
        let (ratio, mu) = (pressure / self.pressure(), (gamma - 1.0) / (gamma + 1.0));
        let with = |density: f64, outward: f64, pressure: f64| {
            Self::from_parts(density, |a| if a == axis { sign * outward } else { self.velocity(a) }, pressure)
        };
        let mach = self.wave_mach(pressure, gamma);
        if u >= mach * sound {
            return self;
        }
        let (compression, outward) = if ratio > 1.0 {
            ((ratio + mu) / (mu * ratio + 1.0), u - (ratio - 1.0) * sound / (gamma * mach))
        } else {
            let compression = ratio.powf(1.0 / gamma);
            let sound_behind = sound * (ratio / compression).sqrt();
            let outward = u + 2.0 * (sound - sound_behind) / (gamma - 1.0);
            if outward > sound_behind {
                // Choked: the face lies inside the fan, at its sonic point.
                let sonic = (1.0 - mu) * sound + mu * u;
                let thinning = (sonic / sound).powf(2.0 / (gamma - 1.0));
                return with(self.density() * thinning, sonic, self.pressure() * thinning.powf(gamma));
            }
            (compression, outward)
        };
        if outward >= 0.0 {
            return with(self.density() * compression, outward, pressure);
        }
        let entering = sign * outward.max(-(gamma * reservoir.theta).sqrt());
        Self::from_parts(reservoir.density, |a| if a == axis { entering } else { 0.0 }, pressure)
    }
}
