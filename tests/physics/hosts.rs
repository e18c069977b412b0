//! The limiters and outflows of the built-in hosts, and hosts that give less than they do.

use std::f64::consts::{PI, TAU};

use rarefy::*;

use crate::support::*;
use crate::{at_least, at_most};

const ORDERS: [Points; 4] = [VOLUMES, Points::Lobatto(2), DG, Points::Lobatto(4)];

fn line(gas: Gas, cells: usize, points: Points, [left, right]: [Boundary; 2]) -> Config {
    let mut config = block(gas, &[([0.0, 1.0], cells)], points, left);
    config.boundaries.set(Side::Right, right);
    config
}

#[test]
fn a_ripple_leaves_through_an_outflow() {
    for (points, speed) in ORDERS.into_iter().flat_map(|points| [0.5, 2.0].map(|speed| (points, speed))) {
        let stream = flow([1.0, speed, 1.0]);
        let config = line(bgk(1.4, 1e-8), 20, points, [Boundary::Inflow(stream), Boundary::Outflow]);
        let bump = |x: f64| 1.0 + 1e-3 * (-(x - 0.4).powi(2) / 0.005).exp();
        let mut run = Run::new(config, |[x, _]| Primitive::new(bump(x), stream.velocity, bump(x)));
        at_most!(
            largest(run.until(10.0).densities().iter().map(|density| density - 1.0)),
            1e-7,
            "{points:?}, u = {speed}"
        );
    }
}

/// Heat that is conducted to a subsonic outflow must not raise the pressure there, and throttle the stream.
#[test]
fn a_warm_spot_leaves_a_slow_stream_as_it_was() {
    for points in [VOLUMES, Points::Lobatto(2), DG] {
        let stream = flow([1.0, 0.1, 1.0]);
        let config = line(bgk(1.4, 1e-3), 40, points, [Boundary::Inflow(stream), Boundary::Outflow]);
        let mut run =
            Run::new(config, |[x, _]| flow([1.0 / (1.0 + (-(x - 0.5).powi(2) / 0.01).exp()), 0.1, 1.0]));
        let fields = run.until(20.0).solver.cell_fields().unwrap();
        at_most!(largest(fields.iter().map(|cell| cell.pressure - 1.0)), 1e-3, "{points:?}");
    }
}

/// Quirk's test: behind a Mach 6 shock along the mesh, a flux that keeps contacts sharp lets the rows part.
#[test]
fn a_strong_shock_stays_plane() {
    let config = block(bgk(1.4, 1e-9), &[([0.0, 4.0], 100), ([0.0, 0.4], 10)], VOLUMES, Boundary::Symmetry);
    let (mut config, behind) = (config, flow([5.268, 5.752, 41.83]));
    config.boundaries.set(Side::Left, Boundary::Inflow(behind));
    let ripple = |[x, y]: [f64; 2]| if x < 0.5 { 1e-3 * (77.0 * y).sin() } else { 0.0 };
    let mut run =
        Run::new(config, |at| if at[0] < 0.2 { behind } else { flow([1.0 + ripple(at), 0.0, 1.0]) });
    (0..300).for_each(|_| run.host.advance(0.0, 1.5e-3).unwrap());
    at_most!(largest(run.host.state().iter().map(|state| state[2] / state[0])), 1e-3, "the speed across");
}

/// The spot is 1.4 cells wide, and crosses the mesh five times.
#[test]
fn a_warm_spot_keeps_its_shape_at_any_mach_number() {
    for (points, bound) in [(DG, 0.03), (Points::Lobatto(4), 0.004)] {
        for (warmth, speed) in [(1e-3, 0.5), (1e-3, 4.0), (0.3, 4.0), (0.3, -25.0)] {
            let config = line(bgk(MONATOMIC, 1e-9), 20, points, [Boundary::Periodic; 2]);
            let mut run = Run::new(config, |[x, _]| {
                flow([1.0 / (1.0 + warmth * (-(x - 0.5).powi(2) / 0.01).exp()), speed, 1.0])
            });
            let (before, after) = (run.densities(), run.until(5.0 / f64::abs(speed)).densities());
            let miss = largest(before.iter().zip(after).map(|(before, after)| after - before));
            at_most!(miss / warmth, bound, "{points:?}, {warmth} warmer at u = {speed}");
        }
    }
}

