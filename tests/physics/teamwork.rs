//! Blocks that disagree, or of which one is at fault. `Team` fails a test in which a block would be left waiting.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use rarefy::*;

use crate::at_most;
use crate::blocks::{Team, problem};
use crate::support::*;

/// A block without cells, and two with.
const LINE: [&[usize]; 2] = [&[0, 0, 4, 8], &[0, 1]];
const PLANE: [&[usize]; 2] = [&[0, 2, 4], &[0, 2, 4]];

/// A team whose last block is changed.
fn odd_team(whole: &Config, cuts: [&[usize]; 2], change: &dyn Fn(&mut Config)) -> Team {
    let last = (cuts[0].len() - 1) * (cuts[1].len() - 1) - 1;
    Team::changed(whole, cuts, |index, config| {
        if index == last {
            change(config)
        }
    })
}

fn viscous_line() -> Config {
    let mut whole = problem(1.0, &[8], Boundary::Periodic);
    whole.gas = viscous(SHAKHOV, 0.1, 0.7);
    whole
}

#[track_caller]
fn assert_refused(outcomes: Vec<Result<Request>>, kind: ErrorKind, words: &str) {
    let errors: Vec<Error> = outcomes.into_iter().map(Result::unwrap_err).collect();
    assert!(errors.iter().all(|error| error.kind() == kind), "{errors:?}");
    assert!(errors.iter().any(|error| error.to_string().contains(words)), "{errors:?}");
}

fn start(team: &mut Team) -> Vec<Result<Request>> {
    team.drive(|_, solver, state| solver.start(state))
}

fn save(team: &Team) -> Vec<u8> {
    team.blocks.iter().flat_map(|block| block.solver.save(&[]).unwrap()).collect()
}

type Change<'a> = &'a dyn Fn(&mut Config);

#[test]
fn blocks_with_different_settings_are_refused_when_they_start_or_resume() {
    let whole = viscous_line();
    let mut first = Team::new(&whole, LINE);
    first.steps(1);
    let law = |reference| CollisionTime::Viscosity { reference, temperature: 1.0, exponent: 0.7 };
    let changes: [(Change, &str); 9] = [
        (&|config| config.gas.gamma = 1.4, "gamma, but one has 1.4 and another 1.6666666666667"),
        (&|config| config.gas.gas_constant = 287.0, "gas constant, but one has 1 and another 287"),
        (&|config| config.gas.model = ES_BGK, "model, but one has Shakhov and another ES-BGK"),
        (&|config| config.gas.model = Model::Shakhov { prandtl: 0.7 }, "Prandtl number"),
        (&|config| config.gas.collision_time = law(0.2), "viscosity, but one has 0.1 and another 0.2"),
        (
            &|config| config.gas.collision_time = CollisionTime::Constant(1.0),
            "a constant and another a viscosity",
        ),
        (&|config| config.scheme = Scheme::Imex2, "scheme, but one has blended and another imex2"),
        (&|config| config.points = Points::Lobatto(2), "cell means and another Lobatto nodes"),
        (
            &|config| {
                *config = block(config.gas.clone(), &[([0.5, 1.0], 4); 2], VOLUMES, Boundary::Neighbour)
            },
            "mesh dimensions",
        ),
    ];
    let mut resumed = 0;
    for (change, words) in changes {
        assert_refused(start(&mut odd_team(&whole, LINE, change)), ErrorKind::Input, words);
        let mut team = odd_team(&whole, LINE, change);
        assert_refused(team.step(None), ErrorKind::Input, words);
        if team.blocks.iter_mut().all(|block| block.solver.load(&save(&first)).is_ok()) {
            (0..2).for_each(|_| assert_refused(team.step(None), ErrorKind::Input, words));
            resumed += 1;
        }
    }
    // A checkpoint itself refuses another gamma and other dimensions.
    assert_eq!(resumed, changes.len() - 2);
    let mut ranges = Team::changed(&whole, LINE, |index, config| {
        fix_grid(config, GridKind::Uniform, 6.0 + index as f64, 32)
    });
    assert_refused(start(&mut ranges), ErrorKind::Input, "range in x, but one has -8 and another -7");
    let mut orders = Team::changed(&whole, LINE, |index, config| config.points = Points::Gauss(2 + index));
    assert_refused(start(&mut orders), ErrorKind::Input, "order, but one has 3 and another 4");
}

