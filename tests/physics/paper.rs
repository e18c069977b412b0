//! The schemes of Shin, Hauck and McClarren against the figures that they print.

use std::f64::consts::{PI, TAU};

use rarefy::*;

use crate::support::*;
use crate::{at_least, at_most, spectral};

const FIXED: Scheme = Scheme::Berk2Bdf2 { conservation_fix: true };
const SCHEMES: [Scheme; 5] =
    [Scheme::Berk2, Scheme::Berk2Bdf2 { conservation_fix: false }, FIXED, Scheme::Imex2, Scheme::Imex3];
const TIMES: [f64; 3] = [1.0, 1e-2, 1e-6];

fn as_in_the_paper(
    mut config: Config,
    scheme: Scheme,
    grid: (f64, usize),
    cfl: f64,
    initial: impl Fn([f64; 2]) -> Primitive,
) -> Run {
    config.scheme = scheme;
    fix_grid(&mut config, GridKind::GaussLegendre, grid.0, grid.1);
    let limiter = if config.boundaries.side(Side::Left)[0] == Boundary::Periodic {
        Limiter::None
    } else {
        Limiter::Tvb(20.0)
    };
    Run { cfl: Some(cfl), ..Run::limited(config, limiter, initial) }
}

#[test]
fn the_asymptotic_table() {
    let printed = [2.376e-1, 3.455e-2, 2.612e-3, 1.078e-4, 1.425e-5, 3.242e-6, 7.960e-7];
    for (cells, printed) in (3..).map(|power| 1 << power).zip(printed) {
        for scheme in &SCHEMES[..3] {
            let config =
                block(bgk(3.0, 1e-12), &[([-PI, PI], cells)], Points::Lobatto(4), Boundary::Periodic);
            let error = as_in_the_paper(config, *scheme, (7.0, 100), 0.1, |[x, _]| wave(10.0 * x))
                .until(0.1)
                .l2_error(|x| wave(10.0 * (x - 0.1)).density);
            at_most!(
                (error / printed).max(printed / error),
                if cells <= 32 { 1.02 } else { 1.6 },
                "{scheme:?}, {cells} cells, {error:.3e}"
            );
        }
    }
}

#[test]
fn the_step_counts_of_sod() {
    for (time, printed) in TIMES.into_iter().zip([134.0, 137.0, 138.0]) {
        for scheme in [Scheme::Berk2, FIXED] {
            let steps =
                as_in_the_paper(tube(bgk(3.0, time), 100, DG, SOD), scheme, (6.0, 100), 0.2, jump(SOD))
                    .until(0.1)
                    .steps();
            at_most!((steps as f64 / printed - 1.0).abs(), 0.05, "{scheme:?}, ε = {time:e}: {steps} steps");
        }
    }
    for (scheme, cfl, printed) in [(Scheme::Imex3, 0.14, 429), (Scheme::Imex2, 0.2, 300)] {
        let mut run = as_in_the_paper(tube(bgk(3.0, 1e-2), 100, DG, SOD), scheme, (6.0, 100), cfl, jump(SOD));
        assert_eq!(run.until(0.1).steps(), printed);
        at_most!(tube_error(&run.densities(), "sod-1e-2"), 3e-4, "{scheme:?}");
    }
}

fn gas_injection(scheme: Scheme, time: f64) -> Run {
    let rest = Primitive::new(1.0, [0.0; 2], 0.1);
    let mut run = as_in_the_paper(
        block(bgk(3.0, time), &[([-3.0, 19.0], 200)], DG, Boundary::Inflow(rest)),
        scheme,
        (110.0, 1000),
        0.1,
        |_| rest,
    );
    let beam = |[x, _]: [f64; 2]| {
        Primitive::new(0.01 * (-(x - 0.5).powi(2) / 0.02).exp() / (0.1 * TAU.sqrt()), [100.0, 0.0], 100.0)
    };
    run.solver.set_source(&run.solver.node_positions().into_iter().map(beam).collect::<Vec<_>>()).unwrap();
    run
}

#[test]
fn the_step_counts_of_the_gas_injection() {
    for (time, printed) in TIMES.into_iter().zip([14.0, 27.0, 49.0]) {
        for scheme in [Scheme::Berk2, FIXED] {
            let mut run = gas_injection(scheme, time);
            let steps = run.until(0.1).steps();
            at_most!(
                (steps as f64 / printed - 1.0).abs(),
                0.15,
                "{scheme:?}, ε = {time:e}: {steps} steps, {} retries",
                run.retries
            );
        }
    }
}

/// The split disturbs a gas at rest beside a reservoir, at first order. The fix must not feed on that error.
#[test]
fn the_fix_leaves_a_gas_at_rest_on_a_wide_grid_as_the_step_shrinks() {
    let rest = Primitive::new(1.0, [0.0; 2], 0.1);
    let [coarse, fine] = [4e-3, 1e-3].map(|cfl| {
        let config = block(bgk(3.0, 1e-2), &[([0.0, 1.1], 10)], DG, Boundary::Inflow(rest));
        let densities = as_in_the_paper(config, FIXED, (110.0, 1000), cfl, |_| rest).until(0.1).densities();
        largest(densities.iter().map(|density| density - 1.0))
    });
    at_least!((coarse / fine).log2() / 2.0, 0.9, "disturbance {fine:.2e}: order");
}

