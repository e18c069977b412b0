//! The time schemes. Each takes `Work::q` and `Kinetics::f`, and leaves `Work::new` and `Kinetics::next`.
//! None changes the solver's state, so a step that fails has nothing to undo.

mod blend;
mod blended;
mod coupling;
mod fallback;
mod fluxless;
mod imex;
mod kinetics;
mod open_sides;
mod split;
mod targets;

use std::sync::{Arc, Mutex};

pub(crate) use coupling::{HostArrays, from_host_points, require_gas, to_host_points};
pub(crate) use kinetics::{Kinetics, Source};

use crate::config::{Config, Scheme};
use crate::error::{Result, fail};
use crate::field::{Activity, HalfFluxes, packs_of};
use crate::link::Link;
use crate::memory::{array_of, filled};
use crate::numerics::positivity::halve_toward;
use crate::numerics::space::{PerFace, Space};
use crate::simd::{LANES, Lanes, Pack, dispatch, numbers, widen};
use crate::state::Conserved;
use crate::transport::{Domain, Fluxes, Problem, Tile};
use crate::velocity::Grid;
use crate::workers::Workers;

/// The share of its cell's mean density and temperature that every node keeps at the end of a step.
const NODE_SHARE: f64 = 0.02;

/// The problem, and the ways to the host.
pub(crate) struct Setting {
    pub config: Config,
    pub space: Space,
    pub link: Link,
    pub host: Arc<Mutex<HostArrays>>,
    pub workers: Workers,
}

impl Setting {
    pub fn domain<'a>(&'a self, grid: &'a Grid) -> Domain<'a> {
        Domain {
            space: &self.space,
            grid,
            boundaries: &self.config.boundaries,
            link: &self.link,
            workers: self.workers,
        }
    }

    pub fn block(&self) -> (&Space, &Link) {
        (&self.space, &self.link)
    }
}

/// The arrays of a step that do not depend on the velocity grid.
pub(crate) struct Work {
    /// The state at the nodes before and after the step.
    pub q: Vec<Conserved>,
    pub new: Vec<Conserved>,
    /// The cell means of `q`, and their densities.
    pub means: Vec<Conserved>,
    pub densities: Vec<f64>,
    /// The length of the whole domain along each axis.
    pub lengths: [f64; 2],
    /// The moments of the source; empty without one.
    pub gain: Vec<Conserved>,
    /// What passed through each face in the step.
    pub net: PerFace<Conserved>,
    /// Whether `net` is known inside the block too, and not only on its sides.
    pub net_is_whole: bool,
    pub fallback_cells: u64,
    pub activity: Activity,
    pub fluxes: Fluxes,
    /// ε at the nodes.
    pub times: Vec<Pack>,
    /// τ/ε at the start and at the end of the step, and weights of what is mixed.
    collisions: [Vec<Pack>; 2],
    weights: [Vec<Pack>; 4],
    /// The half fluxes of the predictor, and of the Maxwellians at the start of the step.
    early_fluxes: [HalfFluxes; 2],
    scratch: [Vec<Conserved>; 4],
    pub coupling: coupling::Coupling,
    blend: blend::Blend,
    fallback: fallback::Fallback,
}

impl Work {
    pub fn new(setting: &Setting) -> Result<Self> {
        let (space, boundaries) = (&setting.space, &setting.config.boundaries);
        let (states, packs) =
            (|| space.per_node(Conserved::ZERO), || filled(space.node_count().div_ceil(LANES), Pack::ZERO));
        Ok(Self {
            q: states()?,
            new: states()?,
            means: space.per_cell(Conserved::ZERO)?,
            densities: space.per_cell(0.0)?,
            lengths: [0.0; 2],
            gain: Vec::new(),
            net: space.per_face(1, Conserved::ZERO)?,
            net_is_whole: true,
            fallback_cells: 0,
            activity: Activity::everywhere(space)?,
            fluxes: Fluxes::new(space, boundaries)?,
            times: packs()?,
            collisions: array_of(|_| packs())?,
            weights: array_of(|_| packs())?,
            early_fluxes: [HalfFluxes::new(space)?, HalfFluxes::new(space)?],
            scratch: array_of(|_| states())?,
            coupling: coupling::Coupling::new(setting)?,
            blend: blend::Blend::new(space, boundaries)?,
            fallback: fallback::Fallback::new(space, boundaries)?,
        })
    }