#[test]
fn the_tvb_limiter_feeds_no_disturbance_in_supersonic_flow() {
    for points in ORDERS {
        let config = line(bgk(MONATOMIC, 1e-9), 20, points, [Boundary::Periodic; 2]);
        let spot = |[x, _]: [f64; 2]| {
            Primitive::new(1.0, [4.0, 0.0], 1.0 + 1e-3 * (-(x - 0.5).powi(2) / 0.01).exp())
        };
        let fields = Run::limited(config, Limiter::Tvb(0.0), spot).until(3.0).solver.cell_fields().unwrap();
        at_most!(largest(fields.iter().map(|cell| cell.state.temperature - 1.0)), 1e-3, "{points:?}");
    }
}

/// Stokes's second problem, with slip: v = Im(U exp(iωt − kx)/(1 + ζk)) and k = (1 + i)/δ. Here δ is two cells.
#[test]
fn the_layer_at_an_oscillating_wall_keeps_its_extrema() {
    let (viscosity, depth): (f64, f64) = (4e-3, 1.0 / 6.0);
    let (frequency, slip) = (2.0 * viscosity / (depth * depth), 1.437 * viscosity / depth);
    for (points, speed) in [(DG, 1e-3), (DG, 0.1), (Points::Lobatto(4), 1e-3)] {
        let exact = |x: f64, time: f64| {
            speed * (-x / depth).exp() * (frequency * time - x / depth - slip.atan2(1.0 + slip)).sin()
                / slip.hypot(1.0 + slip)
        };
        let mut config = line(viscous(Model::Bgk, viscosity, 0.0), 12, points, [wall(1.0, [0.0; 2]); 2]);
        config.velocities.points = [Some(16), Some(6)];
        let mut run = Run::new(config, |[x, _]| Primitive::new(1.0, [0.0, exact(x, 0.0)], 1.0));
        let dt = 0.9 * run.solver.max_step(&run.host.view(), None).unwrap();
        while run.time < 1.25 * TAU / frequency {
            let sliding = speed * (frequency * (run.time + 0.5 * dt)).sin();
            run.solver.set_boundary(Side::Left, 0..1, wall(1.0, [0.0, sliding])).unwrap();
            run.step(dt);
        }
        // Past the Knudsen layer, and short of the far wall.
        let nodes = run.solver.node_fields().unwrap().into_iter().zip(run.solver.node_positions());
        let misses = nodes
            .filter(|(_, [x, _])| (0.1..0.7).contains(x))
            .map(|(node, [x, _])| node.state.velocity[1] - exact(x, run.time));
        at_most!(largest(misses) / speed, 1e-3, "{points:?}, U = {speed}");
    }
}

/// The greatest relative change of a density in the ten steps after `end`.
fn unsteadiness(run: &mut Run, end: f64) -> f64 {
    while run.time < end {
        run.step(f64::INFINITY);
    }
    let before = run.densities();
    largest((0..10).map(|_| {
        run.step(f64::INFINITY);
        largest(run.densities().iter().zip(&before).map(|(now, before)| now / before - 1.0))
    }))
}

#[test]
fn conduction_converges_to_round_off() {
    for (points, hot) in ORDERS.into_iter().flat_map(|points| [1.05, 3.0].map(|hot| (points, hot))) {
        let config =
            line(viscous(SHAKHOV, 0.01, 0.74), 10, points, [wall(hot, [0.0; 2]), wall(1.0, [0.0; 2])]);
        at_most!(
            unsteadiness(&mut Run::new(config, |_| flow([1.0, 0.0, 1.0])), 250.0),
            1e-12,
            "{points:?}, T = {hot}"
        );
    }
}

