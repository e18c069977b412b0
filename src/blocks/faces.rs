//! Checks that every neighbour side meets another, cell for cell.
//!
//! Reductions pair the sides first. Then an exchange of fixed length compares each pair's place and number of cells,
//! and a last one their edges.

use super::ABSENT;
use crate::boundary::{Boundaries, Boundary};
use crate::error::{Number, Result, require};
use crate::link::{Faces, Link};
use crate::mesh::Side;
use crate::numerics::space::Space;

pub(super) const AXES: [&str; 2] = ["x", "y"];
/// The share of a cell by which two blocks may round its edge differently.
const EDGE_SLACK: f64 = 1e-3;

pub(super) struct Block<'a> {
    space: &'a Space,
    boundaries: &'a Boundaries,
    pub link: &'a Link,
    /// Those of the blocks with cells.
    pub dimensions: usize,
    /// False where all blocks begin at one point: then each has coordinates of its own, and no place in the whole.
    pub has_place: bool,
}

pub(crate) async fn compare_faces(
    (space, link): (&Space, &Link),
    boundaries: &Boundaries,
    dimensions: usize,
) -> Result<()> {
    let mut corners = [[ABSENT; 2]; 2];
    for axis in (0..dimensions).filter(|_| space.cell_count > 0) {
        corners[axis] = [-1.0, 1.0].map(|sign| sign * space.mesh.edges(axis)[0]);
    }
    link.agree(Ok(()), corners.as_flattened_mut()).await?;
    let has_place = corners[..dimensions].iter().any(|[least, most]| -least != *most);
    let block = Block { space, boundaries, link, dimensions, has_place };
    for axis in 0..dimensions {
        block.pair_sides(axis).await?;
    }
    let mut shifts = [0.0; 4];
    let check =
        |side, outline: &[f64]| block.check_outline(side, outline).map(|shift| shifts[side as usize] = shift);
    block.exchange(|_| 5, |side, buffer| block.write_outline(side, buffer), check).await?;
    if dimensions == 2 {
        let edges = |side: Side| space.mesh.edges(1 - side.axis());
        let write = |side, buffer: &mut [f64]| buffer.copy_from_slice(edges(side));
        let check = |side, theirs: &[f64]| block.check_edges(side, theirs, shifts[side as usize]);
        block.exchange(|side| edges(side).len(), write, check).await?;
    }
    Ok(())
}

impl Block<'_> {
    pub fn has_neighbour(&self, side: Side) -> bool {
        self.space.cell_count > 0 && self.boundaries.is(side, Boundary::Neighbour)
    }

    pub fn position(&self, side: Side) -> f64 {
        self.space.mesh.edges(side.axis())[side.end() * self.space.cells[side.axis()]]
    }

    /// Where the sides across `axis` begin.
    pub fn start_along(&self, axis: usize) -> f64 {
        self.space.mesh.edges(1 - axis).first().copied().unwrap_or(0.0)
    }

    /// Whether sides across `axis` that begin at `start` are in line with this block's.
    pub fn is_in_row(&self, axis: usize, start: f64) -> bool {
        self.dimensions == 1 || (start - self.start_along(axis)).abs() <= self.slack(1 - axis, 0)
    }

    /// How far apart two blocks may put one edge of a cell. A host may hold its edges in single precision.
    fn slack(&self, axis: usize, cell: usize) -> f64 {
        let (edges, width) = (self.space.mesh.edges(axis), self.space.widths[axis][cell]);
        let farthest = edges[0].abs().max(edges[edges.len() - 1].abs());
        (EDGE_SLACK * width + 4.0 * f64::from(f32::EPSILON) * farthest).min(0.1 * width)
    }

    pub fn slack_across(&self, side: Side) -> f64 {
        self.slack(side.axis(), side.end() * (self.space.cells[side.axis()] - 1))
    }

    /// Sends what `write` gives on each neighbour side, and has `check` judge what arrives.
    async fn exchange(
        &self,
        length: impl Fn(Side) -> usize,
        write: impl Fn(Side, &mut [f64]),
        mut check: impl FnMut(Side, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let made = Faces::new(self.boundaries, length);
        self.link.agree(made.as_ref().map(drop).map_err(Clone::clone), &mut []).await?;
        let (mut faces, sides) = (made?, || self.space.sides().filter(|&side| self.has_neighbour(side)));
        sides().for_each(|side| write(side, faces.outgoing(side)));
        self.link.exchange(&mut faces).await?;
        let outcome = sides().try_for_each(|side| check(side, faces.incoming(side)));
        self.link.agree(outcome, &mut []).await
    }

    /// The side's cells, its position, that of the opposite side, whether that has a neighbour too, and their start.
    fn write_outline(&self, side: Side, buffer: &mut [f64]) {
        let (cells, far) = (self.space.side_length(side) as f64, side.opposite());
        buffer.copy_from_slice(&[
            cells,
            self.position(side),
            self.position(far),
            self.has_neighbour(far).into(),
            self.start_along(side.axis()),
        ]);
    }

    /// Returns how far a periodic wrap shifts the neighbour along the side.
    fn check_outline(&self, side: Side, outline: &[f64]) -> Result<f64> {
        let (axis, name, cells) = (side.axis(), side.name(), self.space.side_length(side));
        let (near, far) = (self.position(side), self.position(side.opposite()));
        let (their_cells, their_near, their_far) = (outline[0], outline[1], outline[2]);
        require!(
            their_cells != 0.0,
            Input,
            "the {name} side is a neighbour side, but the exchange brought it nothing"
        );
        require!(
            their_cells == cells as f64,
            Input,
            "the {name} side has {cells} cells along it, but its neighbour's has {}",
            Number(their_cells)
        );
        let (near_slack, far_slack) = (self.slack_across(side), self.slack_across(side.opposite()));
        let meets = (their_near - near).abs() <= near_slack;
        // Around a periodic ring, the neighbour lies behind this block, or is this block.
        let is_behind = (far - their_far) * (near - far).signum() >= -far_slack;
        let is_itself = (their_near - far).abs() <= far_slack
            && (their_far - near).abs() <= near_slack
            && self.has_neighbour(side.opposite())
            && outline[3] != 0.0;
        // A shifted wrap leads back to another row of blocks.
        let is_shifted =
            !self.is_in_row(axis, outline[4]) && (far - their_near) * (near - far).signum() >= -far_slack;
        require!(
            meets || is_behind || is_itself || is_shifted || !self.has_place,
            Input,
            "the {name} side is at {} = {}, but its neighbour's is at {}",
            AXES[axis],
            Number(near),
            Number(their_near)
        );
        Ok(if is_shifted { outline[4] - self.start_along(axis) } else { 0.0 })
    }

    fn check_edges(&self, side: Side, theirs: &[f64], shift: f64) -> Result<()> {
        let along = 1 - side.axis();
        for (k, (&own, &their)) in self.space.mesh.edges(along).iter().zip(theirs).enumerate() {
            require!(
                (own + shift - their).abs() <= self.slack(along, k.saturating_sub(1)),
                Input,
                "edge {k} along the {} side is at {} = {}, but its neighbour's is at {}",
                side.name(),
                AXES[along],
                Number(own + shift),
                Number(their)
            );
        }
        Ok(())
    }
}
