//! The built-in host again, but reached through the C functions and strided views of its arrays.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::mem::zeroed;
use std::ptr::null_mut;

use rarefy::ffi::*;
use rarefy::{CollisionTime, Conserved, EulerHost, Host};

use crate::problems::Run;

pub struct Coupled {
    solver: *mut rarefy_solver,
    host: Box<EulerHost>,
    time: f64,
}

unsafe extern "C" fn advance(context: *mut c_void, time: f64, dt: f64) -> i32 {
    // SAFETY: the context is the host of the `Coupled` that is stepping.
    i32::from(unsafe { &mut *context.cast::<EulerHost>() }.advance(time, dt).is_err())
}

fn interleaved(states: *const Conserved) -> rarefy_view {
    let variable = |k| states.cast::<f64>().cast_mut().wrapping_add(k);
    rarefy_view {
        size: size_of::<rarefy_view>() as i64,
        density: variable(0),
        momentum: [variable(1), variable(2), null_mut()],
        energy: variable(3),
        cell_stride: [4, 0, 0],
        point_stride: [0; 3],
    }
}

impl Coupled {
    /// Takes over a finite-volume tube of a Shakhov gas with outflow ends.
    pub fn new(Run { config: own, host, .. }: Run) -> Self {
        let CollisionTime::Viscosity { reference, temperature, exponent } = own.gas.collision_time else {
            panic!("needs a viscosity law")
        };
        let [low, high] = own.velocities.range[0].unwrap();
        let config = rarefy_config {
            size: size_of::<rarefy_config>() as i64,
            gamma: own.gas.gamma,
            viscosity_reference: reference,
            viscosity_temperature: temperature,
            viscosity_exponent: exponent,
            model: RAREFY_MODEL_SHAKHOV,
            dimensions: 1,
            cells: [own.mesh.cell_count() as i64, 0, 0],
            upper: [1.0, 0.0, 0.0],
            velocity_points: [own.velocities.points[0].unwrap() as i64, 0, 0],
            velocity_lower: [low, 0.0, 0.0],
            velocity_upper: [high, 0.0, 0.0],
            // SAFETY: zero is the default of every field.
            ..unsafe { zeroed() }
        };
        let mut solver = null_mut();
        // SAFETY: both pointers are to live locals.
        assert_eq!(unsafe { rarefy_create(&config, &mut solver) }, RAREFY_OK);
        Self { solver, host: Box::new(host), time: 0.0 }
    }

    pub fn step(&mut self) {
        let (state, fluxes) =
            (interleaved(self.host.state_mut().as_mut_ptr()), interleaved(self.host.face_fluxes(0).as_ptr()));
        let mut dt = 0.0;
        // SAFETY: zero is the default of every field, and the views are of arrays that the host never moves.
        unsafe {
            let mut host = rarefy_host {
                size: size_of::<rarefy_host>() as i64,
                state: &state,
                advance: Some(advance),
                ..zeroed()
            };
            (host.fluxes[0], host.context) = (&fluxes, (&raw mut *self.host).cast());
            assert_eq!(rarefy_max_step(self.solver, &host, 0.0, &mut dt), RAREFY_OK);
            assert_eq!(rarefy_step(self.solver, &host, self.time, dt), RAREFY_OK);
        }
        self.time += dt;
    }
}

impl Drop for Coupled {
    fn drop(&mut self) {
        // SAFETY: the solver came from `rarefy_create`, and is not used again.
        unsafe { rarefy_destroy(self.solver) };
    }
}