#[test]
fn velocity_settings_may_differ_only_if_they_come_to_the_same_grid() {
    let whole = viscous_line();
    let mut first = Team::new(&whole, LINE);
    let expected = first.steps(1);
    let changes: [(Change, &str); 3] = [
        (
            &|config| config.velocities.grid = Some(GridKind::GaussLegendre),
            "uniform and another Gauss-Legendre",
        ),
        (
            &|config| config.velocities.points[0] = Some(64),
            "points in use in x, but one has 16 and another 64",
        ),
        (&|config| config.velocities.range[1] = Some([-9.0, 9.0]), "in use in y"),
    ];
    for (change, words) in changes {
        let mut team = odd_team(&whole, LINE, change);
        assert_refused(team.step(None), ErrorKind::Input, words);
        team.blocks.iter_mut().for_each(|block| drop(block.solver.load(&save(&first)).unwrap()));
        (0..2).for_each(|_| assert_refused(team.step(None), ErrorKind::Input, words));
    }
    assert_eq!(odd_team(&whole, LINE, &|config| config.velocities.dimensions = Some(2)).steps(1), expected);

    let along_x = |dimensions| {
        let mut team = odd_team(&whole, LINE, &|config| config.velocities.dimensions = dimensions);
        team.blocks.iter_mut().flat_map(|block| &mut block.state).for_each(|gas| gas[2] = 0.0);
        team
    };
    assert_refused(
        start(&mut along_x(Some(2))),
        ErrorKind::Input,
        "dimensions in use, but one has 1 and another 2",
    );
    let mut team = along_x(Some(1));
    assert_eq!(team.steps(2), along_x(None).steps(2));
    // The block that left it open keeps to one dimension too.
    team.blocks[1].state[0][2] = 0.01;
    assert_refused(team.step(None), ErrorKind::State, "the settings fix 1");
}

#[test]
fn an_idle_block_takes_its_settings_time_and_grid_from_the_others() {
    let schemes = [
        [Scheme::Blended; 2],
        [Scheme::Berk2Bdf2 { conservation_fix: true }, Scheme::Berk2],
        [Scheme::Imex2, Scheme::Blended],
    ];
    for ([scheme, own_scheme], dimensions) in schemes.into_iter().flat_map(|pair| [(pair, 1), (pair, 2)]) {
        let mut whole = problem(0.1, &[4, 4][..dimensions], wall(1.1, [0.0; 2]));
        whole.scheme = scheme;
        let cuts = [&[0, 0, 2, 4][..], if dimensions == 1 { &[0, 1] } else { &[0, 4] }];
        let new_team = || {
            Team::changed(&whole, cuts, |index, config| {
                if index == 0 {
                    let mesh = Mesh::new(vec![vec![0.0]; 3 - dimensions]).unwrap();
                    let (gamma, points) = if dimensions == 1 { (1.4, VOLUMES) } else { (3.0, DG) };
                    *config = Config::new(bgk(gamma, 1.0), mesh, points);
                    (config.distributed, config.scheme) = (true, own_scheme);
                    config.velocities.points[0] = Some(6);
                }
            })
        };
        let step = |team: &mut Team| {
            let (time, dt) = (team.blocks[1].solver.time(), team.dt());
            let outcomes = team
                .drive(|index, solver, state| solver.begin(state, if index == 0 { 0.0 } else { time }, dt));
            assert!(outcomes.iter().all(|outcome| *outcome == Ok(Request::Done)), "{outcomes:?}");
            team.state()
        };
        let (mut team, mut plain) = (new_team(), Team::new(&whole, cuts));
        (0..2).for_each(|_| assert_eq!(step(&mut team), plain.steps(1)));
        let (checkpoint, expected) = (save(&team), plain.steps(1));
        for first_to_load in [0, 1] {
            let mut resumed = new_team();
            for (block, old) in resumed.blocks.iter_mut().zip(&team.blocks).skip(first_to_load) {
                block.solver.load(&checkpoint).unwrap();
                block.state.clone_from(&old.state);
            }
            assert_eq!(step(&mut resumed), expected);
            assert!(resumed.blocks[1].solver.save(&[]) == plain.blocks[1].solver.save(&[]));
            new_team().blocks[1].solver.load(&save(&resumed)).unwrap();
        }
    }
    let mut team = Team::changed(&viscous_line(), LINE, |index, config| {
        if index == 0 {
            config.scheme = Scheme::Berk2
        }
    });
    assert_refused(start(&mut team), ErrorKind::Input, "a block without cells has the scheme Berk2");
}

