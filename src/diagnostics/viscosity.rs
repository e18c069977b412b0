//! Whether the scheme dissipates more than the gas does, where the gas's own dissipation matters.
//!
//! Both are rates of entropy production, over R. The gas's is that of the Navier-Stokes equations on the cell means.
//! DG produces its own at the jumps across the faces. For finite volumes, the whole production at a face is
//! −Δv·(F − (F_L + F_R)/2), with the entropy variables v (Tadmor, 1987), whatever the host's flux F is.

use super::{Answer, Tally};
use crate::boundary::Boundary;
use crate::mesh::{Points, Side};
use crate::numerics::characteristic::Characteristics;
use crate::state::Conserved;

/// Narrower cells, in mean free paths, are not counted: the Navier-Stokes equations do not hold across them.
const DENSE: f64 = 10.0;
/// The gas's dissipation matters once it has taken this share of the flow's energy of disturbance.
const SIGNIFICANT: f64 = 0.01;
/// A flow has died down once it has less than this share of its greatest energy of disturbance.
const DIED_DOWN: f64 = 0.3;
/// A captured shock produces less than this times ρc |a|³ at a face, where a is its amplitude there. It would
/// produce as much at any viscosity.
const SHOCK: f64 = 4.0;
/// Waves carry up to this share of ρc a² through the last face of an open row, unseen by the cell means.
const UNSEEN: f64 = 0.1;

/// Two cells that meet at a face. At a mirror both are the same cell, and half the face counts.
struct Pair {
    cells: [usize; 2],
    face: usize,
    mirror: Option<Side>,
    /// Whether an open side, or another block, follows one of the cells.
    is_last: bool,
}

/// The rates of entropy production at one time.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dissipation {
    numerical: Tally,
    physical: f64,
    /// The entropy that the flow has yet to produce, and the most that it has had.
    disturbance: f64,
    greatest_disturbance: f64,
    /// The inverse of the time in which the gas is replaced.
    turnover: f64,
}

impl Dissipation {
    /// What is left of a flow that has died down says nothing of how it died, so an earlier sample stands for it.
    pub(super) fn followed_by(self, later: Self) -> Self {
        let greatest_disturbance = self.greatest_disturbance.max(later.disturbance);
        if later.disturbance < DIED_DOWN * greatest_disturbance {
            self
        } else {
            Self { greatest_disturbance, ..later }
        }
    }
}