    /// Brings `means` and `densities` up to date with `q`.
    pub fn take_means(&mut self, space: &Space) {
        space.cell_means(&self.q, &mut self.means);
        self.densities.iter_mut().zip(&self.means).for_each(|(density, mean)| *density = mean[0]);
    }
}

/// Takes one step. With `piecewise`, the host of a split scheme solves the collided equation itself.
pub(crate) async fn step(
    setting: &Setting,
    kinetics: &mut Kinetics,
    work: &mut Work,
    dt: f64,
    piecewise: bool,
) -> Result<()> {
    work.net.iter_mut().for_each(|net| net.fill(Conserved::ZERO));
    (work.net_is_whole, work.fallback_cells) = (true, 0);
    match setting.config.scheme {
        Scheme::Blended => blended::step(setting, kinetics, work, dt).await,
        Scheme::Berk2 | Scheme::Berk2Bdf2 { .. } => split::step(setting, kinetics, work, dt, piecewise).await,
        Scheme::Imex2 => imex::step(setting, kinetics, work, dt, &imex::SSP2_322).await,
        Scheme::Imex3 => imex::step(setting, kinetics, work, dt, &imex::ARS_443).await,
    }?;
    open_sides::flatten_at_vacuum(setting, numbers(&work.times), &mut work.new);
    coupling::keep_host_points_positive(setting, &mut work.new);
    Ok(())
}

/// The yardstick of the benchmarks: copies f into `next`, sweeps it and takes its moments.
pub(crate) async fn bare_sweep(setting: &Setting, kinetics: &mut Kinetics, work: &Work) -> Result<()> {
    let Kinetics { grid, f, next, transport, .. } = kinetics;
    let fill = |tile: Tile| {
        let packs = packs_of(tile.values.len() / tile.nodes.len(), tile.nodes);
        tile.values.copy_from_slice(&f.parts[tile.group].values[packs]);
    };
    let (collisions, scales) = (numbers(&work.collisions[0]), &work.densities);
    let problem = Problem { tau: 1e-3, collisions, scales, activity: &work.activity, reads: f, fill: &fill };
    transport.sweep(setting.domain(grid), &problem, next).await
}

/// τ/ε is kept within this factor of 1, which is beyond round-off and far from overflow.
const MOST_COLLISIONS: f64 = 1e30;

fn count_collisions(setting: &Setting, tau: f64, times: &[Pack], collisions: &mut [Pack]) {
    dispatch!(setting.space.isa, V => {
        for (collisions, time) in collisions.iter_mut().zip(times) {
            *collisions = (V::splat(tau) / V::load(time)).within(1.0 / MOST_COLLISIONS, MOST_COLLISIONS).pack();
        }
    });
}

/// `out = factor × gain`.
fn start_from_gain(gain: &[Conserved], factor: f64, out: &mut [Conserved]) {
    out.fill(Conserved::ZERO);
    out.iter_mut().zip(gain).for_each(|(out, gain)| *out = *gain * factor);
}

/// Pulls the nodes of each cell toward its mean, which has to be a gas. `safe` stands in where it is not.
fn keep_nodes_positive(space: &Space, states: &mut [Conserved], safe: &[Conserved]) -> Result<()> {
    let mut fault = None;
    widen!(space.isa, {
        for (cell, nodes) in states.chunks_exact_mut(space.nodes).enumerate() {
            let mean = space.cell_mean(nodes);
            if mean.is_gas() {
                halve_toward(nodes, NODE_SHARE, mean);
            } else {
                fault.get_or_insert((cell, mean));
                nodes.fill(safe[cell]);
            }
        }
    });
    fault.map_or(Ok(()), |(cell, mean)| step_too_large(space, cell, mean))
}

fn step_too_large(space: &Space, cell: usize, mean: Conserved) -> Result<()> {
    fail!(
        StepTooLarge,
        "{}: after this step {}; try half the step",
        space.mesh.describe_cell(cell),
        mean.describe_fault()
    );
}
