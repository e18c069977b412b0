//! Several blocks, driven in step from one thread by reverse communication.

use std::f64::consts::TAU;

use rarefy::*;

use crate::at_most;
use crate::support::*;

/// First-order Rusanov fluxes on the whole mesh, of which each block gets its part.
fn host_fluxes(whole: &Config, state: &[Conserved], dt: f64) -> [Vec<Conserved>; 2] {
    let ([nx, ny], gamma) = (whole.mesh.cells(), whole.gas.gamma);
    let side = |axis: usize, gas: Conserved| {
        let primitive = whole.gas.primitive(gas);
        let (u, pressure) = (primitive.velocity[axis], primitive.density * primitive.temperature);
        let mut flux = gas * u;
        flux[1 + axis] += pressure;
        flux[3] += pressure * u;
        (flux, u.abs() + (gamma * primitive.temperature).sqrt())
    };
    [0, 1].map(|axis| {
        let (count, periodic) = ([nx, ny][axis], whole.boundaries.side(Side::Left)[0] == Boundary::Periodic);
        let [rows, columns, ..] = whole.mesh.face_shape(axis);
        let face = |face: usize| {
            let at = |back: usize| {
                let mut place = [face % columns, face / columns];
                let beyond = place[axis] + count - back;
                place[axis] =
                    if periodic { beyond % count } else { beyond.clamp(count, 2 * count - 1) - count };
                let mut gas = state[place[1] * nx + place[0]];
                gas[1 + axis] *= if periodic || (count..2 * count).contains(&beyond) { 1.0 } else { -1.0 };
                gas
            };
            let ((low, low_speed), (high, high_speed)) = (side(axis, at(1)), side(axis, at(0)));
            (low + high - (at(0) - at(1)) * low_speed.max(high_speed)) * (0.5 * dt)
        };
        if axis < whole.mesh.dimensions() { (0..rows * columns).map(face).collect() } else { Vec::new() }
    })
}

pub struct Block {
    pub solver: Solver,
    pub state: Vec<Conserved>,
    /// Its first cell in the whole mesh.
    origin: [usize; 2],
    pub neighbours: [Option<usize>; 4],
}

impl Block {
    pub fn call(
        &mut self,
        call: impl FnOnce(&mut Solver, &mut StateView) -> Result<Request>,
    ) -> Result<Request> {
        let shape = self.solver.mesh().shape(self.solver.points());
        call(&mut self.solver, &mut StateView::packed(&mut self.state, shape)?)
    }

    /// The places in an array of the whole mesh, `columns` wide, of this block's array of the given shape.
    fn places(
        &self,
        [rows, own_columns, ..]: [usize; 4],
        columns: usize,
    ) -> impl Iterator<Item = usize> + use<> {
        let [i, j] = self.origin;
        (0..rows * own_columns).map(move |k| (j + k / own_columns) * columns + i + k % own_columns)
    }
}

pub struct Team {
    whole: Config,
    pub blocks: Vec<Block>,
    /// The host gives so many of the first cells a unit acceleration in x.
    pushed_cells: usize,
}

impl Team {
    /// `cuts` are the first cells of the blocks along each axis, and the end.
    pub fn new(whole: &Config, cuts: [&[usize]; 2]) -> Self {
        Self::changed(whole, cuts, |_, _| ())
    }

