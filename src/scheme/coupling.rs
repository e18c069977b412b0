//! Between the library's nodes and the host's points, and around the host's step.

use super::Setting;
use super::fluxless::HostStep;
use crate::boundary::Boundary;
use crate::error::{Error, Number, Result, fail, require};
use crate::link::{Request, lock};
use crate::memory::{copied, filled};
use crate::mesh::{Mesh, Points};
use crate::numerics::characteristic::Characteristics;
use crate::numerics::positivity::pull_toward;
use crate::numerics::reconstruction::limited_slope;
use crate::numerics::slopes::{Beyond, Slopes};
use crate::numerics::space::{MAX_NODES, PerFace, Space};
use crate::simd::widen;
use crate::state::Conserved;

/// What passes between a step and the host's arrays, at the host's points.
#[derive(Default)]
pub(crate) struct HostArrays {
    /// The state; in the paper's split, what belongs to the middle of the step.
    pub state: Vec<Conserved>,
    /// The host's sources; in the paper's split, what belongs to the end of the step.
    pub second: Vec<Conserved>,
    pub fluxes: PerFace<Conserved>,
    pub has_fluxes: bool,
    pub has_sources: bool,
    /// A fault on the host's side, which every block has to hear of.
    pub failure: Option<Error>,
}

impl HostArrays {
    pub fn new(mesh: &Mesh, points: Points, space: &Space) -> Result<Self> {
        let states = || filled(mesh.shape(points).iter().product(), Conserved::ZERO);
        Ok(Self {
            state: states()?,
            second: states()?,
            fluxes: space.per_face(1, Conserved::ZERO)?,
            ..Self::default()
        })
    }
}

pub(crate) fn to_host_points(setting: &Setting, nodal: &[Conserved], points: &mut [Conserved]) {
    let space = &setting.space;
    match setting.config.points {
        Points::CellMeans => space.cell_means(nodal, points),
        Points::Lobatto(_) => points.copy_from_slice(nodal),
        Points::Gauss(_) => {
            points.copy_from_slice(nodal);
            points
                .chunks_exact_mut(space.nodes)
                .for_each(|cell| space.transform(&space.basis.to_gauss, cell));
        }
    }
}

/// A polynomial that is a gas at the Lobatto nodes need not be one at a host's Gauss nodes. This scales it until it is.
pub(super) fn keep_host_points_positive(setting: &Setting, nodal: &mut [Conserved]) {
    let (space, Points::Gauss(_)) = (&setting.space, setting.config.points) else { return };
    for nodes in nodal.chunks_exact_mut(space.nodes) {
        let (mean, mut points) = (space.cell_mean(nodes), [Conserved::ZERO; MAX_NODES]);
        let points = &mut points[..space.nodes];
        points.copy_from_slice(nodes);
        space.transform(&space.basis.to_gauss, points);
        if mean.is_gas() && pull_toward(points, 0.5 * super::NODE_SHARE, |_| mean) {
            space.transform(&space.basis.from_gauss, points);
            nodes.copy_from_slice(points);
        }
    }
}

fn points_per_cell(setting: &Setting) -> usize {
    if setting.config.points == Points::CellMeans { 1 } else { setting.space.nodes }
}

pub(crate) fn require_gas(setting: &Setting, points: &[Conserved]) -> Result<()> {
    let space = &setting.space;
    match widen!(space.isa, points.iter().position(|point| !point.is_gas())) {
        Some(point) => fail!(
            State,
            "{}: {}",
            space.mesh.describe_cell(point / points_per_cell(setting)),
            points[point].describe_fault()
        ),
        None => Ok(()),
    }
}

/// Moves `nodal` to the host's state, and keeps what that does not say. Where the host changed nothing, not a
/// bit changes. Its points have to be a gas, and then the nodes are too.
pub(crate) fn from_host_points(
    setting: &Setting,
    points: &[Conserved],
    nodal: &mut [Conserved],
) -> Result<()> {
    let (space, kind) = (&setting.space, setting.config.points);
    let per_cell = points_per_cell(setting);
    require_gas(setting, points)?;
    if matches!(kind, Points::Lobatto(_)) {
        nodal.copy_from_slice(points);
        return Ok(());
    }
    widen!(space.isa, {
        for (points, nodal) in points.chunks_exact(per_cell).zip(nodal.chunks_exact_mut(space.nodes)) {
            if kind == Points::CellMeans {
                let known = space.cell_mean(nodal);
                if known == points[0] {
                    continue;
                }
                // Slopes scale with the density, so that a host may change it by any factor.
                let scale = if known[0] > 0.0 { points[0][0] / known[0] } else { 0.0 };
                nodal.iter_mut().for_each(|node| *node = points[0] + (*node - known) * scale);
            } else {
                let mut known = [Conserved::ZERO; MAX_NODES];
                known[..per_cell].copy_from_slice(nodal);
                space.transform(&space.basis.to_gauss, &mut known[..per_cell]);
                if known[..per_cell] == *points {
                    continue;
                }
                nodal.copy_from_slice(points);
                space.transform(&space.basis.from_gauss, nodal);
            }
            let mean = space.cell_mean(nodal);
            pull_toward(nodal, super::NODE_SHARE, |_| mean);
        }
    });
    Ok(())
}