impl Answer<'_> {
    pub(super) fn numerical_viscosity(&self) -> Option<String> {
        let Dissipation { numerical, physical, disturbance, turnover, .. } =
            self.history.dissipation.followed_by(self.dissipation());
        let matters = physical * self.duration.min(1.0 / turnover) > SIGNIFICANT * disturbance;
        (matters && numerical.sum > physical).then(|| {
            let remedy = if self.config.points == Points::CellMeans { "the DG host" } else { "a higher order" };
            format!(
                "the host's numerical viscosity exceeds the gas's, most near {}: the flow dissipates about {:.0} times \
                 as fast as it should; use narrower cells there, or {remedy}",
                self.describe(numerical.cell),
                1.0 + numerical.sum / physical,
            )
        })
    }

    /// It allocates nothing, so a step may take a sample.
    pub fn dissipation(&self) -> Dissipation {
        if self.space.cell_count == 0 || (self.config.points == Points::CellMeans && !self.net_is_whole) {
            return Dissipation::default();
        }
        let (mut numerical, mut physical) = (Tally::default(), 0.0);
        for axis in 0..self.space.dimensions {
            for pair in self.pairs(axis) {
                if pair.cells.iter().all(|&cell| self.width(axis, cell) > DENSE * self.mean_free_path(cell)) {
                    let area = self.area(axis, pair.cells[0]) * if pair.mirror.is_some() { 0.5 } else { 1.0 };
                    let [of_scheme, of_gas] = self.production(axis, &pair);
                    numerical.add(pair.cells[0], of_scheme * area);
                    physical += of_gas * area;
                }
            }
        }
        Dissipation {
            numerical,
            physical,
            disturbance: self.disturbance(),
            greatest_disturbance: 0.0,
            turnover: self.turnover(),
        }
    }

    fn pairs(&self, axis: usize) -> impl Iterator<Item = Pair> {
        let (space, [low, high]) = (self.space, [0, 1].map(|end| Side::at(axis, end)));
        let (step, count) = (space.step(axis), space.cells[axis]);
        self.faces(low).zip(self.faces(high)).flat_map(move |(first, last)| {
            let is_mirror = |boundary| matches!(boundary, Boundary::Wall { .. } | Boundary::Symmetry);
            let is_open = move |boundary| !is_mirror(boundary) && boundary != Boundary::Periodic;
            let inner = (1..count).map(move |k| Pair {
                cells: [first.cell + (k - 1) * step, first.cell + k * step],
                face: first.index + k * step,
                mirror: None,
                is_last: (k == 1 && is_open(first.boundary)) || (k + 1 == count && is_open(last.boundary)),
            });
            let seam =
                Pair { cells: [last.cell, first.cell], face: first.index, mirror: None, is_last: false };
            let mirrors = [first, last].into_iter().filter(move |end| is_mirror(end.boundary));
            inner.chain((first.boundary == Boundary::Periodic).then_some(seam)).chain(mirrors.map(|end| {
                Pair { cells: [end.cell; 2], face: end.index, mirror: Some(end.side), is_last: false }
            }))
        })
    }

    /// Per area: what the scheme surely produces beyond the gas and its shocks, and what the gas produces.
    fn production(&self, axis: usize, pair: &Pair) -> [f64; 2] {
        let gamma = self.config.gas.gamma;
        let across = |value: &dyn Fn(usize, usize) -> Conserved| match pair.mirror {
            None => [value(pair.cells[0], 1), value(pair.cells[1], 0)],
            Some(side) if side.end() == 0 => {
                [value(pair.cells[0], 0).mirrored(axis), value(pair.cells[0], 0)]
            }
            Some(_) => [value(pair.cells[0], 1), value(pair.cells[0], 1).mirrored(axis)],
        };
        let [low, high] = across(&|cell, _| match self.config.points {
            Points::CellMeans => self.mean_in_step(cell),
            _ => self.means[cell],
        });
        let middle = (low.to_flow(gamma) + high.to_flow(gamma)) * 0.5;
        let waves = Characteristics::new(middle, axis, gamma);
        let change = waves.of_conserved(high - low);
        let (sound, speed) = ((gamma * middle[3] / middle[0]).sqrt(), middle[1 + axis].abs());
        let of_gas = self.navier_stokes(axis, pair.cells, middle, high.to_flow(gamma) - low.to_flow(gamma));
        let shocks = SHOCK * middle[0] * sound * (change[0].max(0.0).powi(3) - change[3].min(0.0).powi(3));

        let of_scheme = if self.config.points == Points::CellMeans {
            let flux = self.net[axis][pair.face] * (1.0 / self.dt);
            let central = (low.euler_flux(axis, gamma).0 + high.euler_flux(axis, gamma).0) * 0.5;
            let mut excess = flux - central;
            if pair.mirror.is_some() {
                // What a wall adds to a mirror is not the host's.
                excess = (excess - excess.mirrored(axis)) * 0.5;
            }
            let carried = change.zip(waves.speeds(), |amplitude, speed| amplitude * speed.abs());
            let unseen = if pair.is_last { UNSEEN * waves.product(change, carried) } else { 0.0 };
            -waves.product(change, waves.of_conserved(excess)) - of_gas - unseen
        } else {
            let trace =
                |cell, end| self.space.face_mean(|line| self.q[self.space.end_node(axis, cell, end, line)]);
            let [low, high] = across(&trace);
            let jump = waves.of_conserved(high - low);
            0.5 * (speed + sound) * waves.product(jump, jump)
        };
        [of_scheme - shocks, of_gas]
    }

    /// The mean of a cell in the middle of the last step.
    fn mean_in_step(&self, cell: usize) -> Conserved {
        let outflow = |axis: usize| {
            let face = self.space.low_face(axis, cell);
            (self.net[axis][face + self.space.step(axis)] - self.net[axis][face])
                * (1.0 / self.width(axis, cell))
        };
        self.means[cell] + (0..self.space.dimensions).map(outflow).sum::<Conserved>() * 0.5
    }

    /// μ ((3 − γ) Δu² + Δv²)/θ + κ Δθ²/θ², over the distance between the cells.
    fn navier_stokes(&self, axis: usize, cells: [usize; 2], flow: Conserved, change: Conserved) -> f64 {
        let friction = (3.0 - self.config.gas.gamma) * change[1 + axis].powi(2) + change[2 - axis].powi(2);
        let warming = change[3] / flow[3] - change[0] / flow[0];
        let of_cell = |cell| {
            let [viscosity, conductivity] = self.diffusivities(cell);
            viscosity * friction * flow[0] / flow[3] + conductivity * warming * warming
        };
        cells.map(of_cell).iter().sum::<f64>() / cells.map(|cell| self.width(axis, cell)).iter().sum::<f64>()
    }

    /// The entropy that the block would gain by coming to equilibrium.
    fn disturbance(&self) -> f64 {
        let cells = || self.means.iter().enumerate().map(|(cell, mean)| (*mean, self.volume(cell)));
        let volume: f64 = cells().map(|(_, volume)| volume).sum();
        let (gamma, whole) =
            (self.config.gas.gamma, cells().map(|(mean, own)| mean * (own / volume)).sum::<Conserved>());
        let (rest, heat) = (whole.to_flow(gamma), whole.specific_heat_content());
        // x − ln(1 + x) keeps its digits where the flow is nearly uniform.
        let convex = |ratio: f64| (ratio - 1.0) - (ratio - 1.0).ln_1p();
        let relative_entropy = |(mean, volume): (Conserved, f64)| {
            let motion = (mean.to_flow(gamma) - rest).0[1..3].iter().map(|u| 0.5 * u * u).sum::<f64>() / heat;
            volume
                * mean[0]
                * (convex(whole[0] / mean[0])
                    + (convex(mean.specific_heat_content() / heat) + motion) / (gamma - 1.0))
        };
        cells().map(relative_entropy).sum()
    }

    fn turnover(&self) -> f64 {
        let faces =
            self.space.sides().flat_map(|side| self.faces(side)).filter(|face| !face.boundary.is_connected());
        let entered = faces.map(|face| {
            let flux = self.net[face.side.axis()][face.index][0];
            face.area * if face.side.end() == 0 { flux.max(0.0) } else { (-flux).max(0.0) }
        });
        entered.sum::<f64>().abs() / (self.mass() * self.dt)
    }
}