    /// `change` alters the settings of each block, but not where its face buffers go.
    pub fn changed(whole: &Config, cuts: [&[usize]; 2], change: impl Fn(usize, &mut Config)) -> Self {
        let ranges: Vec<_> = cuts[1]
            .windows(2)
            .flat_map(|y| cuts[0].windows(2).map(move |x| [x[0]..x[1], y[0]..y[1]]))
            .collect();
        let block = |(index, own): (usize, &[std::ops::Range<usize>; 2])| {
            let edges = (0..whole.mesh.dimensions())
                .map(|axis| whole.mesh.edges(axis)[own[axis].start..=own[axis].end].to_vec());
            let mut config = Config::new(whole.gas.clone(), Mesh::new(edges.collect()).unwrap(), VOLUMES);
            (config.distributed, config.scheme) = (true, whole.scheme);
            let mut neighbours = [None; 4];
            for &side in Side::ALL.iter().filter(|&&side| config.mesh.faces(side) > 0) {
                let (axis, outer) = (side.axis(), whole.boundaries.side(side)[0]);
                let wrap = if outer == Boundary::Periodic { whole.mesh.cells()[axis] } else { usize::MAX };
                neighbours[side as usize] = ranges.iter().position(|other| {
                    let (low, high) = if side.end() == 0 { (other, own) } else { (own, other) };
                    !other[axis].is_empty()
                        && other[1 - axis] == own[1 - axis]
                        && low[axis].end % wrap == high[axis].start
                });
                config.boundaries.set(side, neighbours[side as usize].map_or(outer, |_| Boundary::Neighbour));
            }
            change(index, &mut config);
            let mut nodal = config.clone();
            if let Points::Gauss(order) = config.points {
                nodal.points = Points::Lobatto(order);
            }
            let mut host = EulerHost::new(&nodal, Limiter::Auto).unwrap();
            host.initialise(|[x, y]| {
                whole.gas.conserved(&Primitive::new(
                    if (x - 0.4).hypot(y - 0.1) < 0.26 { 1.0 } else { 0.3 },
                    [0.3 * (TAU * x).sin(), 0.2],
                    1.0,
                ))
            });
            Block {
                solver: Solver::new(config).unwrap(),
                state: host.state().to_vec(),
                origin: [own[0].start, own[1].start],
                neighbours,
            }
        };
        Self { whole: whole.clone(), pushed_cells: 0, blocks: ranges.iter().enumerate().map(block).collect() }
    }

    pub fn state(&self) -> Vec<Conserved> {
        let mut state = vec![Conserved::default(); self.whole.mesh.cell_count()];
        for block in &self.blocks {
            let places = block.places(block.solver.mesh().shape(VOLUMES), self.whole.mesh.cells()[0]);
            places.zip(&block.state).for_each(|(place, gas)| state[place] = *gas);
        }
        state
    }

    fn exchange(&mut self) {
        let sent: Vec<Vec<Vec<f64>>> = self
            .blocks
            .iter_mut()
            .map(|block| block.solver.faces().unwrap().buffers().map(|(send, _)| send.to_vec()).collect())
            .collect();
        for block in &mut self.blocks {
            for (side, (_, receive)) in block.solver.faces().unwrap().buffers().enumerate() {
                receive.copy_from_slice(
                    block.neighbours[side].map_or(&[], |neighbour| &sent[neighbour][side ^ 1]),
                );
            }
        }
    }

    fn reduce(&mut self) {
        let all: Vec<Vec<f64>> =
            self.blocks.iter_mut().map(|block| block.solver.reduction().unwrap().to_vec()).collect();
        assert!(all.iter().all(|values| values.len() == all[0].len()));
        for block in &mut self.blocks {
            for (k, value) in block.solver.reduction().unwrap().iter_mut().enumerate() {
                *value = all.iter().map(|values| values[k]).fold(f64::MIN, f64::max);
            }
        }
    }

