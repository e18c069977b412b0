//! Checks that every neighbour side meets another, cell for cell.
//!
//! Reductions pair the sides first. Then an exchange of fixed length compares each pair's place and number of cells,
//! and a last one their edges.

use bytemuck::{Pod, Zeroable};

use super::pairing::pair_sides;
use super::sides::Sides;
use crate::fluid::{AXES, AXIS_NAMES};
use crate::geometry::Block;
use crate::problem::mesh::Normal;
use crate::runtime::error::{Number, Result, require};

/// What a side tells its neighbour first.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Outline {
    /// The block's cells along each axis, and where it begins.
    cells: [f64; AXES],
    start: [f64; AXES],
    /// The position of the side, that of the opposite side, and whether that has a neighbour too.
    near: f64,
    far: f64,
    far_has_neighbour: f64,
}

pub(crate) async fn compare_faces(block: &Block, dimensions: usize) -> Result<()> {
    let sides = Sides::new(block, dimensions).await?;
    for axis in 0..dimensions {
        pair_sides(&sides, axis).await?;
    }
    let mut shifts = [[0.0; AXES]; 2 * AXES];
    let write =
        |side, buffer: &mut [f64]| buffer.copy_from_slice(bytemuck::cast_slice(&[sides.outline(side)]));
    let check = |side: Normal, theirs: &[f64]| {
        sides.check_outline(side, &bytemuck::cast_slice(theirs)[0]).map(|shift| shifts[side.side()] = shift)
    };
    sides.exchange(|_| size_of::<Outline>() / size_of::<f64>(), write, check).await?;
    for tangent in 0..dimensions - 1 {
        let edges = |side: Normal| block.mesh.edges(side.tangents()[tangent]);
        let write = |side, buffer: &mut [f64]| buffer.copy_from_slice(edges(side));
        let check = |side: Normal, theirs: &[f64]| {
            let along = side.tangents()[tangent];
            sides.check_edges(side, along, theirs, shifts[side.side()][along])
        };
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

    fn outline(&self, side: Normal) -> Outline {
        Outline {
            cells: self.block.cells.map(|cells| cells as f64),
            start: std::array::from_fn(|axis| self.start(axis)),
            near: self.position(side),
            far: self.position(side.opposite()),
            far_has_neighbour: self.has_neighbour(side.opposite()).into(),
        }
    }

    /// Returns how far a periodic wrap shifts the neighbour along the side.
    fn check_outline(&self, side: Normal, theirs: &Outline) -> Result<[f64; AXES]> {
        let (axis, name, own) = (side.axis, side.name(), self.outline(side));
        let (near, far, their_near, their_far) = (own.near, own.far, theirs.near, theirs.far);
        require!(
            theirs.cells[0] != 0.0,
            Input,
            "the {name} side is a neighbour side, but the exchange brought it nothing"
        );
        let cells = |outline: &Outline| {
            let counts = self.tangents(axis).map(|tangent| Number(outline.cells[tangent]).to_string());
            counts.collect::<Vec<_>>().join(" by ")
        };
        require!(
            self.tangents(axis).all(|tangent| own.cells[tangent] == theirs.cells[tangent]),
            Input,
            "the {name} side has {} cells along it, but its neighbour's has {}",
            cells(&own),
            cells(theirs)
        );
        let (near_slack, far_slack) = (self.slack_across(side), self.slack_across(side.opposite()));
        let meets = (their_near - near).abs() <= near_slack;
        // Around a periodic ring, the neighbour lies behind this block, or is this block.
        let is_behind = (far - their_far) * (near - far).signum() >= -far_slack;
        let is_itself = (their_near - far).abs() <= far_slack
            && (their_far - near).abs() <= near_slack
            && self.has_neighbour(side.opposite())
            && theirs.far_has_neighbour != 0.0;
        // A shifted wrap leads back to another row of blocks.
        let is_in_row = self.tangents(axis).all(|tangent| self.starts_at(tangent, theirs.start[tangent]));
        let is_shifted = !is_in_row && (far - their_near) * (near - far).signum() >= -far_slack;
        require!(
            meets || is_behind || is_itself || is_shifted || !self.has_place,
            Input,
            "the {name} side is at {} = {}, but its neighbour's is at {}",
            AXIS_NAMES[axis],
            Number(near),
            Number(their_near)
        );
        Ok(std::array::from_fn(|along| if is_shifted { theirs.start[along] - own.start[along] } else { 0.0 }))
    }

    fn check_edges(&self, side: Normal, along: usize, theirs: &[f64], shift: f64) -> Result<()> {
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
