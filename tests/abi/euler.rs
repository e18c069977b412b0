//! A first-order Euler code in one or two dimensions, with a choice of layouts and of mistakes.

use std::ffi::c_void;

use rarefy::ffi::rarefy_view;

pub type State = [f64; 4];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    CellByCell,
    VariableByVariable,
    /// Both axes run backwards, y is fastest, energy comes second, and there is a z momentum.
    Reversed,
}

/// Values on a rectangle, among ghosts that hold NaN.
#[derive(Clone)]
pub struct Array {
    pub data: Vec<f64>,
    pub shape: [usize; 2],
    /// Of density, x and y momentum, energy and z momentum.
    origins: [i64; 5],
    strides: [i64; 2],
    has_z: bool,
}

impl Array {
    pub fn new(shape: [usize; 2], layout: Layout) -> Self {
        let [nx, ny] = shape.map(|cells| cells as i64 + 2);
        let (origins, strides) = match layout {
            Layout::CellByCell => ([0, 1, 2, 3, 4].map(|k| k + 5 * (nx + 1)), [5, 5 * nx]),
            Layout::VariableByVariable => ([0, 1, 2, 3, 4].map(|k| k * nx * ny + nx + 1), [1, nx]),
            Layout::Reversed => ([0, 2, 3, 1, 4].map(|k| k + 5 * (nx * ny - ny - 2)), [-5 * ny, -5]),
        };
        let data = vec![f64::NAN; (5 * nx * ny) as usize];
        let mut array = Self { data, shape, origins, strides, has_z: layout == Layout::Reversed };
        (0..array.len()).for_each(|cell| (0..5).for_each(|k| *array.at(cell, k) = 0.0));
        array
    }

