//! The schemes on three-dimensional, first-order cells, of which they know nothing but the interface.

use std::f64::consts::TAU;
use std::mem::swap;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use super::integrator::Integrator;
use super::kinetics::Kinetics;
use super::step::{Start, Step, StepResult};
use crate::coupling::{HostArrays, HostStep};
use crate::fluid::{AXES, Equilibrium, State};
use crate::geometry::Block;
use crate::problem::config::{Config, GridKind, Scheme};
use crate::problem::gas::{CollisionTime, Gas, Model};
use crate::problem::law::Law;
use crate::problem::mesh::{Mesh, Points};
use crate::runtime::link::{Link, lock};
use crate::runtime::simd::{Isa, Simd};
use crate::runtime::threads::Threads;
use crate::space::constant::Constant;
use crate::space::{Context, Space};
use crate::velocity::{AxisSpec, Grid};

const GAMMA: f64 = 5.0 / 3.0;
const CELLS: usize = 4;
/// Of each velocity axis.
const POINTS: usize = 12;
const SPACING: f64 = 0.9;

/// A periodic unit cube, with `CELLS` along one axis and two along the others.
fn context(axis: usize, scheme: Scheme, model: Model, time: f64) -> Context {
    let edges = |cells: usize| (0..=cells).map(|i| i as f64 / cells as f64).collect();
    let mesh = Mesh::new((0..AXES).map(|own| edges(if own == axis { CELLS } else { 2 })).collect()).unwrap();
    let block =
        Block::new(&mesh, |_, _| Law::Periodic, Link::new(false), Isa::new(Simd::Auto).unwrap()).unwrap();
    let gas = Gas { model, ..Gas::new(GAMMA, CollisionTime::Constant(time)) };
    let config = Config { scheme, ..Config::new(gas, mesh, Points::CellMeans) };
    Context { config, space: Space::new(block, Constant::new(AXES)), threads: Threads::default() }
}

/// One Euler step with Pullin's flux.
fn advance_host(block: &Block, dt: f64, arrays: &mut HostArrays) {
    for axis in 0..AXES {
        let (stride, count) = (block.strides[axis], block.cells[axis]);
        block.for_cells(axis, |cell, along, face| {
            let at = |shift: usize| arrays.state[cell - along * stride + (along + shift) % count * stride];
            let flux = |low: State, high: State| {
                (low.half_flux(axis, 1, GAMMA) + high.half_flux(axis, 0, GAMMA)) * dt
            };
            (arrays.fluxes[axis][face], arrays.fluxes[axis][face + stride]) =
                (flux(at(count - 1), at(0)), flux(at(0), at(1)));
        });
    }
    block.add_divergence(-1.0, &arrays.fluxes, &mut arrays.state);
    arrays.has_fluxes = true;
}

/// Returns the means across `axis` after `steps` of `dt`. `initial` takes the position along it.
fn run(
    context: &Context,
    axis: usize,
    steps: usize,
    dt: f64,
    initial: impl Fn(f64) -> Equilibrium,
) -> Vec<State> {
    let (space, block) = (&context.space, context.block());
    let grid = Grid::new(
        &[AxisSpec {
            kind: GridKind::Uniform,
            range: [-0.5, 0.5].map(|end| end * SPACING * POINTS as f64),
            points: POINTS,
        }; AXES],
        AXES,
        0.0,
    )
    .unwrap();
    let mut integrator = Integrator::new(Kinetics::new(context, grid).unwrap());
    integrator.allocate(context).unwrap();
    let arrays = Arc::new(Mutex::new(HostArrays::new(context).unwrap()));
    let mut host = HostStep::new(context, Arc::clone(&arrays)).unwrap();
    let (mut start, mut result) = (Start::new(space).unwrap(), StepResult::new(space).unwrap());
    start.q = (0..block.cell_count)
        .map(|cell| initial(block.mesh.position(cell, [0.0; AXES])[axis]).state(GAMMA))
        .collect();
    for _ in 0..steps {
        start.take_means(space);
        {
            let step = Step { context, start: &start, dt, lengths: [1.0; AXES], host_collides: false };
            let mut step = pin!(integrator.step(step, &mut host, &mut result));
            loop {
                match step.as_mut().poll(&mut std::task::Context::from_waker(Waker::noop())) {
                    Poll::Ready(outcome) => break outcome.unwrap(),
                    Poll::Pending => advance_host(block, dt, &mut lock(&arrays)),
                }
            }
        }
        integrator.kinetics.commit();
        swap(&mut start.q, &mut result.q);
    }
    let mut means = vec![State::ZERO; CELLS];
    block.for_cells(axis, |cell, along, _| {
        means[along] += start.q[cell] * (CELLS as f64 * block.volumes[cell])
    });
    means
}