    /// The host's step; the block `spoilt` returns NaN.
    fn advance(&mut self, dt: f64, spoilt: Option<usize>) -> Vec<Result<Request>> {
        let (whole, fluxes) = (&self.whole, host_fluxes(&self.whole, &self.state(), dt));
        let pushed_cells = self.pushed_cells;
        let advance = |(index, block): (usize, &mut Block)| {
            let (mesh, mut report) = (block.solver.mesh().clone(), Report::default());
            let part = |axis: usize| {
                block
                    .places(mesh.face_shape(axis), whole.mesh.face_shape(axis)[1])
                    .map(|place| fluxes[axis][place])
                    .collect()
            };
            let mut own: Vec<Vec<Conserved>> = (0..mesh.dimensions()).map(part).collect();
            for (axis, own) in own.iter_mut().enumerate() {
                for (cell, gas) in block.state.iter_mut().enumerate() {
                    let (nx, per_width) = (mesh.cells()[0], whole.mesh.cells()[axis] as f64);
                    let (low, step) = if axis == 0 { (cell + cell / nx, 1) } else { (cell, nx) };
                    *gas -= (own[low + step] - own[low])
                        * if spoilt == Some(index) { f64::NAN } else { per_width };
                }
                report.fluxes[axis] = Some(StateView::packed(own, mesh.face_shape(axis)).unwrap());
            }
            let places = block.places(mesh.shape(VOLUMES), whole.mesh.cells()[0]).collect::<Vec<_>>();
            for (gas, _) in block.state.iter_mut().zip(places).filter(|(_, place)| *place < pushed_cells) {
                (gas[1], gas[3]) = (gas[1] + gas[0] * dt, gas[3] + (gas[1] + 0.5 * gas[0] * dt) * dt);
            }
            block.call(|solver, state| solver.finish(state, &report))
        };
        self.blocks.iter_mut().enumerate().map(advance).collect()
    }

    pub fn dt(&self) -> f64 {
        0.15 / self.whole.mesh.cells()[0] as f64
    }

    pub fn answer(&mut self, request: Request, spoilt: Option<usize>) -> Vec<Result<Request>> {
        match request {
            Request::Advance => return self.advance(self.dt(), spoilt),
            Request::Exchange => self.exchange(),
            Request::Watch => (),
            _ => self.reduce(),
        }
        self.blocks.iter_mut().map(|block| block.call(Solver::resume)).collect()
    }

    /// Answers until no block waits. All have to wait for the same thing.
    pub fn complete(
        &mut self,
        mut requests: Vec<Result<Request>>,
        spoilt: Option<usize>,
    ) -> Vec<Result<Request>> {
        while let Some(&request) = requests.iter().flatten().find(|&&request| request != Request::Done) {
            assert!(requests.iter().all(|other| *other == Ok(request)), "{requests:?}");
            requests = self.answer(request, spoilt);
        }
        requests
    }

    fn call_all(
        &mut self,
        call: impl Fn(usize, &mut Solver, &mut StateView) -> Result<Request>,
    ) -> Vec<Result<Request>> {
        self.blocks
            .iter_mut()
            .enumerate()
            .map(|(index, block)| block.call(|solver, state| call(index, solver, state)))
            .collect()
    }

    pub fn drive(
        &mut self,
        first: impl Fn(usize, &mut Solver, &mut StateView) -> Result<Request>,
    ) -> Vec<Result<Request>> {
        let requests = self.call_all(first);
        self.complete(requests, None)
    }

    pub fn step(&mut self, spoilt: Option<usize>) -> Vec<Result<Request>> {
        let dt = self.dt();
        let requests = self.call_all(|_, solver, state| solver.begin(state, solver.time(), dt));
        self.complete(requests, spoilt)
    }

    pub fn steps(&mut self, count: usize) -> Vec<Conserved> {
        for _ in 0..count {
            assert!(self.step(None).iter().all(|request| *request == Ok(Request::Done)));
        }
        self.state()
    }
}

pub fn problem(time: f64, axes: &[usize], boundary: Boundary) -> Config {
    let mut gas = bgk(MONATOMIC, time);
    gas.model = SHAKHOV;
    block(gas, &axes.iter().map(|&cells| ([0.0, 1.0], cells)).collect::<Vec<_>>(), VOLUMES, boundary)
}