#[test]
fn blocks_may_differ_in_what_is_their_own() {
    let whole = problem(0.1, &[8], Boundary::Periodic);
    let mut team = Team::changed(&whole, LINE, |index, config| match index {
        0 => (config.gas.gas_constant, config.gas.model) = (2.0, Model::Bgk),
        1 => (config.threads, config.simd, config.gas.gamma) = (2, Simd::Scalar, MONATOMIC.next_up()),
        _ => {
            (config.gas.collision_time, config.continuum_tolerance) =
                (CollisionTime::PerCell(vec![0.1; 4]), 0.0)
        }
    });
    at_most!(
        largest_difference(&team.steps(3), &Team::new(&whole, LINE).steps(3)),
        1e-11,
        "the same problem"
    );
    odd_team(&whole, LINE, &|config| config.gas.collision_time = CollisionTime::Constant(1.0)).steps(1);
}

fn move_edges(config: &mut Config, axis: usize, edges: &[f64]) {
    let mut all: Vec<_> =
        (0..config.mesh.dimensions()).map(|axis| config.mesh.edges(axis).to_vec()).collect();
    all[axis] = edges.to_vec();
    config.mesh = Mesh::new(all).unwrap();
    let old = std::mem::replace(&mut config.boundaries, Boundaries::new(&config.mesh, Boundary::Outflow));
    for &side in &Side::ALL[..2 * config.mesh.dimensions()] {
        config.boundaries.set(side, old.side(side)[0]);
    }
}

fn move_to_origin(config: &mut Config) {
    for axis in (0..config.mesh.dimensions()).filter(|_| config.mesh.cell_count() > 0).collect::<Vec<_>>() {
        let edges = config.mesh.edges(axis);
        move_edges(config, axis, &edges.iter().map(|edge| edge - edges[0]).collect::<Vec<_>>());
    }
}

#[test]
fn blocks_that_look_alike_are_refused_if_a_side_has_no_answer() {
    let line: [&[usize]; 2] = [&[0, 2, 4, 6, 8], &[0, 1]];
    for (cells, cuts) in [(&[8][..], line), (&[4, 4], PLANE)] {
        for boundary in [Boundary::Periodic, Boundary::Symmetry] {
            for (faulty, &side) in
                (0..4).flat_map(|block| Side::ALL[..2 * cells.len()].iter().map(move |side| (block, side)))
            {
                let mut team = Team::changed(&problem(1.0, cells, boundary), cuts, |index, config| {
                    move_to_origin(config);
                    if index == faulty {
                        let was_shared = config.boundaries.side(side)[0] == Boundary::Neighbour;
                        config
                            .boundaries
                            .set(side, if was_shared { Boundary::Outflow } else { Boundary::Neighbour });
                    }
                });
                assert_refused(start(&mut team), ErrorKind::Input, "one of them faces no block");
            }
        }
    }
}

/// Joins the high sides in x of two blocks to the low sides of two others.
fn join(team: &mut Team, pairs: [[usize; 2]; 2]) {
    for [low, high] in pairs {
        team.blocks[low].neighbours[Side::Right as usize] = Some(high);
        team.blocks[high].neighbours[Side::Left as usize] = Some(low);
    }
}

