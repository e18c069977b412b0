//! The steady solver never reports `steady` with a wrong answer: a seeded scan over meshes, gases and boundaries.

use fastrand::Rng;

use crate::support::*;

const SIDES: [&str; 6] = ["left", "right", "bottom", "top", "back", "front"];

fn side(random: &mut Rng, axis: usize, dimensions: usize, amplitude: f64) -> String {
    let [first, second, speed] = [(); 3].map(|()| amplitude * (2.0 * random.f64() - 1.0));
    let (temperature, pressure) = (first.exp2(), second.exp2());
    let velocity =
        [0, 1, 2].map(|along| if along == axis || along >= dimensions.max(2) { 0.0 } else { speed });
    match random.usize(..10) {
        0 => "'symmetry'".into(),
        1 => format!("{{ type = 'inflow', pressure = {pressure}, temperature = {temperature} }}"),
        2 | 3 => format!("{{ type = 'pressure', pressure = {pressure}, temperature = {temperature} }}"),
        kind => {
            let accommodation = if kind < 6 { 0.5 } else { 1.0 };
            format!(
                "{{ type = 'wall', temperature = {temperature}, velocity = {velocity:?}, accommodation = {accommodation} }}"
            )
        }
    }
}

/// Its left side is a diffuse wall, so that it has a steady state.
fn draw(random: &mut Rng, cells: &[usize], viscosity: f64, amplitude: f64) -> String {
    let (model, gamma) = random
        .choice([("bgk", 1.4), ("shakhov", 1.4), ("shakhov", 5.0 / 3.0), ("es-bgk", 5.0 / 3.0)])
        .unwrap();
    let (dimensions, mut ranges, mut sides) = (cells.len(), String::new(), String::new());
    for axis in 0..dimensions {
        ranges += &format!("{} = [0, 1]\n", ["x", "y", "z"][axis]);
        let is_periodic = axis > 0 && random.f64() < 0.2;
        for name in &SIDES[2 * axis..][..2] {
            let law = match *name {
                "left" => format!("{{ type = 'wall', temperature = {} }}", 1.0 + amplitude),
                _ if is_periodic => "'periodic'".into(),
                _ => side(random, axis, dimensions, amplitude),
            };
            sides += &format!("{name} = {law}\n");
        }
    }
    let force = if random.f64() < 0.2 { 0.3 * amplitude * viscosity.min(1.0) } else { 0.0 };
    let points = if dimensions == 3 { "[velocity]\npoints = 8" } else { "" };
    format!(
        "[gas]\ngamma = {gamma}\nmodel = '{model}'\nviscosity = {{ reference = {viscosity}, temperature = 1, exponent = 0.7 }}
         [mesh]\n{ranges}cells = {cells:?}\nhost = 'finite-volume'\n{points}
         [initial]\ndensity = '1 + {amplitude} * sin(3 * x) / 3'\ntemperature = 1
         [force]\nacceleration = [0, {force}]\n[boundary]\n{sides}[time]\nscheme = 'steady'\nmax_iterations = 100\n"
    )
}

/// The greatest difference of the states, which are of order 1.
fn distance(first: &Run, second: &Run) -> f64 {
    let (first, second) = (first.cells(), second.cells());
    let states = first
        .header
        .split(',')
        .filter(|name| ["density", "temperature"].contains(name) || name.starts_with("velocity"));
    let differences = states.flat_map(|name| first.column(name).into_iter().zip(second.column(name)));
    differences.map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap()
}

fn scan(seeds: std::ops::Range<u64>) {
    let (count, mut unconverged) = (seeds.end - seeds.start, 0);
    for seed in seeds {
        let random = &mut Rng::with_seed(seed);
        let dimensions = random.choice([1, 2, 2, 2, 3]).unwrap();
        let cells: Vec<_> = (0..dimensions).map(|_| random.usize(2..[30, 11, 5][dimensions - 1])).collect();
        let (viscosity, amplitude) =
            (10_f64.powf(5.0 * random.f64() - 4.0), random.choice([1e-3, 0.05, 0.5]).unwrap());
        let case = draw(random, &cells, viscosity, amplitude);
        let mut own = Run::new(&case, "time.steady=1e-4");
        let output = own.output();
        if !output.status.success() {
            assert_fails(&output, 1, &["did not converge"]);
            unconverged += 1;
            continue;
        }
        let error = distance(&own, &run(&case, "time.steady=1e-8")) / amplitude;
        assert!(error < 10.0 * 1e-4, "seed {seed}: {error:e}\n{case}");
    }
    assert!(unconverged <= count / 20, "{unconverged} of {count} did not converge");
}

#[test]
fn random_cases_are_within_ten_tolerances() {
    scan(0..40);
}

#[test]
#[ignore = "takes minutes"]
fn many_random_cases_are_within_ten_tolerances() {
    scan(40..600);
}

#[test]
fn random_cases_agree_with_a_march() {
    for seed in 0..10 {
        let (random, amplitude) = (&mut Rng::with_seed(seed), 0.3);
        let (cells, viscosity) = (if seed < 8 { &[32][..] } else { &[10, 10] }, 0.2 + random.f64());
        let case = draw(random, cells, viscosity, amplitude);
        let marched = run(&case, "velocity.points=12 time={end=500,steady=1e-4}");
        assert_eq!(marched.summary()["status"], "steady");
        let error = distance(&run(&case, "velocity.points=12"), &marched) / amplitude;
        println!("seed {seed}: {error:e}");
        assert!(error < [0.01, 0.05][cells.len() - 1], "seed {seed}: {error:e}\n{case}");
    }
}
