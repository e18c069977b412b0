//! Everything that lives on the velocity grid.

use super::{Setting, Work};
use crate::boundary::Boundary;
use crate::collision::{Equilibria, Fit, Fitted, LeastSquares, Mix, Sampling, Target, Term, Weights};
use crate::config::Scheme;
use crate::error::{Number, Result, require};
use crate::field::{Activity, Field, HalfFluxes, measure, moment_packs, packs_of};
use crate::memory::{array_of, filled, with_capacity};
use crate::mesh::Side;
use crate::simd::{LANES, Pack};
use crate::state::{Conserved, Primitive};
use crate::transport::Transport;
use crate::velocity::Grid;
use crate::workers::for_each_part;

/// How the source was given.
#[derive(Default)]
pub(crate) enum Source {
    #[default]
    None,
    /// A Maxwellian at each node, whose density is a rate and may be zero.
    Maxwellians(Vec<Primitive>),
    /// Values on the present grid, which therefore stays.
    Distribution,
}

pub(crate) struct Kinetics {
    pub grid: Grid,
    /// The distribution, before its fit to q. It holds nothing in `stale` cells, which are in equilibrium.
    pub f: Field,
    pub stale: Vec<bool>,
    pub source: Option<Field>,
    /// Scratch from here on.
    pub next: Field,
    pub(super) spare: Vec<Field>,
    pub equilibria: Vec<Equilibria>,
    pub(super) targets: [Target; 2],
    pub(super) fit: Fit,
    pub(super) transport: Transport,
    pub(super) least_squares: LeastSquares,
    emitters: Emitters,
}

/// The equilibria of the faces of one side at a time.
struct Emitters {
    states: Vec<Conserved>,
    equilibria: Equilibria,
    fluxes: HalfFluxes,
}

/// Copies of f, and sets of equilibria, that a scheme works with.
fn storage(scheme: Scheme) -> (usize, usize) {
    match scheme {
        Scheme::Blended => (2, 2),
        Scheme::Berk2 | Scheme::Berk2Bdf2 { .. } => (3, 3),
        Scheme::Imex2 => (3 + super::imex::SSP2_322.len(), 2),
        Scheme::Imex3 => (3 + super::imex::ARS_443.len(), 2),
    }
}

impl Kinetics {
    /// The bytes that a node takes, the arrays of its state included.
    pub fn bytes_per_node(grid: &Grid, scheme: Scheme, has_source: bool) -> usize {
        let (copies, equilibria) = storage(scheme);
        let (copies, moments) = (copies + usize::from(has_source), grid.groups.len() * moment_packs(grid));
        let tables: usize = grid.axes.iter().map(|axis| axis.slots.len()).sum();
        copies * (grid.packs_per_node() + moments) * size_of::<Pack>()
            + equilibria * tables * size_of::<f64>()
            + Self::STATE_BYTES
    }

    /// What the states, fluxes and coefficients of a node take, with a host's own.
    pub const STATE_BYTES: usize = 1500;

    /// Every cell starts in equilibrium. The copies of f that steps need come with [`Self::ensure_scratch`].
    pub fn new(setting: &Setting, grid: Grid) -> Result<Self> {
        let (Setting { config, space, .. }, nodes) = (setting, setting.space.node_count());
        let faces =
            space.cells[0].max(space.cells[1]).min(if space.dimensions == 1 { 1 } else { usize::MAX });
        let flux_packs = || filled(faces.next_multiple_of(LANES), Pack::ZERO);
        Ok(Self {
            f: Field::new(&grid, nodes)?,
            stale: space.per_cell(true)?,
            source: None,
            next: Field::default(),
            spare: Vec::new(),
            equilibria: (0..storage(config.scheme).1)
                .map(|_| Equilibria::new(&grid, nodes))
                .collect::<Result<_>>()?,
            targets: array_of(|_| Target::new(config.gas.model, nodes))?,
            fit: Fit::new(nodes)?,
            transport: Transport::new(space, &grid, &config.boundaries)?,
            least_squares: LeastSquares::new(&grid),
            emitters: Emitters {
                states: with_capacity(faces)?,
                equilibria: Equilibria::new(&grid, faces)?,
                fluxes: HalfFluxes { axes: [flux_packs()?, flux_packs()?] },
            },
            grid,
        })
    }

    /// Allocates apart from [`Self::new`], so that a change of grid can free the old copies first.
    pub fn ensure_scratch(&mut self, setting: &Setting) -> Result<()> {
        let nodes = setting.space.node_count();
        self.ensure_next(nodes)?;
        while self.spare.len() + 2 < storage(setting.config.scheme).0 {
            self.spare.push(Field::new(&self.grid, nodes)?);
        }
        Ok(())
    }

    fn ensure_next(&mut self, nodes: usize) -> Result<()> {
        if self.next.parts.is_empty() {
            self.next = Field::new(&self.grid, nodes)?;
        }
        Ok(())
    }

    pub fn free_scratch(&mut self) {
        (self.next, self.spare) = Default::default();
    }

    /// Builds the Maxwellians of the states that were set in `equilibria[0]`, and fits f to them.
    pub(super) fn fit_to_states(&mut self, setting: &Setting, activity: &Activity) {
        let equilibria = &mut self.equilibria[0];
        equilibria.build(setting.space.isa, setting.workers, &self.grid, Sampling::Fitted, |batch| {
            activity.batches[batch]
        });
        self.fit.update(
            (&setting.space, setting.workers),
            &self.grid,
            &self.f,
            equilibria,
            &self.stale,
            activity,
        );
    }