#[test]
fn a_shifted_wrap_is_a_periodic_domain_of_twice_the_length() {
    let mut whole = problem(0.1, &[4, 4], Boundary::Periodic);
    whole.scheme = Scheme::Imex2;
    let mut shifted = Team::new(&whole, [&[0, 4], &[0, 2, 4]]);
    join(&mut shifted, [[0, 1], [1, 0]]);
    let mut long = block(whole.gas.clone(), &[([0.0, 2.0], 8), ([0.0, 1.0], 4)], VOLUMES, Boundary::Periodic);
    long.scheme = whole.scheme;
    let mut long = Team::new(&long, [&[0, 8], &[0, 4]]);
    let unrolled = |state: Vec<Conserved>| -> Vec<_> {
        (0..32).map(|cell| state[(cell / 8 + cell % 8 / 4 * 2) % 4 * 4 + cell % 4]).collect()
    };
    long.blocks[0].state = unrolled(shifted.state());
    for team in [&mut shifted, &mut long] {
        for _ in 0..3 {
            let outcomes = team.drive(|_, solver, state| solver.begin(state, solver.time(), 0.004));
            assert!(outcomes.iter().all(Result::is_ok), "{outcomes:?}");
        }
    }
    at_most!(largest_difference(&unrolled(shifted.state()), &long.state()), 1e-12, "the shifted wrap");

    // The wrap need not close. Inside the domain, sides cannot lead to another row.
    let closed = problem(0.1, &[4, 4], Boundary::Symmetry);
    let mut open = Team::changed(&closed, [&[0, 4], &[0, 2, 4]], |index, config| {
        config.boundaries.set(Side::ALL[1 - index], Boundary::Neighbour)
    });
    join(&mut open, [[0, 1]; 2]);
    assert!(start(&mut open).iter().all(Result::is_ok));
    let mut crossed = Team::new(&closed, PLANE);
    join(&mut crossed, [[0, 3], [2, 1]]);
    assert_refused(start(&mut crossed), ErrorKind::Input, "at y = 0, but its neighbour's is at 0.5");
}

#[test]
fn edges_may_differ_by_a_thousandth_of_the_cell_beside_them() {
    for (gap, meets) in [(2e-4, true), (-2e-4, true), (3e-4, false), (-3e-4, false)] {
        let mut team =
            Team::changed(&problem(1.0, &[4], Boundary::Symmetry), [&[0, 2, 4], &[0, 1]], |index, config| {
                move_edges(config, 0, [&[0.0, 1e-7, 0.25, 0.5][..], &[0.5 + gap, 0.75, 1.0]][index])
            });
        assert!(start(&mut team).iter().all(|outcome| outcome.is_ok() == meets), "a gap of {gap}");
    }
}

#[test]
fn blocks_may_each_have_coordinates_of_their_own() {
    for (cells, cuts) in [(&[8][..], LINE), (&[4, 4], PLANE)] {
        let whole = problem(0.1, cells, wall(1.0, [0.0; 2]));
        let mut team = Team::changed(&whole, cuts, |_, config| move_to_origin(config));
        let mut placed = Team::new(&whole, cuts);
        team.blocks
            .iter_mut()
            .zip(&placed.blocks)
            .for_each(|(own, placed)| own.state.clone_from(&placed.state));
        at_most!(largest_difference(&team.steps(3), &placed.steps(3)), 1e-13, "{cells:?} cells");
    }
}

