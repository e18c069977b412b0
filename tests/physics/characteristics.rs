//! A reference for shock tubes at any collision time. It shares no discretisation with the library: each velocity is
//! shifted along its characteristic on a fine mesh, between two exact half steps of relaxation.

use std::f64::consts::TAU;

const POINTS: usize = 800;
const VELOCITIES: usize = 400;
const STEPS: usize = 60;

/// The cell means of the density on `cells` cells of [0, 1], for the BGK model.
pub fn densities(gamma: f64, states: [[f64; 3]; 2], collision_time: f64, end: f64, cells: usize) -> Vec<f64> {
    means([gamma, 1.0], states, collision_time, end, cells).iter().map(|[density, _]| *density).collect()
}

/// Those of the density and the temperature, for Shakhov's model.
pub fn means(
    [gamma, prandtl]: [f64; 2],
    states: [[f64; 3]; 2],
    collision_time: f64,
    end: f64,
    cells: usize,
) -> Vec<[f64; 2]> {
    let internal = 2.0 / (gamma - 1.0) - 1.0;
    let fastest =
        states.iter().map(|[density, u, p]| u.abs() + 5.0 * (p / density + u * u).sqrt()).fold(0.0, f64::max);
    let gap = 2.0 * fastest / VELOCITIES as f64;
    let velocities: Vec<f64> = (0..VELOCITIES).map(|k| (k as f64 + 0.5) * gap - fastest).collect();
    // The mass of each velocity, and its energy in the internal degrees of freedom, doubled.
    let maxwellian = |[density, u, pressure]: [f64; 3]| {
        let theta = pressure / density;
        let weight = density * gap / (TAU * theta).sqrt();
        velocities
            .iter()
            .map(move |v| weight * (-0.5 * (v - u).powi(2) / theta).exp())
            .map(move |f| [f, internal * theta * f])
    };
    let relax = |gas: &mut Vec<[f64; 2]>, duration: f64| {
        let moment = |of: &dyn Fn(f64, [f64; 2]) -> f64| {
            velocities.iter().zip(&*gas).map(|(v, f)| of(*v, *f)).sum::<f64>()
        };
        let density = moment(&|_, [f, _]| f);
        let u = moment(&|v, [f, _]| v * f) / density;
        let pressure = moment(&|v, [f, h]| (v - u).powi(2) * f + h) / (1.0 + internal);
        let kept = (-duration / collision_time).exp();
        // Halfway through the relaxation.
        let heat_flux =
            moment(&|v, [f, h]| 0.5 * (v - u) * ((v - u).powi(2) * f + h)) * kept.powf(0.5 * prandtl);
        let speed = (pressure / density).sqrt();
        let skew = ((1.0 - prandtl) * heat_flux / ((3.0 + internal) * pressure * speed)).clamp(-1.0, 1.0);
        for ((own, [f, h]), v) in gas.iter_mut().zip(maxwellian([density, u, pressure])).zip(&velocities) {
            let c = (v - u) / speed;
            let target = [f * (1.0 + skew * c * (c * c - 3.0)), h * (1.0 + skew * c * (c * c - 1.0))];
            *own = [0, 1].map(|k| target[k] + kept * (own[k] - target[k]));
        }
        [density, pressure / density]
    };
    let dt = end / STEPS as f64;
    let mut gas: Vec<Vec<[f64; 2]>> =
        (0..POINTS).map(|i| maxwellian(states[2 * i / POINTS]).collect()).collect();
    let reservoirs: [Vec<[f64; 2]>; 2] = states.map(|state| maxwellian(state).collect());
    let mut found = Vec::new();
    for _ in 0..STEPS {
        let shifted = |i: usize, k: usize| {
            let from = i as f64 - velocities[k] * dt * POINTS as f64;
            if !(0.0..=POINTS as f64 - 1.0).contains(&from) {
                return reservoirs[usize::from(from > 0.0)][k];
            }
            let (below, above, share) = (gas[from as usize][k], gas[from.ceil() as usize][k], from.fract());
            [0, 1].map(|part| below[part] + share * (above[part] - below[part]))
        };
        gas = (0..POINTS).map(|i| (0..VELOCITIES).map(|k| shifted(i, k)).collect()).collect();
        // The first half step has nothing to relax, and the last leaves these moments alone.
        found = gas.iter_mut().map(|point| relax(point, dt)).collect();
    }
    let mean = |points: &[[f64; 2]]| {
        [0, 1].map(|k| points.iter().map(|point| point[k]).sum::<f64>() / points.len() as f64)
    };
    found.chunks(POINTS / cells).map(mean).collect()
}

#[test]
fn it_matches_the_stored_reference() {
    use crate::support::{SOD, tube_error};
    crate::at_most!(tube_error(&densities(3.0, SOD, 1e-2, 0.1, 100), "sod-1e-2"), 3e-4, "Sod");
}
