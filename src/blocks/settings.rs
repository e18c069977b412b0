//! The settings that all blocks must share. The maxima of a value and of its negative give its range over the blocks.

use super::ABSENT;
use crate::config::{Config, GridKind, Scheme};
use crate::error::{Number, Result, require};
use crate::gas::{CollisionTime, Model};
use crate::link::{Link, MAX_AGREED};
use crate::mesh::Points;
use crate::velocity::{AxisSpec, Grid};

/// Two blocks may round the same number differently.
const ROUND_OFF: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(crate) struct Shared {
    name: &'static str,
    /// None where this block has no say.
    value: Option<f64>,
    /// What the values 0, 1 and so on stand for, if the setting is no number.
    labels: &'static [&'static str],
}

impl Shared {
    pub fn number(name: &'static str, value: impl Into<Option<f64>>) -> Self {
        Self { name, value: value.into(), labels: &[] }
    }

    fn choice(name: &'static str, index: impl Into<Option<u8>>, labels: &'static [&'static str]) -> Self {
        Self { name, value: index.into().map(f64::from), labels }
    }

    /// A count that may be left open.
    fn count(name: &'static str, count: Option<usize>) -> Self {
        Self { name, value: Some(count.unwrap_or(0) as f64), labels: &["automatic"] }
    }

    pub fn only_if(self, has_say: bool) -> Self {
        Self { value: self.value.filter(|_| has_say), ..self }
    }

    fn describe(&self, value: f64) -> String {
        self.labels.get(value as usize).map_or_else(|| Number(value).to_string(), |label| label.to_string())
    }
}

/// Every block has to give the same list, whatever its settings.
pub(crate) async fn compare(link: &Link, settings: &[Shared]) -> Result<()> {
    for settings in settings.chunks(MAX_AGREED / 2) {
        let mut ranges = [[ABSENT; 2]; MAX_AGREED / 2];
        for (range, setting) in ranges.iter_mut().zip(settings) {
            *range = setting.value.map_or(*range, |value| [-value, value]);
        }
        link.agree(Ok(()), ranges[..settings.len()].as_flattened_mut()).await?;
        for (setting, [least, most]) in settings.iter().zip(ranges.map(|[low, high]| [-low, high])) {
            require!(
                most - least <= ROUND_OFF * most.abs(),
                Input,
                "the blocks must agree on {}, but one has {} and another {}",
                setting.name,
                setting.describe(least),
                setting.describe(most)
            );
        }
    }
    Ok(())
}

/// What decides the exchanges of an Euler solver, and their meaning.
pub(crate) fn euler_settings(config: &Config) -> [Shared; 5] {
    let points = match config.points {
        Points::CellMeans => 0,
        Points::Lobatto(_) => 1,
        Points::Gauss(_) => 2,
    };
    let scheme = match config.scheme {
        Scheme::Blended => 0,
        Scheme::Berk2 => 1,
        Scheme::Berk2Bdf2 { conservation_fix } => 2 + u8::from(conservation_fix),
        Scheme::Imex2 => 4,
        Scheme::Imex3 => 5,
    };
    let schemes =
        &["blended", "berk2", "berk2-bdf2 without the conservation fix", "berk2-bdf2", "imex2", "imex3"];
    [
        Shared::number("the mesh dimensions", config.mesh.dimensions() as f64),
        Shared::choice("the kind of points", points, &["cell means", "Lobatto nodes", "Gauss nodes"]),
        Shared::number("the order", config.points.order() as f64),
        Shared::choice("the scheme", scheme, schemes),
        Shared::number("gamma", config.gas.gamma),
    ]
}

fn grid_kind(name: &'static str, kind: Option<GridKind>) -> Shared {
    let index = match kind {
        None => 0,
        Some(GridKind::Uniform) => 1,
        Some(GridKind::GaussLegendre) => 2,
        Some(GridKind::HalfRange) => 3,
    };
    Shared::choice(name, index, &["automatic", "uniform", "Gauss-Legendre", "half-range"])
}

/// The gas and the velocity settings. A block without cells has no gas, but chooses the grid with the others.
/// A collision time that is given by place, be it by a constant for each block, may differ.
pub(crate) fn kinetic_settings(config: &Config) -> [Shared; 18] {
    let (gas, user, has_cells) = (&config.gas, &config.velocities, config.mesh.cell_count() > 0);
    let (model, prandtl) = match gas.model {
        Model::Bgk => (0, 1.0),
        Model::Shakhov { prandtl } => (1, prandtl),
        Model::EsBgk { prandtl } => (2, prandtl),
    };
    let (law, viscosity) = match gas.collision_time {
        CollisionTime::Constant(_) => (Some(0), [None; 3]),
        CollisionTime::Viscosity { reference, temperature, exponent } => {
            (Some(1), [reference, temperature, exponent].map(Some))
        }
        CollisionTime::PerCell(_) | CollisionTime::Function(_) => (None, [None; 3]),
    };
    let is_given =
        |name, axis: usize| Shared::choice(name, u8::from(user.range[axis].is_some()), &["none", "a range"]);
    let end = |name, axis: usize, end: usize| Shared::number(name, user.range[axis].map(|range| range[end]));
    [
        Shared::number("the gas constant", gas.gas_constant).only_if(has_cells),
        Shared::choice("the collision model", model, &["BGK", "Shakhov", "ES-BGK"]).only_if(has_cells),
        Shared::number("the Prandtl number", prandtl).only_if(has_cells),
        Shared::choice("the law of the collision time", law, &["a constant", "a viscosity"])
            .only_if(has_cells),
        Shared::number("the reference viscosity", viscosity[0]).only_if(has_cells),
        Shared::number("the reference temperature of the viscosity", viscosity[1]).only_if(has_cells),
        Shared::number("the viscosity exponent", viscosity[2]).only_if(has_cells),
        Shared::number("the continuum tolerance", config.continuum_tolerance).only_if(has_cells),
        Shared::count("the velocity dimensions", user.dimensions),
        grid_kind("the velocity grid", user.grid),
        Shared::count("the velocity points in x", user.points[0]),
        Shared::count("the velocity points in y", user.points[1]),
        is_given("the velocity range in x", 0),
        is_given("the velocity range in y", 1),
        end("the low end of the velocity range in x", 0, 0),
        end("the high end of the velocity range in x", 0, 1),
        end("the low end of the velocity range in y", 1, 0),
        end("the high end of the velocity range in y", 1, 1),
    ]
}

/// The velocity grid that a block has from a checkpoint or from its start.
pub(crate) fn grid_settings(grid: &Grid) -> [Shared; 9] {
    let [x, y]: [AxisSpec; 2] = grid.axes.each_ref().map(|axis| axis.spec);
    [
        Shared::number("the velocity dimensions in use", grid.dimensions as f64),
        grid_kind("the velocity grid in use in x", Some(x.kind)),
        grid_kind("the velocity grid in use in y", Some(y.kind)),
        Shared::number("the velocity points in use in x", x.points as f64),
        Shared::number("the velocity points in use in y", y.points as f64),
        Shared::number("the low end of the velocity range in use in x", x.range[0]),
        Shared::number("the high end of the velocity range in use in x", x.range[1]),
        Shared::number("the low end of the velocity range in use in y", y.range[0]),
        Shared::number("the high end of the velocity range in use in y", y.range[1]),
    ]
}