#[test]
fn neighbours_that_do_not_meet_are_refused() {
    let closed = wall(1.0, [0.0; 2]);
    for (boundary, cells, change, words) in [
        (
            closed,
            &[8][..],
            &(|config: &mut Config| move_edges(config, 0, &[0.7, 1.0])) as Change,
            "at x = 0.7, but no block has a right neighbour side there; the nearest is at x = 0.5",
        ),
        (
            closed,
            &[8],
            &|config| move_edges(config, 0, &[0.3, 1.0]),
            "at x = 0.5, but its neighbour's is at 0.3",
        ),
        (
            closed,
            &[8],
            &|config| move_edges(config, 0, &[0.1, 0.5]),
            "at x = 0.5, but its neighbour's is at 0.1",
        ),
        (
            Boundary::Periodic,
            &[8],
            &|config| move_edges(config, 0, &[0.7, 1.0]),
            "at x = 0.5, but its neighbour's is at 0.7",
        ),
        (
            closed,
            &[8],
            &|config| (config.boundaries, config.distributed) = (Boundaries::new(&config.mesh, closed), true),
            "right side of a block is a neighbour side at x = 0.5",
        ),
        (
            closed,
            &[8],
            &|config| config.boundaries.set(Side::Right, Boundary::Neighbour),
            "at x = 1, but no block",
        ),
        (
            Boundary::Periodic,
            &[8],
            &|config| config.boundaries.set(Side::Right, closed),
            "at x = 0, but no block",
        ),
        (
            closed,
            &[4, 4],
            &|config| config.boundaries.set(Side::Bottom, closed),
            "top side of a block is a neighbour side at y = 0.5",
        ),
        (
            closed,
            &[4, 4],
            &|config| move_edges(config, 1, &[0.5, 0.6, 0.8, 1.0]),
            "has 2 cells along it, but its neighbour's has 3",
        ),
        (
            closed,
            &[4, 4],
            &|config| move_edges(config, 1, &[0.5, 0.8, 1.0]),
            "at y = 0.75, but its neighbour's is at 0.8",
        ),
        (closed, &[4, 4], &|config| move_edges(config, 1, &[0.6, 0.8, 1.0]), "begins at the same y"),
    ] {
        let mut team =
            odd_team(&problem(1.0, cells, boundary), if cells.len() == 1 { LINE } else { PLANE }, change);
        assert_refused(start(&mut team), ErrorKind::Input, words);
    }
}

#[test]
fn many_rows_of_blocks_and_edges_that_round_differently_are_accepted() {
    let rows: Vec<usize> = (0..=17).collect();
    for boundary in [Boundary::Periodic, Boundary::Symmetry] {
        let whole = problem(1.0, &[3, 17], boundary);
        let in_single_precision = |index: usize, config: &mut Config| {
            for axis in (0..2).filter(|_| index % 2 == 1) {
                let edges: Vec<_> =
                    config.mesh.edges(axis).iter().map(|&edge| f64::from(edge as f32)).collect();
                move_edges(config, axis, &edges);
            }
        };
        let mut team = Team::changed(&whole, [&[0, 1, 2, 3], &rows], in_single_precision);
        assert!(start(&mut team).iter().all(|outcome| *outcome == Ok(Request::Done)));
        for faulty in [1, 49] {
            let mut team = Team::changed(&whole, [&[0, 1, 2, 3], &rows], |index, config| {
                if index == faulty {
                    config.boundaries.set(Side::Left, Boundary::Outflow)
                }
            });
            assert_refused(start(&mut team), ErrorKind::Input, "right side of a block is a neighbour side");
        }
    }
}

#[test]
fn a_wrong_call_on_one_block_ends_on_all_and_changes_nothing() {
    let whole = viscous_line();
    let (mut team, mut undisturbed) = (Team::new(&whole, LINE), Team::new(&whole, LINE));
    team.steps(2);
    let (time, dt, before) = (team.blocks[0].solver.time(), team.dt(), save(&team));
    type Call<'a> = &'a dyn Fn(&mut Solver, &mut StateView) -> Result<Request>;
    let calls: [(Call, &str); 6] = [
        (&|solver, state| solver.start(state), "one began a start and another a step"),
        (&|solver, state| solver.begin(state, 0.12 + time, dt), "different times, from 0.0375 to 0.1575"),
        (&|solver, state| solver.begin(state, time, 0.0), "different steps, from 0 to 0.01875"),
        (&|solver, state| solver.begin(state, time, f64::NAN), "NaN"),
        (&|solver, state| solver.begin_split(state, time, dt), "the split needs"),
        (
            &|solver, _| solver.begin(&mut StateView::packed(&mut [Conserved::default()], [1; 4])?, time, dt),
            "shape",
        ),
    ];
    for (call, words) in calls {
        let outcomes =
            team.drive(
                |index, solver, state| {
                    if index == 2 { call(solver, state) } else { solver.begin(state, time, dt) }
                },
            );
        assert_refused(outcomes, ErrorKind::Input, words);
    }
    let f = team.blocks[1].solver.distribution().unwrap();
    team.blocks[1].solver.set_source_distribution(f.view()).unwrap();
    assert_refused(start(&mut team), ErrorKind::CallOrder, "must be removed");
    team.blocks[1].solver.set_source(&[]).unwrap();
    assert!(save(&team) == before && team.steps(2) == undisturbed.steps(4));
}

