//! A reference for shock tubes at any collision time. It shares no discretisation with the library: each velocity is
//! shifted along its characteristic on a fine mesh, between two exact half steps of relaxation.

use std::f64::consts::TAU;

const POINTS: usize = 800;
const VELOCITIES: usize = 400;
const STEPS: usize = 60;

/// The cell means of the density on `cells` cells of [0, 1], for the BGK model.
pub fn densities(gamma: f64, states: [[f64; 3]; 2], collision_time: f64, end: f64, cells: usize) -> Vec<f64> {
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
        for (own, target) in gas.iter_mut().zip(maxwellian([density, u, pressure])) {
            *own = [0, 1].map(|k| target[k] + kept * (own[k] - target[k]));
        }
    };
    let dt = end / STEPS as f64;
    let mut gas: Vec<Vec<[f64; 2]>> =
        (0..POINTS).map(|i| maxwellian(states[2 * i / POINTS]).collect()).collect();
    for step in 0..STEPS {
        let shifted = |i: usize, k: usize| {
            let from = (i as f64 - velocities[k] * dt * POINTS as f64).clamp(0.0, POINTS as f64 - 1.0);
            let (below, above, share) = (gas[from as usize][k], gas[from.ceil() as usize][k], from.fract());
            [0, 1].map(|part| below[part] + share * (above[part] - below[part]))
        };
        gas = (0..POINTS).map(|i| (0..VELOCITIES).map(|k| shifted(i, k)).collect()).collect();
        // The first half step has nothing to relax, and the last leaves the density alone.
        gas.iter_mut().filter(|_| step + 1 < STEPS).for_each(|point| relax(point, dt));
    }
    let mass =
        |points: &[Vec<[f64; 2]>]| points.iter().flatten().map(|[f, _]| f).sum::<f64>() / points.len() as f64;
    gas.chunks(POINTS / cells).map(mass).collect()
}

#[test]
fn it_matches_the_stored_reference() {
    use crate::support::{SOD, tube_error};
    crate::at_most!(tube_error(&densities(3.0, SOD, 1e-2, 0.1, 100), "sod-1e-2"), 3e-4, "Sod");
}
