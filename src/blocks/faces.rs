//! Checks that every neighbour side meets another, cell for cell.
//!
//! Reductions pair the sides first. Then an exchange of fixed length compares each pair's place and number of cells,
//! and a last one their edges.

use super::pairing::pair_sides;
use super::sides::Sides;
use crate::fluid::AXIS_NAMES;
use crate::geometry::Block;
use crate::problem::mesh::Normal;
use crate::runtime::error::{Number, Result, require};

pub(crate) async fn compare_faces(block: &Block, dimensions: usize) -> Result<()> {
    let sides = Sides::new(block, dimensions).await?;
    for axis in 0..dimensions {
        pair_sides(&sides, axis).await?;
    }
    let mut shifts = [0.0; 6];
    let check = |side: Normal, outline: &[f64]| {
        sides.check_outline(side, outline).map(|shift| shifts[side.side()] = shift)
    };
    sides.exchange(|_| 5, |side, buffer| sides.write_outline(side, buffer), check).await?;
    if dimensions > 1 {
        let edges =
            |side: Normal| sides.tangent(side.axis).map_or(&[][..], |tangent| block.mesh.edges(tangent));
        let write = |side, buffer: &mut [f64]| buffer.copy_from_slice(edges(side));
        let check = |side: Normal, theirs: &[f64]| sides.check_edges(side, theirs, shifts[side.side()]);
        sides.exchange(|side| edges(side).len(), write, check).await?;
    }
    Ok(())
}

impl Sides<'_> {
    /// Sends what `write` gives on each neighbour side, and has `check` judge what arrives.
    async fn exchange(
        &self,
        length: impl Fn(Normal) -> usize,
        write: impl Fn(Normal, &mut [f64]),
        mut check: impl FnMut(Normal, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let link = &self.block.link;
        let mut buffers = link.check(self.block.exchange_buffers(|patch| length(patch.normal))).await?;
        let sides =
            || self.block.patches.iter().map(|patch| patch.normal).filter(|&side| self.has_neighbour(side));
        sides().for_each(|side| write(side, buffers.outgoing(side.side())));
        link.exchange(&mut buffers).await?;
        link.check(sides().try_for_each(|side| check(side, buffers.incoming(side.side())))).await
    }

    /// The side's cells, its position, that of the opposite side, whether that has a neighbour too, and their start.
    fn write_outline(&self, side: Normal, buffer: &mut [f64]) {
        let (cells, far) = (self.block.side(side).faces.len() as f64, side.opposite());
        buffer.copy_from_slice(&[
            cells,
            self.position(side),
            self.position(far),
            self.has_neighbour(far).into(),
            self.start_along(side.axis),
        ]);
    }

    /// Returns how far a periodic wrap shifts the neighbour along the side.
    fn check_outline(&self, side: Normal, outline: &[f64]) -> Result<f64> {
        let (axis, name, cells) = (side.axis, side.name(), self.block.side(side).faces.len());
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
            AXIS_NAMES[axis],
            Number(near),
            Number(their_near)
        );
        Ok(if is_shifted { outline[4] - self.start_along(axis) } else { 0.0 })
    }

    fn check_edges(&self, side: Normal, theirs: &[f64], shift: f64) -> Result<()> {
        let Some(along) = self.tangent(side.axis) else { return Ok(()) };
        for (k, (&own, &their)) in self.block.mesh.edges(along).iter().zip(theirs).enumerate() {
            require!(
                (own + shift - their).abs() <= self.slack(along, k.saturating_sub(1)),
                Input,
                "edge {k} along the {} side is at {} = {}, but its neighbour's is at {}",
                side.name(),
                AXIS_NAMES[along],
                Number(own + shift),
                Number(their)
            );
        }
        Ok(())
    }
}