#[test]
fn a_wrong_view_in_an_answer_ends_on_all_blocks() {
    let mut team = Team::new(&viscous_line(), LINE);
    let (before, dt) = (team.steps(1), team.dt());
    let mut requests: Vec<_> =
        team.blocks.iter_mut().map(|block| block.call(|solver, state| solver.begin(state, dt, dt))).collect();
    while requests[0] != Ok(Request::Advance) {
        requests = team.answer(requests[0].clone().unwrap(), None);
    }
    let mut short = [Conserved::default()];
    let requests = team.blocks.iter_mut().enumerate().map(|(index, block)| match index {
        2 => block.solver.finish(&mut StateView::packed(&mut short, [1; 4]).unwrap(), &Report::default()),
        _ => block.call(|solver, state| solver.fail(state, Error::new(ErrorKind::Host, "no"))),
    });
    let requests = requests.collect();
    assert_refused(team.complete(requests, None), ErrorKind::Input, "shape");
    assert_eq!(team.state(), before);
}

#[test]
fn blocks_have_to_load_the_same_checkpoint() {
    let whole = viscous_line();
    let mut first = Team::new(&whole, LINE);
    let [early, late] = [1, 2].map(|steps| (first.steps(steps), save(&first)).1);
    let mut team = Team::new(&whole, LINE);
    team.blocks[1].solver.load(&early).unwrap();
    assert_refused(team.step(None), ErrorKind::Input, "different times");
    let step = |team: &mut Team| team.drive(|_, solver, state| solver.begin(state, 0.0, 0.01875));
    assert_refused(step(&mut team), ErrorKind::Input, "only some blocks have started or loaded");
    for index in [0, 2] {
        team.blocks[index].solver.load(&late).unwrap();
    }
    assert_refused(step(&mut team), ErrorKind::Input, "one is at t = 0.01875 and another at t = 0.05625");

    let mut other = Team::changed(&whole, LINE, |_, config| config.velocities.points[0] = Some(18));
    other.steps(3);
    team.blocks[1].solver.load(&save(&other)).unwrap();
    assert_refused(step(&mut team), ErrorKind::Input, "points in use in x, but one has 16 and another 18");
}

#[test]
fn a_late_source_in_one_block_changes_the_grid_of_all() {
    let whole = problem(0.1, &[8], Boundary::Periodic);
    let [one, more] = [[&[0, 8][..], &[0, 1]], LINE].map(|cuts| {
        let mut team = Team::new(&whole, cuts);
        team.steps(1);
        let (mass, last) = (
            |state: &[Conserved]| state.iter().map(|gas| gas[0]).sum::<f64>(),
            team.blocks.last_mut().unwrap(),
        );
        let mut sources = vec![flow([1.0, 15.0, 1.0]); last.solver.mesh().cell_count()];
        sources.iter_mut().rev().skip(1).for_each(|source| source.density = 0.0);
        sources.iter_mut().for_each(|source| source.density *= 1e-2);
        last.solver.set_source(&sources).unwrap();
        let (before, after) = (team.state(), team.steps(1));
        at_most!(((mass(&after) - mass(&before)) / (1e-2 * team.dt()) - 1.0).abs(), 1e-9, "added mass");
        assert!(team.blocks.iter().all(|block| block.solver.counts().regrids == 1));
        after
    });
    at_most!(largest_difference(&one, &more), 1e-11, "one block and three");
}

#[test]
fn data_that_change_within_the_grid_cost_no_reduction() {
    let [fixed, changing] = [false, true].map(|is_set_anew| {
        let mut team = Team::new(&problem(0.1, &[8], wall(1.0, [0.0; 2])), LINE);
        for step in 0..4 {
            if is_set_anew || step == 0 {
                team.blocks[1].solver.set_boundary(Side::Left, 0..1, wall(1.1, [0.0; 2])).unwrap();
                team.blocks[2].solver.set_source(&[flow([0.1, 0.0, 0.1]); 4]).unwrap();
            }
            team.steps(1);
        }
        (team.state(), team.blocks[0].solver.counts())
    });
    assert_eq!(fixed, changing);
}