/// A stream meets a mirror at 14°. Behind the shock, tan 14° = 2 cot β (M² sin²β − 1)/(M² (γ + cos 2β) + 2).
#[test]
fn an_oblique_shock_converges_to_its_jump_on_finite_volumes() {
    for mach in [3.0, 6.0f64] {
        let turn = |beta: f64| {
            2.0 * ((mach * beta.sin()).powi(2) - 1.0)
                / (beta.tan() * (mach * mach * (2.0 + (2.0 * beta).cos()) + 2.0))
        };
        let beta = (1..).map(|k| 1e-5 * f64::from(k)).find(|&beta| turn(beta) > 0.25).unwrap();
        let pressure = 1.0 + 4.0 / 3.0 * ((mach * beta.sin()).powi(2) - 1.0);
        let stream =
            Primitive::new(1.0, [1.0, -0.25].map(|share| share * mach * (2.0 / 1.0625f64).sqrt()), 1.0);
        let mut config =
            block(bgk(2.0, 1e-9), &[([0.0, 1.0], 16), ([0.0, 0.6], 12)], VOLUMES, Boundary::Inflow(stream));
        config.boundaries.set(Side::Right, Boundary::Outflow);
        config.boundaries.set(Side::Bottom, Boundary::Symmetry);
        let mut run = Run::new(config, |_| stream);
        let change = |host: &mut EulerHost, steps| {
            let before = host.state().to_vec();
            (0..steps).for_each(|_| host.advance(0.0, 0.02 / mach).unwrap());
            largest_difference(host.state(), &before)
        };
        change(&mut run.host, 1500);
        at_most!(change(&mut run.host, 1), 1e-9, "Mach {mach}: the change in a step");
        let behind = run.config.gas.primitive(run.host.state()[13]);
        at_most!((behind.density * behind.temperature / pressure - 1.0).abs(), 0.01, "Mach {mach}: pressure");
    }
}

struct WithoutFluxes<'a>(&'a mut EulerHost);

impl Host for WithoutFluxes<'_> {
    fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
        Ok((self.0.view(), Report::default()))
    }

    fn advance(&mut self, time: f64, dt: f64) -> Result<()> {
        self.0.advance(time, dt)
    }
}

#[test]
fn a_host_without_fluxes_passes_nothing_through_sides_that_no_wave_has_reached() {
    let [left, right] = SOD.map(|state| Boundary::Inflow(flow(state)));
    for sides in
        [[left, right], [Boundary::Outflow; 2], [Boundary::Symmetry; 2], [wall(1.0, [0.0; 2]), right]]
    {
        for (points, time) in
            HOSTS.into_iter().flat_map(|points| [1e-9, 3e-8, 1e-4, 1e-3].map(|time| (points, time)))
        {
            let [mut bare, mut whole] =
                [(); 2].map(|()| Run::new(line(bgk(3.0, time), 80, points, sides), jump(SOD)));
            while whole.time < 0.06 {
                let (time, dt) = (whole.time, whole.step(f64::INFINITY));
                bare.solver.step(&mut WithoutFluxes(&mut bare.host), time, dt).unwrap();
            }
            let pushed = Conserved([0.0, (SOD[0][2] - SOD[1][2]) * whole.time, 0.0, 0.0]);
            let label = format!("{sides:.0?}, {points:?}, ε = {time:e}");
            at_most!(
                largest((bare.host.totals() - bare.initial_totals - pushed).0),
                1e-12,
                "{label}: totals"
            );
            at_most!(
                mean_distance(&bare.densities(), &whole.densities()),
                1e-9,
                "{label}: against the run with fluxes"
            );
        }
    }
}

#[test]
fn a_host_without_fluxes_gets_the_same_answer_where_gas_crosses_both_sides() {
    let [high, low] = [[2.0, 0.5, 3.0], [0.1, 0.0, 0.1]].map(|state| Boundary::Inflow(flow(state)));
    for (sides, end) in [([high, low], 2.0), ([Boundary::Vacuum; 2], 0.1), ([high, Boundary::Vacuum], 0.5)] {
        for (points, time) in HOSTS.into_iter().flat_map(|points| [1e-8, 1e-3].map(|time| (points, time))) {
            let [mut bare, mut whole] =
                [(); 2].map(|()| Run::new(line(bgk(MONATOMIC, time), 40, points, sides), jump(SOD)));
            while whole.time < end {
                let (time, dt) = (whole.time, whole.step(f64::INFINITY));
                bare.solver.step(&mut WithoutFluxes(&mut bare.host), time, dt).unwrap();
            }
            let distance = mean_distance(&bare.densities(), &whole.densities());
            at_most!(distance, 1e-5, "{sides:.0?}, {points:?}, ε = {time:e}");
        }
    }
}