#[test]
fn lax_and_shu_osher_run_at_each_collision_time() {
    let (lax, shock) = ([[0.445, 0.698, 3.528], [0.5, 0.0, 0.571]], [1.756757, 2.005122, 10.333333]);
    let entropy_wave =
        |[x, _]: [f64; 2]| flow(if x < -4.0 { shock } else { [1.0 + 0.2 * (5.0 * x).sin(), 0.0, 1.0] });
    for (time, scheme) in TIMES
        .into_iter()
        .flat_map(|time| [Scheme::Berk2, FIXED, Scheme::Imex2, Scheme::Imex3].map(|scheme| (time, scheme)))
    {
        let cfl = if scheme == Scheme::Imex3 { 0.14 } else { 0.2 };
        let mut config = tube(bgk(3.0, time), 100, DG, lax);
        config.mesh = Mesh::uniform(&[([-0.5, 1.5], 100)]).unwrap();
        let mut run = as_in_the_paper(config, scheme, (15.0, 100), cfl, jump(lax));
        at_most!(run.until(0.1).imbalance(), 1e-12, "Lax, {scheme:?}, ε = {time:e}: {} steps", run.steps());

        let mut config = block(bgk(3.0, time), &[([-10.0, 10.0], 200)], DG, Boundary::Inflow(flow(shock)));
        config.boundaries.set(Side::Right, Boundary::Inflow(entropy_wave([10.0, 0.0])));
        let mut run = as_in_the_paper(config, scheme, (14.0, 200), cfl, entropy_wave);
        at_most!(
            run.until(1.8).imbalance(),
            1e-12,
            "Shu-Osher, {scheme:?}, ε = {time:e}: {} steps",
            run.steps()
        );
    }
}

#[test]
fn the_conservation_fix_holds_periodic_totals_on_a_grid_too_short_for_the_gas() {
    for time in TIMES {
        let drift = |scheme| {
            let gas =
                Gas::new(3.0, CollisionTime::Viscosity { reference: time, temperature: 1.0, exponent: 0.5 });
            let config = block(gas, &[([0.0, TAU], 32)], DG, Boundary::Periodic);
            let mut run = as_in_the_paper(config, scheme, (6.0, 30), 0.18, |[x, _]| wave(x));
            largest((run.until(3.0).host.totals() - run.initial_totals).0) / TAU
        };
        at_most!(drift(FIXED), 1e-12, "ε = {time:e}");
        at_least!(
            drift(Scheme::Berk2Bdf2 { conservation_fix: false }),
            1e-9,
            "ε = {time:e}, without the fix"
        );
    }
}

/// The far tails of h cross the periodic ends too, where those of f are too small to notice.
#[test]
fn free_molecular_on_a_wide_grid_stays_exact_through_periodic_ends() {
    let initial = |x: f64| Primitive::new(1.0, [0.0; 2], 1.0 + 0.3 * x.cos());
    let end = 2.0;
    let exact = |x: f64| {
        let f = |v: f64| {
            (-0.5 * v * v / initial(x - v * end).temperature).exp()
                / (TAU * initial(x - v * end).temperature).sqrt()
        };
        (-100..=100).map(|k| 0.1 * f(0.1 * f64::from(k))).sum::<f64>()
    };
    for scheme in [Scheme::Imex3, Scheme::Blended] {
        let mut config =
            block(bgk(MONATOMIC, 1e9), &[([0.0, TAU], 32)], Points::Lobatto(4), Boundary::Periodic);
        config.scheme = scheme;
        fix_grid(&mut config, GridKind::Uniform, 10.0, 64);
        let mut run = Run::new(config, |[x, _]| initial(x));
        at_most!(run.until(end).l2_error(exact), 1e-4, "{scheme:?}");
        assert!(
            run.solver.cell_fields().unwrap().iter().all(|cell| (0.7..1.3).contains(&cell.state.temperature))
        );
    }
}

#[test]
fn the_baselines_converge_at_their_orders() {
    let exact = spectral::density(1.4, |_| 0.1, 0.5);
    for (scheme, order) in [(Scheme::Imex2, 1.9), (Scheme::Imex3, 2.8)] {
        let [coarse, fine] = [32, 64].map(|cells| {
            let config = block(bgk(1.4, 0.1), &[([0.0, TAU], cells)], DG, Boundary::Periodic);
            as_in_the_paper(config, scheme, (9.0, 60), 0.13, |[x, _]| wave(x)).until(0.5).l2_error(&exact)
        });
        at_least!((coarse / fine).log2(), order, "{scheme:?}: error {fine:.2e}: order");
    }
}
