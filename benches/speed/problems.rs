//! The flows that are timed.

use std::f64::consts::TAU;

use rarefy::*;

use crate::seconds;

pub const SHAKHOV: Model = Model::Shakhov { prandtl: 2.0 / 3.0 };

pub struct Run<H = EulerHost> {
    pub config: Config,
    pub solver: Solver,
    pub host: H,
}

impl Run {
    fn new(config: Config, initial: impl Fn([f64; 2]) -> Primitive) -> Self {
        let (mut host, mut solver) =
            (EulerHost::new(&config, Limiter::Auto).unwrap(), Solver::new(config.clone()).unwrap());
        host.initialise(|position| config.gas.conserved(&initial(position)));
        solver.start(&mut host.view()).unwrap();
        Self { config, solver, host }
    }
}

impl<H: Host> Run<H> {
    fn step(&mut self, longest: f64) {
        let dt = self.solver.max_step(&self.host.arrays().unwrap().0, None).unwrap().min(longest);
        self.solver.step(&mut self.host, self.solver.time(), dt).unwrap();
    }

    /// The host's step and the choice of dt are included.
    pub fn time_step(&mut self) -> f64 {
        seconds(|| self.step(f64::MAX))
    }

    pub fn time_until(&mut self, end: f64) -> f64 {
        seconds(|| {
            while self.solver.time() < end * (1.0 - 1e-12) {
                self.step(end - self.solver.time());
            }
        })
    }
}

fn flow(density: f64, velocity: f64, pressure: f64) -> Primitive {
    Primitive::new(density, [velocity, 0.0], pressure / density)
}

/// A grid is its kind, its fastest velocity and its number of points. Without one, the solver chooses.
fn block(
    gas: Gas,
    axes: &[([f64; 2], usize)],
    points: Points,
    all_around: Boundary,
    grid: impl Into<Option<(GridKind, f64, usize)>>,
) -> Config {
    let mut config = Config::new(gas, Mesh::uniform(axes).unwrap(), points);
    config.boundaries = Boundaries::new(&config.mesh, all_around);
    if let Some((kind, fastest, count)) = grid.into() {
        config.velocities.grid = Some(kind);
        config.velocities.range = [Some([-fastest, fastest]); 2];
        config.velocities.points = [Some(count); 2];
        (config.velocities.range_z, config.velocities.points_z) = (Some([-fastest, fastest]), Some(count));
    }
    config
}

fn bgk(gamma: f64, collision_time: f64) -> Gas {
    Gas::new(gamma, CollisionTime::Constant(collision_time))
}

fn shakhov(reference: f64, exponent: f64) -> Gas {
    let mut gas = Gas::new(5.0 / 3.0, CollisionTime::Viscosity { reference, temperature: 1.0, exponent });
    gas.model = SHAKHOV;
    gas
}

pub fn shu_osher(change: impl Fn(&mut Config)) -> Run {
    let initial = |[x, _]: [f64; 2]| {
        if x < -4.0 {
            flow(1.756757, 2.005122, 10.333333)
        } else {
            flow(1.0 + 0.2 * (5.0 * x).sin(), 0.0, 1.0)
        }
    };
    let inflow = |x| Boundary::Inflow(initial([x, 0.0]));
    let mut config = block(
        bgk(3.0, 1e-2),
        &[([-10.0, 10.0], 200)],
        Points::Lobatto(3),
        inflow(-10.0),
        (GridKind::GaussLegendre, 14.0, 200),
    );
    config.boundaries.set(Side::Right, inflow(10.0));
    change(&mut config);
    Run::new(config, initial)
}