/// Upwind cells take each velocity's wave to exp(−t (|v| (1 − cos kΔx) + i v sin kΔx)/Δx) times itself.
#[test]
fn a_free_molecular_wave_decays_at_the_exact_rate_of_its_cells() {
    let (steps, dt, dx) = (10, 0.01, 1.0 / CELLS as f64);
    let velocities = (0..POINTS).map(|k| SPACING * (k as f64 + 0.5 - 0.5 * POINTS as f64));
    let term = |v: f64| {
        let (time, phase) = (steps as f64 * dt / dx, TAU * dx);
        SPACING * (-0.5 * v * v).exp() / TAU.sqrt()
            * (-time * v.abs() * (1.0 - phase.cos())).exp()
            * (time * v * phase.sin()).cos()
    };
    let decay: f64 = velocities.map(term).sum();
    for (axis, scheme) in [(2, Scheme::Blended), (1, Scheme::Imex3)] {
        let wave =
            |x: f64| Equilibrium { density: 1.0 + 0.1 * (TAU * x).cos(), velocity: [0.0; AXES], theta: 1.0 };
        let states = run(&context(axis, scheme, Model::Bgk, 1e12), axis, steps, dt, wave);
        let found = (states[0].density() - 1.0) / (wave(0.5 * dx).density - 1.0);
        assert!((found / decay - 1.0).abs() < 1e-4, "{scheme:?}: {found} against {decay}");
    }
}

#[test]
fn every_scheme_and_model_treats_the_three_axes_alike() {
    let (shakhov, ellipsoidal) = (Model::Shakhov { prandtl: 2.0 / 3.0 }, Model::EsBgk { prandtl: 2.0 / 3.0 });
    let with_fix = Scheme::Berk2Bdf2 { conservation_fix: true };
    for (scheme, model) in [
        (Scheme::Blended, shakhov),
        (Scheme::Blended, ellipsoidal),
        (with_fix, shakhov),
        (Scheme::Imex2, ellipsoidal),
    ] {
        let [first, others @ ..] = [0, 1, 2].map(|axis| {
            let initial = |x: f64| {
                let mut velocity =
                    [0.3 * (TAU * x).sin(), 0.2 * (TAU * x).cos(), 0.1 - 0.4 * (TAU * x).sin()];
                velocity.rotate_right(axis);
                Equilibrium {
                    density: 1.0 + 0.3 * (TAU * x).cos(),
                    velocity,
                    theta: 1.0 + 0.2 * (TAU * x).sin(),
                }
            };
            let mut states = run(&context(axis, scheme, model, 0.02), axis, 2, 0.02, initial);
            let before: State =
                (0..CELLS).map(|i| initial((i as f64 + 0.5) / CELLS as f64).state(GAMMA)).sum();
            let lost = states.iter().copied().sum::<State>() - before;
            assert!(lost.0.iter().all(|lost| lost.abs() < 1e-13), "{scheme:?}, {model:?}: {lost:?}");
            states.iter_mut().for_each(|state| state.0[1..=AXES].rotate_left(axis));
            states
        });
        for (state, expected) in others.iter().flat_map(|states| states.iter().zip(&first)) {
            assert!(
                (*state - *expected).0.iter().all(|difference| difference.abs() < 1e-11),
                "{scheme:?}, {model:?}"
            );
        }
    }
}