pub(crate) struct Coupling {
    /// The host's fluxes in its last step, if it gave them.
    pub fluxes: PerFace<Conserved>,
    pub has_fluxes: bool,
    /// What the host added to each cell mean other than by fluxes.
    pub sources: Vec<Conserved>,
    /// What the host was given, and what it returned.
    sent: Vec<Conserved>,
    received: [Vec<Conserved>; 2],
    flows: Vec<Conserved>,
    slopes: Slopes,
}

impl Coupling {
    pub fn new(setting: &Setting) -> Result<Self> {
        let (space, points) = (&setting.space, copied(&lock(&setting.host).state)?);
        Ok(Self {
            fluxes: space.per_face(1, Conserved::ZERO)?,
            has_fluxes: false,
            sources: space.per_cell(Conserved::ZERO)?,
            received: [copied(&points)?, copied(&points)?],
            sent: points,
            flows: space.per_cell(Conserved::ZERO)?,
            slopes: Slopes::new(space, &setting.config.boundaries)?,
        })
    }

    /// Has the host advance `start`, which it sees multiplied by the power of two `scale`.
    pub async fn advance(
        &mut self,
        setting: &Setting,
        start: &mut [Conserved],
        scale: f64,
        change: &mut [Conserved],
    ) -> Result<()> {
        keep_host_points_positive(setting, start);
        to_host_points(setting, start, &mut self.sent);
        lock(&setting.host).state.iter_mut().zip(&self.sent).for_each(|(point, sent)| *point = *sent * scale);
        setting.link.ask(Request::Advance).await?;
        let outcome = self.receive(setting, 1.0 / scale, "after the host's step");
        setting.link.agree(outcome, &mut []).await?;
        if setting.config.points == Points::CellMeans {
            self.nodes_of_answer(setting, 0, change).await?;
            change.iter_mut().zip(start).for_each(|(change, start)| *change -= *start);
        } else {
            // The difference first: converting whole states would leave their round-off in it.
            self.received[0].iter_mut().zip(&self.sent).for_each(|(answer, sent)| *answer -= *sent);
            self.nodes_of_answer(setting, 0, change).await?;
        }
        Ok(())
    }

    /// Hands the host the uncollided sources at the middle and the end of the step, in exchange for the
    /// collided states then.
    pub async fn collide(
        &mut self,
        setting: &Setting,
        rates: [&[Conserved]; 2],
        collided: [&mut [Conserved]; 2],
    ) -> Result<()> {
        {
            let mut host = lock(&setting.host);
            to_host_points(setting, rates[0], &mut host.state);
            to_host_points(setting, rates[1], &mut host.second);
        }
        setting.link.ask(Request::Collide).await?;
        let outcome = self.receive(setting, 1.0, "in the collided state at the middle of the step");
        self.received[1].copy_from_slice(&lock(&setting.host).second);
        let outcome = outcome.and_then(|()| {
            check_answer(setting, &self.received[1], "in the collided state at the end of the step")
        });
        setting.link.agree(outcome, &mut []).await?;
        for (which, nodal) in collided.into_iter().enumerate() {
            self.nodes_of_answer(setting, which, nodal).await?;
        }
        Ok(())
    }

    fn receive(&mut self, setting: &Setting, scale: f64, when: &str) -> Result<()> {
        let (mut host, space) = (lock(&setting.host), &setting.space);
        host.failure.take().map_or(Ok(()), Err)?;
        self.received[0].iter_mut().zip(&host.state).for_each(|(received, point)| *received = *point * scale);
        check_answer(setting, &self.received[0], when)?;
        self.has_fluxes = host.has_fluxes;
        self.sources.fill(Conserved::ZERO);
        if host.has_fluxes {
            for axis in 0..space.dimensions {
                self.fluxes[axis]
                    .iter_mut()
                    .zip(&host.fluxes[axis])
                    .for_each(|(own, flux)| *own = *flux * scale);
                if let Some(face) = self.fluxes[axis].iter().position(|flux| !flux.is_finite()) {
                    fail!(
                        Host,
                        "the host's flux through face {face} across {} is {:?}",
                        ["x", "y"][axis],
                        self.fluxes[axis][face].0.map(Number)
                    );
                }
            }
        } else if host.has_sources {
            let per_cell = points_per_cell(setting);
            for (cell, source) in self.sources.iter_mut().enumerate() {
                *source = mean_of_points(setting, &host.second[cell * per_cell..][..per_cell]) * scale;
                require!(
                    source.is_finite(),
                    Host,
                    "{}: the host's source is {:?}",
                    space.mesh.describe_cell(cell),
                    source.0.map(Number)
                );
            }
        }
        Ok(())
    }