pub fn gas_injection(scheme: Scheme) -> Run {
    let (rest, grid) = (flow(1.0, 0.0, 0.1), (GridKind::GaussLegendre, 110.0, 1000));
    let mut config =
        block(bgk(3.0, 1.0), &[([-3.0, 19.0], 200)], Points::Lobatto(3), Boundary::Inflow(rest), grid);
    config.scheme = scheme;
    let mut run = Run::new(config, |_| rest);
    let beam = |[x, _]: [f64; 2]| {
        Primitive::new(0.01 * (-(x - 0.5).powi(2) / 0.02).exp() / (0.1 * TAU.sqrt()), [100.0, 0.0], 100.0)
    };
    run.solver.set_source(&run.solver.node_positions().into_iter().map(beam).collect::<Vec<_>>()).unwrap();
    run
}

/// A sound and entropy wave of order 3 with γ = 3, between reservoirs.
pub fn wave_1d(cells: usize, velocities: usize, temperature: f64, change: impl Fn(&mut Config)) -> Run {
    let initial = |[x, _]: [f64; 2]| flow(1.0 + 0.2 * x.sin(), 0.5 * temperature.sqrt(), temperature);
    let inflow = Boundary::Inflow(initial([0.0; 2]));
    let mut config = block(
        bgk(3.0, 1e-2),
        &[([0.0, TAU], cells)],
        Points::Lobatto(3),
        inflow,
        (GridKind::Uniform, 8.0, velocities),
    );
    change(&mut config);
    Run::new(config, initial)
}

pub fn expansion(cells: usize, velocities: usize) -> Run {
    let config = block(
        bgk(3.0, 1e-2),
        &[([0.0, TAU], cells)],
        Points::Lobatto(3),
        Boundary::Outflow,
        (GridKind::Uniform, 8.0, velocities),
    );
    let mut run =
        Run::new(config, |[x, _]| if x < 3.0 { flow(1.0, 0.0, 1.0) } else { flow(1e-12, 0.0, 1e-12) });
    (0..50).for_each(|_| run.step(f64::MAX));
    run
}

fn vortex([x, y]: [f64; 2]) -> Primitive {
    Primitive::new(1.0 + 0.1 * (x + y).sin(), [0.2 * x.sin() * y.cos(), -0.2 * x.cos() * y.sin()], 1.0)
}

pub fn vortex_2d(cells: usize, points: Points, velocities: usize, change: impl Fn(&mut Config)) -> Run {
    let mut config = block(
        bgk(5.0 / 3.0, 1e-2),
        &[([0.0, TAU], cells); 2],
        points,
        Boundary::Periodic,
        (GridKind::Uniform, 7.0, velocities),
    );
    change(&mut config);
    Run::new(config, vortex)
}

/// A band of a tenth of the cells is rarefied.
pub fn mostly_continuum(dimensions: usize, cells: usize, tolerance: f64) -> Run {
    let (points, velocities) =
        if dimensions == 1 { (Points::Lobatto(3), 512) } else { (Points::CellMeans, 32) };
    let mut config = block(
        shakhov(1.0, 0.0),
        &[([0.0, TAU], cells); 2][..dimensions],
        points,
        Boundary::Periodic,
        (GridKind::Uniform, 7.0, velocities),
    );
    let time = |cell: usize| if (9..11).contains(&(20 * (cell % cells) / cells)) { 1e-2 } else { 1e-10 };
    config.gas.collision_time = CollisionTime::PerCell((0..config.mesh.cell_count()).map(time).collect());
    config.continuum_tolerance = tolerance;
    Run::new(
        config,
        |[x, y]| if dimensions == 1 { flow(1.0 + 0.2 * x.sin(), 0.5, 1.0) } else { vortex([x, y]) },
    )
}

pub fn sod_shakhov(
    cells: usize,
    points: Points,
    velocities: Option<usize>,
    change: impl Fn(&mut Config),
) -> Run {
    let (left, right) = (flow(1.0, 0.0, 1.0), flow(0.125, 0.0, 0.1));
    let grid = velocities.map(|count| (GridKind::Uniform, 6.0, count));
    let mut config = block(shakhov(1e-3, 0.72), &[([0.0, 1.0], cells)], points, Boundary::Inflow(left), grid);
    config.boundaries.set(Side::Right, Boundary::Inflow(right));
    change(&mut config);
    Run::new(config, |[x, _]| if x < 0.5 { left } else { right })
}