/// In free-molecular flow the host has no weight, so this one need not move its gas. It checks what it is given.
struct OnGaussNodes {
    state: Vec<Conserved>,
    fluxes: Vec<Vec<Conserved>>,
    config: Config,
}

impl OnGaussNodes {
    fn assert_is_gas(&self) {
        let states = self.state.iter().map(|state| self.config.gas.primitive(*state));
        assert!(states.into_iter().all(|state| state.density > 0.0 && state.temperature > 0.0));
    }
}

impl Host for OnGaussNodes {
    fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
        let (mesh, mut report) = (&self.config.mesh, Report::default());
        for (axis, fluxes) in self.fluxes.iter_mut().enumerate() {
            report.fluxes[axis] = Some(StateView::packed(fluxes, mesh.face_shape(axis))?);
        }
        Ok((StateView::packed(&mut self.state, mesh.shape(self.config.points))?, report))
    }

    fn advance(&mut self, _time: f64, _dt: f64) -> Result<()> {
        self.assert_is_gas();
        Ok(())
    }
}

#[test]
fn a_host_on_gauss_nodes_gets_a_gas_beside_a_near_vacuum() {
    for (dimensions, order, scheme) in
        [(1, 3, Scheme::Blended), (1, 4, Scheme::Blended), (2, 3, Scheme::Blended), (1, 3, Scheme::Imex3)]
    {
        for thinness in [1e-2, 1e-3, if scheme == Scheme::Blended { 1e-8 } else { 3e-4 }] {
            let axes = [([0.0, 1.0], 12), ([0.0, 1.0], 2)];
            let mut config =
                block(bgk(MONATOMIC, 1e3), &axes[..dimensions], Points::Gauss(order), Boundary::Symmetry);
            config.scheme = scheme;
            let per_cell = order.pow(dimensions as u32);
            let gas = |point: usize| {
                config.gas.conserved(&Primitive::new(
                    if point / per_cell % 12 < 6 { 1.0 } else { thinness },
                    [0.0; 2],
                    1.0,
                ))
            };
            let state = (0..config.mesh.cell_count() * per_cell).map(gas).collect();
            let faces = |axis| vec![Conserved::default(); config.mesh.face_shape(axis).iter().product()];
            let mut host =
                OnGaussNodes { state, fluxes: (0..dimensions).map(faces).collect(), config: config.clone() };
            let mut solver = Solver::new(config).unwrap();
            for step in 0..60 {
                solver.step(&mut host, 1.5e-3 * f64::from(step), 1.5e-3).unwrap();
                host.assert_is_gas();
            }
            let passed = solver.cell_fields().unwrap()[6..12]
                .iter()
                .map(|cell| cell.state.density - thinness)
                .sum::<f64>()
                / 12.0;
            let effusion = (1.0 - thinness) * solver.time() / (2.0 * PI).sqrt();
            at_most!(
                (passed / effusion - 1.0).abs(),
                0.01,
                "{dimensions}D, {order} nodes, {scheme:?}, ρ = {thinness:e}"
            );
        }
    }
}

#[test]
fn a_sine_of_ten_cells_converges_at_the_order_of_the_host() {
    for (points, cells, order) in [(DG, 10, 2.7), (Points::Lobatto(4), 10, 3.5), (VOLUMES, 24, 1.9)] {
        let [coarse, fine] = [cells, 2 * cells].map(|cells| {
            let config = block(bgk(1.4, 1e-10), &[([0.0, TAU], cells)], points, Boundary::Periodic);
            Run::new(config, |[x, _]| wave(x)).until(2.0).l2_error(|x| wave(x - 2.0).density)
        });
        // An order far above the host's would mean that the coarse mesh is clipped.
        at_least!((coarse / fine).log2(), order, "{points:?}: error {fine:.2e}: order");
        at_most!((coarse / fine).log2(), order + 1.5, "{points:?}: order");
    }
}
