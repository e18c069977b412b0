//! Checks that every neighbour side meets another, cell for cell.
//!
//! A side that faces no neighbour side would wait for ever in an exchange, so reductions pair the sides first.
//! Then an exchange of fixed length compares each pair's place and number of cells, and a last one their edges.

use super::ABSENT;
use crate::boundary::{Boundaries, Boundary};
use crate::error::{Number, Result, fail, require};
use crate::link::{Faces, Link, MAX_AGREED};
use crate::mesh::Side;
use crate::numerics::space::Space;

const AXES: [&str; 2] = ["x", "y"];
/// Rows of blocks that share a reduction.
const ROWS_AT_ONCE: usize = MAX_AGREED / 2;

struct Block<'a> {
    space: &'a Space,
    boundaries: &'a Boundaries,
    link: &'a Link,
    /// False where all blocks begin at one point: then each has coordinates of its own, and no place in the whole.
    has_place: bool,
}

pub(crate) async fn compare_faces((space, link): (&Space, &Link), boundaries: &Boundaries) -> Result<()> {
    let mut corners = [[ABSENT; 2]; 2];
    for axis in (0..space.dimensions).filter(|_| space.cell_count > 0) {
        corners[axis] = [-1.0, 1.0].map(|sign| sign * space.mesh.edges(axis)[0]);
    }
    link.agree(Ok(()), corners.as_flattened_mut()).await?;
    let has_place = corners[..space.dimensions].iter().any(|[least, most]| -least != *most);
    let block = Block { space, boundaries, link, has_place };
    for axis in (0..space.dimensions).filter(|_| has_place) {
        block.pair_sides(axis).await?;
    }
    block.exchange(|_| 4, Block::write_outline, Block::check_outline).await?;
    if space.dimensions == 2 {
        let edges = |side: Side| space.mesh.edges(1 - side.axis());
        let write = |_: &Block, side, buffer: &mut [f64]| buffer.copy_from_slice(edges(side));
        block.exchange(|side| edges(side).len(), write, Block::check_edges).await?;
    }
    Ok(())
}

/// The neighbour sides of one row of blocks, met from the high end down.
#[derive(Clone, Copy, Default)]
struct Row {
    /// High sides with no low side at their place. Each has to close a periodic ring with a low side below it.
    open: usize,
    last_open: f64,
}