/// The way to the other of two threads. A block that is left waiting panics.
struct Pipe(Sender<Vec<f64>>, Receiver<Vec<f64>>);

impl Pipe {
    fn pair() -> [Self; 2] {
        let (a, b) = (channel(), channel());
        [Self(a.0, b.1), Self(b.0, a.1)]
    }

    fn swap(&self, values: &[f64]) -> Vec<f64> {
        self.0.send(values.to_vec()).unwrap();
        let theirs = self.1.recv_timeout(Duration::from_secs(60)).unwrap();
        assert_eq!(theirs.len(), values.len());
        theirs
    }
}

impl Communicator for Pipe {
    fn exchange(&mut self, faces: &mut Faces) -> Result<()> {
        for (send, receive) in faces.buffers().filter(|(send, _)| !send.is_empty()) {
            receive.copy_from_slice(&self.swap(send));
        }
        Ok(())
    }

    fn reduce_max(&mut self, values: &mut [f64]) -> Result<()> {
        let theirs = self.swap(values);
        values.iter_mut().zip(theirs).for_each(|(own, their)| *own = own.max(their));
        Ok(())
    }
}

/// Has each of two blocks, with built-in hosts and communicators, make a call on a thread of its own.
fn on_two_threads(
    points: [Points; 2],
    call: impl Fn(usize, &mut Run) -> Result<()> + Sync,
) -> Vec<Result<Request>> {
    std::thread::scope(|scope| {
        let pipes = Pipe::pair().into_iter().zip(Pipe::pair()).enumerate();
        let threads = pipes.map(|(index, (of_host, of_solver))| {
            let call = &call;
            scope.spawn(move || {
                let range = [index as f64, index as f64 + 1.0];
                let mut config = block(bgk(1.4, 0.1), &[(range, 4)], points[index], Boundary::Symmetry);
                config.boundaries.set(Side::ALL[1 - index], Boundary::Neighbour);
                let mut run = Run::new(config, |[x, _]| wave(x));
                run.host.set_communicator(Box::new(of_host));
                run.solver.set_communicator(Box::new(of_solver));
                call(index, &mut run).map(|()| Request::Done)
            })
        });
        threads.collect::<Vec<_>>().into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn the_built_in_hosts_leave_no_block_waiting() {
    let outcomes = on_two_threads([DG, Points::Lobatto(2)], |_, run| run.host.advance(0.0, 1e-3));
    assert_refused(outcomes, ErrorKind::Input, "order, but one has 2 and another 3");
    for points in HOSTS {
        let outcomes = on_two_threads([points; 2], |index, run| {
            let before = run.host.state().to_vec();
            let outcome = run.host.advance(0.0, [1e-3, f64::NAN][index]);
            assert!(run.host.state() == before && run.host.advance(0.0, 1e-3).is_ok());
            outcome
        });
        assert_refused(outcomes, ErrorKind::Input, "the time step must be positive");
    }
}

#[test]
fn a_host_that_loses_its_arrays_leaves_no_block_waiting() {
    /// Gives its arrays only so many times.
    struct Forgetful<'a>(&'a mut EulerHost, usize);

    impl Host for Forgetful<'_> {
        fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
            self.1 = self.1.checked_sub(1).ok_or(Error::new(ErrorKind::Host, "no arrays"))?;
            self.0.arrays()
        }

        fn advance(&mut self, time: f64, dt: f64) -> Result<()> {
            self.0.advance(time, dt)
        }
    }

    for times in [0, 1] {
        let outcomes = on_two_threads([DG; 2], |index, run| {
            let before = run.host.state().to_vec();
            let outcome = run.solver.step(&mut Forgetful(&mut run.host, [2, times][index]), 0.0, 1e-3);
            run.solver.abort(&mut run.host.view())?;
            assert_eq!(run.host.state(), before);
            outcome
        });
        assert_refused(outcomes, ErrorKind::Host, "no arrays");
    }
}