    pub fn len(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    fn index(&self, cell: usize, k: usize) -> usize {
        let (i, j) = ((cell % self.shape[0]) as i64, (cell / self.shape[0]) as i64);
        (self.origins[k] + i * self.strides[0] + j * self.strides[1]) as usize
    }

    pub fn at(&mut self, cell: usize, k: usize) -> &mut f64 {
        let index = self.index(cell, k);
        &mut self.data[index]
    }

    pub fn get(&self, cell: usize) -> State {
        [0, 1, 2, 3].map(|k| self.data[self.index(cell, k)])
    }

    pub fn set(&mut self, cell: usize, state: State) {
        (0..4).for_each(|k| *self.at(cell, k) = state[k]);
    }

    pub fn states(&self) -> Vec<State> {
        (0..self.len()).map(|cell| self.get(cell)).collect()
    }

    pub fn view(&mut self) -> rarefy_view {
        let start = self.data.as_mut_ptr();
        let [density, x, y, energy, z] = self.origins.map(|origin| start.wrapping_offset(origin as isize));
        rarefy_view {
            size: size_of::<rarefy_view>() as i64,
            density,
            momentum: [x, y, if self.has_z { z } else { std::ptr::null_mut() }],
            energy,
            cell_stride: [self.strides[0], self.strides[1], 0],
            point_stride: [0; 3],
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum End {
    Open,
    Periodic,
    Mirror,
    /// An inflow, or the cell of another block.
    Fixed(State),
}

/// What the host does to itself after a step, given dt. It returns the callback's status.
pub type Mistake = Box<dyn FnMut(&mut Euler, f64) -> i32>;

pub type Step = Box<dyn FnMut(&mut Euler, f64)>;

pub struct Euler {
    pub edges: Vec<Vec<f64>>,
    pub gamma: f64,
    pub gravity: f64,
    pub ends: [End; 4],
    /// Rusanov's flux in place of HLLC.
    pub smears: bool,
    pub mistake: Option<Mistake>,
    /// In place of the forward Euler step.
    pub own_step: Option<Step>,
    pub state: Array,
    pub fluxes: [Array; 2],
    pub sources: Array,
    pub rates: Array,
}

pub fn uniform_edges(cells: usize) -> Vec<f64> {
    (0..=cells).map(|i| i as f64 / cells as f64).collect()
}

pub fn conserved(gamma: f64, [density, ux, uy, pressure]: State) -> State {
    [density, density * ux, density * uy, pressure / (gamma - 1.0) + 0.5 * density * (ux * ux + uy * uy)]
}

impl Euler {
    /// `flow` gives density, both velocities and pressure at a position.
    pub fn new(edges: Vec<Vec<f64>>, gamma: f64, layout: Layout, flow: impl Fn([f64; 2]) -> State) -> Self {
        let [nx, ny] = [0, 1].map(|axis| edges.get(axis).map_or(1, |edges| edges.len() - 1));
        let mut state = Array::new([nx, ny], layout);
        let (sources, rates) = (state.clone(), state.clone());
        let centre =
            |axis: usize, i: usize| edges.get(axis).map_or(0.0, |edges| 0.5 * (edges[i] + edges[i + 1]));
        for cell in 0..nx * ny {
            state.set(cell, conserved(gamma, flow([centre(0, cell % nx), centre(1, cell / nx)])));
        }
        let fluxes = [Array::new([nx + 1, ny], layout), Array::new([nx, ny + 1], layout)];
        let ends = [End::Open; 4];
        Self {
            edges,
            gamma,
            gravity: 0.0,
            ends,
            smears: false,
            mistake: None,
            own_step: None,
            state,
            fluxes,
            sources,
            rates,
        }
    }

    /// A smooth periodic flow on the unit line or square.
    pub fn wave(cells: &[usize], layout: Layout) -> Self {
        let edges = cells.iter().map(|&cells| uniform_edges(cells)).collect();
        let density = |x: f64, y: f64| 1.0 + 0.2 * (std::f64::consts::TAU * (x + y)).sin();
        let euler = Self::new(edges, 1.4, layout, |[x, y]| [density(x, y), 0.3, 0.0, 1.0]);
        Self { ends: [End::Periodic; 4], ..euler }
    }

    pub fn width(&self, axis: usize, i: usize) -> f64 {
        self.edges.get(axis).map_or(1.0, |edges| edges[i + 1] - edges[i])
    }

    pub fn total(&self, k: usize) -> f64 {
        let nx = self.state.shape[0];
        let part =
            |cell: usize| self.state.get(cell)[k] * self.width(0, cell % nx) * self.width(1, cell / nx);
        (0..self.state.len()).map(part).sum()
    }

    /// Cell `i` along `axis` in a row, or the ghost for -1 and for one past the end.
    fn neighbour(&self, axis: usize, i: i64, row: usize) -> State {
        let (nx, count) = (self.state.shape[0], self.state.shape[axis] as i64);
        let cell =
            |i: i64| self.state.get(if axis == 0 { row * nx + i as usize } else { i as usize * nx + row });
        let mut nearest = cell(i.clamp(0, count - 1));
        match self.ends[2 * axis + usize::from(i > 0)] {
            _ if (0..count).contains(&i) => {}
            End::Open => {}
            End::Periodic => nearest = cell(i.rem_euclid(count)),
            End::Mirror => nearest[1 + axis] *= -1.0,
            End::Fixed(state) => nearest = state,
        }
        nearest
    }

    fn riemann_flux(&self, axis: usize, states: [State; 2]) -> State {
        let n = 1 + axis;
        let u = states.map(|q| q[n] / q[0]);
        let p = states.map(|q| (self.gamma - 1.0) * (q[3] - 0.5 * (q[1] * q[1] + q[2] * q[2]) / q[0]));
        let speed = [0, 1].map(|s| u[s].abs() + (self.gamma * p[s] / states[s][0]).sqrt());
        let speed = speed[0].max(speed[1]);
        let push = |p: f64, u: f64, k: usize| {
            if k == n {
                p
            } else if k == 3 {
                p * u
            } else {
                0.0
            }
        };
        let flux = |s: usize, k: usize| states[s][k] * u[s] + push(p[s], u[s], k);
        if self.smears {
            return [0, 1, 2, 3]
                .map(|k| 0.5 * (flux(0, k) + flux(1, k) - speed * (states[1][k] - states[0][k])));
        }
        let waves = [-speed, speed];
        let mass = [0, 1].map(|s| states[s][0] * (waves[s] - u[s]));
        let contact = (p[1] - p[0] + mass[0] * u[0] - mass[1] * u[1]) / (mass[0] - mass[1]);
        let s = usize::from(contact < 0.0);
        let pressure = p[s] + mass[s] * (contact - u[s]);
        [0, 1, 2, 3].map(|k| {
            (contact * (waves[s] * states[s][k] - flux(s, k)) + waves[s] * push(pressure, contact, k))
                / (waves[s] - contact)
        })
    }

    /// The net gain of a cell from the fluxes of one axis.
    pub fn inflow(&self, fluxes: &Array, axis: usize, cell: usize) -> State {
        let nx = self.state.shape[0];
        let (i, low, step) = if axis == 0 { (cell % nx, cell + cell / nx, 1) } else { (cell / nx, cell, nx) };
        [0, 1, 2, 3].map(|k| (fluxes.get(low)[k] - fluxes.get(low + step)[k]) / self.width(axis, i))
    }

    /// Fills the fluxes, the sources and the rates, all times `dt`.
    pub fn evaluate(&mut self, dt: f64) {
        for axis in (0..self.edges.len()).filter(|_| self.state.len() > 0) {
            for face in 0..self.fluxes[axis].len() {
                let place = [face % self.fluxes[axis].shape[0], face / self.fluxes[axis].shape[0]];
                let states =
                    [-1, 0].map(|side| self.neighbour(axis, place[axis] as i64 + side, place[1 - axis]));
                let flux = self.riemann_flux(axis, states).map(|flux| flux * dt);
                self.fluxes[axis].set(face, flux);
            }
        }
        for cell in 0..self.state.len() {
            let q = self.state.get(cell);
            let mut rate = [0.0, q[0], 0.0, q[1]].map(|value| value * self.gravity * dt);
            self.sources.set(cell, rate);
            for axis in 0..self.edges.len() {
                let inflow = self.inflow(&self.fluxes[axis], axis, cell);
                (0..4).for_each(|k| rate[k] += inflow[k]);
            }
            self.rates.set(cell, rate);
        }
    }

    pub fn forward(&mut self, dt: f64) {
        self.evaluate(dt);
        for cell in 0..self.state.len() {
            (0..4).for_each(|k| *self.state.at(cell, k) += self.rates.get(cell)[k]);
        }
    }

    pub fn step(&mut self, dt: f64) -> i32 {
        match self.own_step.take() {
            Some(mut step) => {
                step(self, dt);
                self.own_step = Some(step);
            }
            None => self.forward(dt),
        }
        self.err(dt)
    }

    fn err(&mut self, dt: f64) -> i32 {
        let Some(mut mistake) = self.mistake.take() else { return 0 };
        let status = mistake(self, dt);
        self.mistake = Some(mistake);
        status
    }
}

pub unsafe extern "C" fn advance(context: *mut c_void, _time: f64, dt: f64) -> i32 {
    // SAFETY: the context is an `Euler`.
    unsafe { &mut *context.cast::<Euler>() }.step(dt)
}

pub unsafe extern "C" fn rhs(context: *mut c_void, _time: f64) -> i32 {
    // SAFETY: the context is an `Euler`.
    let euler = unsafe { &mut *context.cast::<Euler>() };
    euler.evaluate(1.0);
    euler.err(1.0)
}