    /// Writes f, as fitted to `q`, into `next`, with its moments; `equilibria[0]` is then that of `q`.
    pub fn settle(&mut self, setting: &Setting, work: &mut Work, q: &[Conserved]) -> Result<()> {
        self.ensure_next(setting.space.node_count())?;
        work.activity.include_all(&setting.space);
        self.equilibria[0].set_states(setting.space.isa, setting.config.gas.gamma, q);
        self.fit_to_states(setting, &work.activity);
        let fitted = Fitted { weight: 1.0, field: &self.f, fit: &self.fit, equilibria: &self.equilibria[0] };
        let mix = Mix { fitted: Some(fitted), ..Mix::of([]) };
        rewrite(setting, &self.grid, &mut self.next, |group, nodes, out| {
            mix.apply(setting.space.isa, &self.grid, group, nodes, out)
        });
        Ok(())
    }

    /// Puts the source on the grid, and its moments into `work.gain`.
    pub fn load_source(&mut self, setting: &Setting, source: &Source, work: &mut Work) -> Result<()> {
        let (isa, nodes) = (setting.space.isa, setting.space.node_count());
        let field = match (source, &mut self.source) {
            (Source::None, field) => {
                *field = None;
                return Ok(());
            }
            (_, Some(field)) => field,
            (_, field) => field.insert(Field::new(&self.grid, nodes)?),
        };
        if let Source::Maxwellians(states) = source {
            let (gas, rates) = (&setting.config.gas, crate::simd::numbers_mut(&mut work.weights[0]));
            for ((unit, rate), state) in work.gain.iter_mut().zip(&mut *rates).zip(states) {
                (*unit, *rate) = (gas.conserved(&Primitive { density: 1.0, ..*state }), state.density);
            }
            let equilibria = &mut self.equilibria[1];
            equilibria.set_states(isa, gas.gamma, &work.gain);
            equilibria.build(isa, setting.workers, &self.grid, Sampling::FittedInside, |_| true);
            let mix = Mix::of([Term { weights: Weights::PerNode(rates), equilibria, target: None }]);
            rewrite(setting, &self.grid, field, |group, nodes, out| {
                mix.apply(isa, &self.grid, group, nodes, out)
            });
        }
        field.conserved(&self.grid, &mut work.gain);
        Ok(())
    }

    /// Puts what walls and reservoirs emit on the grid.
    pub fn load_boundaries(&mut self, setting: &Setting, work: &mut Work) -> Result<()> {
        let (Setting { config, space, .. }, grid) = (setting, &self.grid);
        let Emitters { states, equilibria, fluxes } = &mut self.emitters;
        for side in space.sides() {
            let (axis, faces) = (side.axis(), config.boundaries.side(side));
            check_grid_suits(grid, side, faces)?;
            let Some(any) = faces.iter().find_map(Boundary::emitter) else { continue };
            states.clear();
            states.extend(faces.iter().map(|face| config.gas.conserved(&face.emitter().unwrap_or(any))));
            equilibria.set_states(space.isa, config.gas.gamma, states);
            equilibria.build(space.isa, setting.workers, grid, Sampling::Fitted, |batch| {
                batch * LANES < faces.len()
            });
            let mix = Mix::of([Term { weights: Weights::Uniform(1.0), equilibria, target: None }]);
            for group in (0..grid.groups.len()).filter(|&group| grid.groups[group].entry(axis) == side) {
                mix.apply(space.isa, grid, group, 0..faces.len(), self.transport.emissions(group, axis));
            }
            fluxes.clear();
            equilibria.add_fluxes(space.isa, grid, std::slice::from_ref(&(0..faces.len())), fluxes);
            for (emitted, halves) in work.fluxes.emitted[side as usize].iter_mut().zip(fluxes.along(axis)) {
                *emitted = halves[1 - side.end()];
            }
        }
        Ok(())
    }
}

fn check_grid_suits(grid: &Grid, side: Side, faces: &[Boundary]) -> Result<()> {
    let (axis, name) = (&grid.axes[side.axis()], side.name());
    let [low, high] = axis.spec.range.map(Number);
    for face in faces {
        let can_mirror = face.specular_share() == 0.0 || axis.is_symmetric();
        require!(
            can_mirror,
            Input,
            "the {name} side reflects, so the velocity range must be symmetric, but is [{low}, {high}]; \
             set a symmetric one, or leave both range and points open"
        );
        let can_return = !matches!(face, Boundary::Wall { .. })
            || (axis.nodes[0] < 0.0 && axis.nodes[axis.nodes.len() - 1] > 0.0);
        require!(
            can_return,
            Input,
            "the {name} side is a wall, so the velocity range [{low}, {high}] needs both signs"
        );
    }
    Ok(())
}

/// Rewrites a whole field a few nodes at a time, and measures each run while it is in cache.
pub(super) fn rewrite(
    setting: &Setting,
    grid: &Grid,
    field: &mut Field,
    write: impl Fn(usize, std::ops::Range<usize>, &mut [Pack]) + Sync,
) {
    let node_count = setting.space.node_count();
    for_each_part!(setting.workers, (field.parts, 1), |index, part| {
        let (group, part) = (&grid.groups[index], &mut part[0]);
        for first in (0..node_count).step_by(LANES) {
            let nodes = first..node_count.min(first + LANES);
            let values = &mut part.values[packs_of(grid.distributions * group.len(), nodes.clone())];
            write(index, nodes.clone(), values);
            measure(
                setting.space.isa,
                grid,
                group,
                values,
                &mut part.moments[packs_of(moment_packs(grid), nodes)],
            );
        }
    });
}