/// The L1 error in density against the reference, whose mass up to each edge is interpolated by a cubic.
pub fn sod_error(state: &[Conserved]) -> f64 {
    let rows = include_str!("../../tests/data/sod-shakhov.csv").lines().skip(1);
    let mut masses = vec![0.0];
    rows.for_each(|row| {
        masses.push(masses[masses.len() - 1] + row.split(',').nth(1).unwrap().parse::<f64>().unwrap())
    });
    let (fine, coarse) = ((masses.len() - 1) as f64, state.len() as f64);
    let mass_below = |edge: usize| {
        let x = edge as f64 * fine / coarse;
        let first = (x as usize).clamp(1, masses.len() - 3) - 1;
        let weight = |a: usize| {
            (first..first + 4)
                .filter(|&b| b != a)
                .map(|b| (x - b as f64) / (a as f64 - b as f64))
                .product::<f64>()
        };
        (first..first + 4).map(|a| masses[a] * weight(a)).sum::<f64>() / fine
    };
    state
        .iter()
        .enumerate()
        .map(|(cell, mean)| (mean[0] / coarse - (mass_below(cell + 1) - mass_below(cell))).abs())
        .sum()
}

fn cavity_of(axes: &[([f64; 2], usize)], velocities: Option<usize>, change: impl Fn(&mut Config)) -> Config {
    let wall = |speed| Boundary::Wall { temperature: 1.0, velocity: [speed, 0.0], accommodation: 1.0 };
    let grid = velocities.map(|count| (GridKind::HalfRange, 4.0, count));
    let mut config = block(shakhov(0.041542, 0.81), axes, Points::CellMeans, wall(0.0), grid);
    config.gas.gas_constant = 0.5;
    config.boundaries.set(Side::Top, wall(0.15));
    change(&mut config);
    config
}

pub fn cavity(velocities: Option<usize>, change: impl Fn(&mut Config)) -> Run {
    Run::new(cavity_of(&[([0.0, 1.0], 45); 2], velocities, change), |_| flow(1.0, 0.0, 1.0))
}

pub fn cavity_3d(cells: usize, change: impl Fn(&mut Config)) -> Run<EulerHost3d> {
    let config = cavity_of(&[([0.0, 1.0], cells); 3], Some(12), change);
    let (mut host, mut solver) =
        (EulerHost3d::new(&config, Limiter::Auto).unwrap(), Solver::new(config.clone()).unwrap());
    host.initialise(|_| config.gas.conserved_3d(&flow(1.0, 0.0, 1.0)));
    solver.start(&mut host.view()).unwrap();
    Run { config, solver, host }
}

/// Mach 10 along a cold plate of length 1, at Kn = 0.01.
pub fn flat_plate(precision: Precision) -> Run {
    let stream = flow(1.0, 10.0 * (5.0f64 / 3.0).sqrt(), 1.0);
    let axes = [([-1.0 / 3.0, 1.0], 64), ([0.0, 2.0 / 3.0], 32)];
    let mut config = block(
        shakhov(0.01 * 5.0 * TAU.sqrt() / 16.0, 0.81),
        &axes,
        Points::CellMeans,
        Boundary::Inflow(stream),
        None,
    );
    config.boundaries.set(Side::Right, Boundary::Outflow);
    config
        .boundaries
        .set(Side::Bottom, Boundary::Wall { temperature: 1.0, velocity: [0.0; 2], accommodation: 1.0 });
    config.boundaries.set_faces(Side::Bottom, 0..16, Boundary::Symmetry).unwrap();
    config.velocities.precision = precision;
    Run::new(config, |_| stream)
}