    /// Whatever the host's fluxes do not explain of `change` is a source. A 1D host without fluxes gives its sources,
    /// and the rest gives its fluxes.
    pub fn split_change(&mut self, setting: &Setting, start: &[Conserved], change: &[Conserved], dt: f64) {
        if self.has_fluxes {
            setting.space.cell_means(change, &mut self.sources);
            setting.space.add_mean_divergence(1.0, &self.fluxes, &mut self.sources);
        } else {
            HostStep { start, change, sources: &self.sources, dt }
                .recover_fluxes(setting, &mut self.fluxes[0]);
        }
    }

    async fn nodes_of_answer(
        &mut self,
        setting: &Setting,
        which: usize,
        nodal: &mut [Conserved],
    ) -> Result<()> {
        let space = &setting.space;
        if setting.config.points == Points::CellMeans {
            self.sent.copy_from_slice(&self.received[which]);
            return self.rebuild_slopes(setting, nodal).await;
        }
        nodal.copy_from_slice(&self.received[which]);
        if matches!(setting.config.points, Points::Gauss(_)) {
            nodal
                .chunks_exact_mut(space.nodes)
                .for_each(|cell| space.transform(&space.basis.from_gauss, cell));
        }
        Ok(())
    }

    /// Gives a finite-volume host's first state its slopes.
    pub async fn start_slopes(&mut self, setting: &Setting, nodal: &mut [Conserved]) -> Result<()> {
        if setting.config.points == Points::CellMeans {
            setting.space.cell_means(nodal, &mut self.sent);
            self.rebuild_slopes(setting, nodal).await?;
            for (nodes, mean) in nodal.chunks_exact_mut(setting.space.nodes).zip(&self.sent) {
                pull_toward(nodes, super::NODE_SHARE, |_| *mean);
            }
        }
        Ok(())
    }

    /// The means in `sent` with limited slopes, and no xy mode: leaving that mode alone is unstable.
    /// Differences at a wall are one-sided, since the mirror that the host sees there would flatten the shear.
    /// At an outflow they are not: the slope would steer the waves that enter, by what lies downstream of them.
    async fn rebuild_slopes(&mut self, setting: &Setting, nodal: &mut [Conserved]) -> Result<()> {
        let (Setting { config, space, .. }, Self { sent: means, flows, slopes, .. }) = (setting, self);
        let gamma = config.gas.gamma;
        widen!(space.isa, {
            for ((flow, mean), nodes) in
                flows.iter_mut().zip(&*means).zip(nodal.chunks_exact_mut(space.nodes))
            {
                *flow = mean.to_flow(gamma);
                nodes.fill(*mean);
            }
        });
        let ghost = |side, row, inner: Conserved| match config.boundaries.side(side)[row] {
            Boundary::Symmetry => Beyond::Mirror,
            Boundary::Outflow => Beyond::Value(inner),
            _ => Beyond::Nothing,
        };
        slopes.update(setting.block(), flows, ghost).await?;
        for axis in 0..space.dimensions {
            slopes.for_cells(
                space,
                axis,
                #[inline(always)]
                |cell, differences| {
                    let waves = Characteristics::new(flows[cell], axis, gamma);
                    let slope = waves.to_conserved(limited_slope(&waves, &differences));
                    for line in 0..space.lines {
                        nodal[space.end_node(axis, cell, 0, line)] -= slope;
                        nodal[space.end_node(axis, cell, 1, line)] += slope;
                    }
                },
            );
        }
        Ok(())
    }
}

#[inline(always)]
fn mean_of_points(setting: &Setting, points: &[Conserved]) -> Conserved {
    let space = &setting.space;
    match setting.config.points {
        Points::CellMeans => points[0],
        Points::Lobatto(_) => space.cell_mean(points),
        Points::Gauss(_) => {
            let mut nodal = [Conserved::ZERO; MAX_NODES];
            nodal[..points.len()].copy_from_slice(points);
            space.transform(&space.basis.from_gauss, &mut nodal[..points.len()]);
            space.cell_mean(&nodal[..points.len()])
        }
    }
}

/// The cell means of a host's answer have to be a gas; its nodes need not be.
fn check_answer(setting: &Setting, points: &[Conserved], when: &str) -> Result<()> {
    let space = &setting.space;
    let cells = points.chunks_exact(points_per_cell(setting));
    let fault = widen!(space.isa, {
        cells.map(|points| mean_of_points(setting, points)).enumerate().find(|(_, mean)| !mean.is_gas())
    });
    match fault {
        Some((cell, mean)) => {
            fail!(Host, "{}: {when} {}", space.mesh.describe_cell(cell), mean.describe_fault())
        }
        None => Ok(()),
    }
}
