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
    let changes: [(Change, &str); 14] = [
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
        (&|config| config.continuum_tolerance = 0.0, "tolerance, but one has 0 and another 1e-5"),
        (&|config| config.velocities.dimensions = Some(2), "dimensions, but one has automatic and another 2"),
        (
            &|config| config.velocities.grid = Some(GridKind::GaussLegendre),
            "automatic and another Gauss-Legendre",
        ),
        (
            &|config| config.velocities.points[0] = Some(64),
            "points in x, but one has automatic and another 64",
        ),
        (&|config| config.velocities.range[1] = Some([-9.0, 9.0]), "velocity range in y"),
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
    assert_refused(start(&mut ranges), ErrorKind::Input, "range in x, but one has -8 and another -6");
    let mut orders = Team::changed(&whole, LINE, |index, config| config.points = Points::Gauss(2 + index));
    assert_refused(start(&mut orders), ErrorKind::Input, "order, but one has 2 and another 4");
}

#[test]
fn blocks_may_differ_in_what_is_their_own() {
    let whole = problem(0.1, &[8], Boundary::Periodic);
    let mut team = Team::changed(&whole, LINE, |index, config| match index {
        0 => (config.gas.gas_constant, config.gas.model) = (2.0, Model::Bgk),
        1 => (config.threads, config.simd, config.gas.gamma) = (2, Simd::Scalar, MONATOMIC.next_up()),
        _ => config.gas.collision_time = CollisionTime::PerCell(vec![0.1; 4]),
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

#[test]
fn blocks_may_each_have_coordinates_of_their_own() {
    for (cells, cuts) in [(&[8][..], LINE), (&[4, 4], PLANE)] {
        let whole = problem(0.1, cells, wall(1.0, [0.0; 2]));
        let mut team = Team::changed(&whole, cuts, |_, config| {
            for axis in (0..cells.len()).filter(|_| config.mesh.cell_count() > 0).collect::<Vec<_>>() {
                let edges = config.mesh.edges(axis);
                move_edges(config, axis, &edges.iter().map(|edge| edge - edges[0]).collect::<Vec<_>>());
            }
        });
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
            &|config| move_edges(config, 0, &[0.0, 0.5]),
            "at x = 0.5, but its neighbour's is at 0",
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