impl Block<'_> {
    fn has_neighbour(&self, side: Side) -> bool {
        self.boundaries.is(side, Boundary::Neighbour)
    }

    fn position(&self, side: Side) -> f64 {
        self.space.mesh.edges(side.axis())[side.end() * self.space.cells[side.axis()]]
    }

    /// How far apart two blocks may put one edge of a cell. A host may hold its edges in single precision.
    fn slack(&self, axis: usize, cell: usize) -> f64 {
        let (edges, width) = (self.space.mesh.edges(axis), self.space.widths[axis][cell]);
        let farthest = edges[0].abs().max(edges[edges.len() - 1].abs());
        (1e-6 * width + 4.0 * f64::from(f32::EPSILON) * farthest).min(0.1 * width)
    }

    /// Numbers the rows of blocks that have neighbours across `axis`. Returns this block's, and their count.
    async fn find_row(&self, axis: usize, slack: f64) -> Result<(Option<usize>, usize)> {
        let start = self.space.mesh.edges(1 - axis).first().copied().unwrap_or(0.0);
        let takes_part = (0..2).any(|end| self.has_neighbour(Side::at(axis, end)));
        let (mut own, mut count) = (None, 0);
        loop {
            let waits = takes_part && own.is_none();
            let mut highest = [if waits { start } else { ABSENT }];
            self.link.agree(Ok(()), &mut highest).await?;
            if highest[0] == ABSENT {
                return Ok((own, count));
            } else if waits && highest[0] - start <= slack {
                own = Some(count);
            }
            count += 1;
        }
    }

    async fn pair_sides(&self, axis: usize) -> Result<()> {
        let mut finest =
            self.space.widths.each_ref().map(|widths| widths.iter().fold(ABSENT, |most, h| most.max(-h)));
        self.link.agree(Ok(()), &mut finest).await?;
        let slack = finest.map(|finest| -0.1 * finest);
        let (own, count) = self.find_row(axis, slack[1 - axis]).await?;
        let sides = [0, 1].map(|end| Side::at(axis, end));
        let mut unmet = sides.map(|side| if self.has_neighbour(side) { self.position(side) } else { ABSENT });
        for first in (0..count).step_by(ROWS_AT_ONCE) {
            let own = own.and_then(|own| own.checked_sub(first)).filter(|&own| own < ROWS_AT_ONCE);
            let mut rows = [Row::default(); ROWS_AT_ONCE];
            let mut stray = None;
            loop {
                let mut highest = [[ABSENT; 2]; ROWS_AT_ONCE];
                own.inspect(|&own| highest[own] = unmet);
                self.link.agree(Ok(()), highest.as_flattened_mut()).await?;
                if highest == [[ABSENT; 2]; ROWS_AT_ONCE] {
                    break;
                }
                for (index, (row, [low, high])) in rows.iter_mut().zip(highest).enumerate() {
                    let place = low.max(high);
                    let is_here = |position: f64| position > ABSENT && place - position <= slack[axis];
                    match (is_here(low), is_here(high)) {
                        (false, true) => *row = Row { open: row.open + 1, last_open: high },
                        (true, false) if row.open > 0 => row.open -= 1,
                        (true, false) => stray = stray.or(Some((sides[0], low, high))),
                        _ => {}
                    }
                    if own == Some(index) {
                        unmet = unmet.map(|position| if is_here(position) { ABSENT } else { position });
                    }
                }
            }
            let open = rows.iter().find(|row| row.open > 0).map(|row| (sides[1], row.last_open, ABSENT));
            if let Some((side, position, nearest)) = stray.or(open) {
                return self.faces_nothing(side, position, nearest);
            }
        }
        Ok(())
    }

    fn faces_nothing(&self, side: Side, position: f64, nearest: f64) -> Result<()> {
        let (axis, opposite) = (AXES[side.axis()], side.opposite().name());
        let in_line = match self.space.dimensions {
            2 => format!(" that begins at the same {}", AXES[1 - side.axis()]),
            _ => String::new(),
        };
        let nearest = if nearest > ABSENT {
            format!("; the nearest is at {axis} = {}", Number(nearest))
        } else {
            String::new()
        };
        fail!(
            Input,
            "the {} side of a block is a neighbour side at {axis} = {}, but no block{in_line} has a {opposite} \
             neighbour side there{nearest}",
            side.name(),
            Number(position)
        );
    }

    /// Sends what `write` gives on each neighbour side, and has `check` judge what arrives.
    async fn exchange(
        &self,
        length: impl Fn(Side) -> usize,
        write: impl Fn(&Self, Side, &mut [f64]),
        check: impl Fn(&Self, Side, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let made = Faces::new(self.boundaries, length);
        self.link.agree(made.as_ref().map(drop).map_err(Clone::clone), &mut []).await?;
        let (mut faces, sides) = (made?, || self.space.sides().filter(|&side| self.has_neighbour(side)));
        sides().for_each(|side| write(self, side, faces.outgoing(side)));
        self.link.exchange(&mut faces).await?;
        let outcome = sides().try_for_each(|side| check(self, side, faces.incoming(side)));
        self.link.agree(outcome, &mut []).await
    }

    /// The side's cells, its position, that of the opposite side, and whether that has a neighbour too.
    fn write_outline(&self, side: Side, buffer: &mut [f64]) {
        let (cells, far) = (self.space.side_length(side) as f64, side.opposite());
        buffer.copy_from_slice(&[
            cells,
            self.position(side),
            self.position(far),
            self.has_neighbour(far).into(),
        ]);
    }

    fn check_outline(&self, side: Side, outline: &[f64]) -> Result<()> {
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
        let slack = |end: usize| self.slack(axis, end * (self.space.cells[axis] - 1));
        let (near_slack, far_slack) = (slack(side.end()), slack(1 - side.end()));
        let meets = (their_near - near).abs() <= near_slack;
        // Around a periodic ring, the neighbour lies behind this block, or is this block.
        let is_behind = (far - their_far) * (near - far).signum() >= -far_slack;
        let is_itself = (their_near - far).abs() <= far_slack
            && (their_far - near).abs() <= near_slack
            && self.has_neighbour(side.opposite())
            && outline[3] != 0.0;
        require!(
            meets || is_behind || is_itself || !self.has_place,
            Input,
            "the {name} side is at {} = {}, but its neighbour's is at {}",
            AXES[axis],
            Number(near),
            Number(their_near)
        );
        Ok(())
    }

    fn check_edges(&self, side: Side, theirs: &[f64]) -> Result<()> {
        let along = 1 - side.axis();
        for (k, (&own, &their)) in self.space.mesh.edges(along).iter().zip(theirs).enumerate() {
            require!(
                (own - their).abs() <= self.slack(along, k.saturating_sub(1)),
                Input,
                "edge {k} along the {} side is at {} = {}, but its neighbour's is at {}",
                side.name(),
                AXES[along],
                Number(own),
                Number(their)
            );
        }
        Ok(())
    }
}