#[test]
fn any_division_into_blocks_gives_the_same_result() {
    for (time, boundary) in [1e-9, 1e-2, 1e2]
        .into_iter()
        .flat_map(|time| [Boundary::Periodic, wall(1.1, [0.0; 2])].map(|boundary| (time, boundary)))
    {
        let line: [[&[usize]; 2]; 3] =
            [[&[0, 24], &[0, 1]], [&[0, 12, 24], &[0, 1]], [&[0, 0, 5, 6, 21, 24], &[0, 1]]];
        let plane: [[&[usize]; 2]; 3] =
            [[&[0, 10], &[0, 8]], [&[0, 10], &[0, 3, 8]], [&[0, 4, 10], &[0, 5, 8]]];
        for (cells, divisions) in [(&[24][..], line), (&[10, 8], plane)] {
            for scheme in [Scheme::Blended, Scheme::Berk2Bdf2 { conservation_fix: true }] {
                let mut whole = problem(time, cells, boundary);
                whole.scheme = scheme;
                let [one, two, more] = divisions.map(|cuts| Team::new(&whole, cuts).steps(20));
                at_most!(
                    largest_difference(&one, &two).max(largest_difference(&one, &more)),
                    1e-11,
                    "ε = {time:e}, {cells:?}, {boundary:?}, {scheme:?}"
                );
            }
        }
    }
}

#[test]
fn a_failure_in_one_block_comes_back_on_all_and_changes_nothing() {
    let (whole, cuts): (_, [&[usize]; 2]) =
        (problem(1e-2, &[8], Boundary::Periodic), [&[0, 0, 5, 8], &[0, 1]]);
    let (mut team, mut undisturbed) = (Team::new(&whole, cuts), Team::new(&whole, cuts));
    let before = team.steps(2);
    let errors: Vec<Error> = team.step(Some(2)).into_iter().map(Result::unwrap_err).collect();
    assert!(errors.iter().all(|error| error.kind() == ErrorKind::Host));
    assert!(
        errors[2].to_string().contains("cell 0 (x = 6.875")
            && errors[0].to_string().contains("another block"),
        "{errors:?}"
    );
    assert_eq!(team.state(), before);
    assert_eq!(team.steps(3), undisturbed.steps(5));
}

#[test]
fn a_checkpoint_resumes_on_other_blocks() {
    let whole = problem(1e-2, &[10, 8], wall(1.1, [0.0; 2]));
    let (mut first, mut second) =
        (Team::new(&whole, [&[0, 4, 10], &[0, 5, 8]]), Team::new(&whole, [&[0, 3, 7, 10], &[0, 8]]));
    first.steps(5);
    let checkpoint: Vec<u8> = first.blocks.iter().flat_map(|block| block.solver.save(&[]).unwrap()).collect();
    for block in &mut second.blocks {
        block.solver.load(&checkpoint).unwrap();
        block.call(|solver, state| solver.export(state).map(|()| Request::Done)).unwrap();
    }
    at_most!(largest_difference(&first.steps(5), &second.steps(5)), 1e-11, "four blocks to three");
}

/// The host pushes in x on one block only, and the force in y is left to the library on another.
#[test]
fn blocks_agree_under_pressures_and_forces_that_only_some_of_them_have() {
    let mut config = problem(1e-2, &[8, 6], wall(1.1, [0.0; 2]));
    config.boundaries.set(Side::Top, Boundary::Pressure { pressure: 0.4, temperature: 1.0 });
    let cuts: [[&[usize]; 2]; 2] = [[&[0, 8], &[0, 6]], [&[0, 0, 4, 8], &[0, 3, 6]]];
    let [one, several] = cuts.map(|cuts| {
        let mut blocks = Team::new(&config, cuts);
        blocks.pushed_cells = 3;
        for block in &mut blocks.blocks {
            let at = |place: usize| [0.0, if place % 8 > 5 && place / 8 > 3 { -1.0 } else { 0.0 }, 0.0];
            let values: Vec<_> = block.places(block.solver.mesh().shape(VOLUMES), 8).map(at).collect();
            block.solver.set_acceleration(&values).unwrap();
        }
        blocks.steps(5)
    });
    at_most!(largest_difference(&one, &several), 1e-12, "six blocks against one");
}
