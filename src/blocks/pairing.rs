//! Finds a neighbour side that no other answers, by reductions alone: in an exchange it would wait for ever.

use std::hash::{BuildHasher, RandomState};
use std::time::SystemTime;

use super::sides::Sides;
use crate::fluid::AXIS_NAMES;
use crate::problem::mesh::Normal;
use crate::runtime::error::{Number, Result, fail};
use crate::runtime::link::{ABSENT, MAX_REDUCED};

/// Rows of blocks that share a reduction.
const ROWS_AT_ONCE: usize = MAX_REDUCED / 4;

/// The neighbour sides of one row of blocks, met from the high end down.
#[derive(Clone, Copy, Default)]
struct Row {
    /// High sides with no low side at their place. Each may close a periodic ring with a low side below it.
    open: usize,
    last_open: f64,
}

/// The sides that have no partner in their own row.
#[derive(Default)]
struct Unpaired {
    /// The highest of the low sides, and the nearest high side below it.
    low: Option<[f64; 2]>,
    /// The lowest of the high sides.
    high: Option<f64>,
}

pub(super) async fn pair_sides(sides: &Sides<'_>, axis: usize) -> Result<()> {
    let surplus = surplus(sides, axis).await?;
    let unpaired = if sides.has_place { unpaired(sides, axis).await? } else { Unpaired::default() };
    // A shifted periodic wrap leads from a high side back to a low side of another row.
    let may_wrap = unpaired.low.zip(unpaired.high).is_none_or(|([low, _], high)| low < high);
    match (unpaired, surplus) {
        (_, None) if may_wrap => Ok(()),
        (Unpaired { low: Some([low, nearest]), .. }, _) if surplus != Some(Normal { axis, end: 1 }) => {
            faces_nothing(sides, Normal { axis, end: 0 }, low, nearest)
        }
        (Unpaired { high: Some(high), .. }, _) => faces_nothing(sides, Normal { axis, end: 1 }, high, ABSENT),
        _ => {
            let side = surplus.unwrap_or(Normal { axis, end: 0 });
            fail!(
                Input,
                "more blocks have a {} neighbour side than a {} one, so one of them faces no block",
                side.name(),
                side.opposite().name()
            )
        }
    }
}

/// The side along `axis` at which more blocks have a neighbour than at the opposite one, if there is such a side.
///
/// Maxima cannot count blocks that look alike, so each block with only one of the two draws a lot of 53 bits.
/// In each round, the highest lot of either side leaves.
async fn surplus(sides: &Sides<'_>, axis: usize) -> Result<Option<Normal>> {
    // Forked processes have the same keys.
    let lot = (RandomState::new().hash_one((std::process::id(), SystemTime::now())) >> 11) as f64;
    let ends = [0, 1].map(|end| Normal { axis, end });
    let mut own = ends.map(|side| {
        if sides.has_neighbour(side) && !sides.has_neighbour(side.opposite()) { lot } else { ABSENT }
    });
    loop {
        let mut highest = own;
        sides.block.link.all_reduce(&mut highest).await?;
        if highest.contains(&ABSENT) {
            return Ok(highest.iter().position(|&lot| lot > ABSENT).map(|end| ends[end]));
        }
        own = [0, 1].map(|end| if own[end] == highest[end] { ABSENT } else { own[end] });
    }
}

/// Numbers the rows of blocks that have neighbours across `axis`. Returns this block's, and their count.
async fn find_row(sides: &Sides<'_>, axis: usize) -> Result<(Option<usize>, usize)> {
    let takes_part = (0..2).any(|end| sides.has_neighbour(Normal { axis, end }));
    let (mut own, mut count) = (None, 0);
    loop {
        // The next row is the highest along the first tangent, and of those the highest along the second.
        let mut is_next = takes_part && own.is_none();
        for tangent in sides.tangents(axis).map(Some).chain((sides.dimensions == 1).then_some(None)) {
            let mut highest =
                [if is_next { tangent.map_or(0.0, |tangent| sides.start(tangent)) } else { ABSENT }];
            sides.block.link.all_reduce(&mut highest).await?;
            if highest[0] == ABSENT {
                return Ok((own, count));
            }
            is_next = is_next && tangent.is_none_or(|tangent| sides.starts_at(tangent, highest[0]));
        }
        own = own.or(is_next.then_some(count));
        count += 1;
    }
}

async fn unpaired(sides: &Sides<'_>, axis: usize) -> Result<Unpaired> {
    let (own, count) = find_row(sides, axis).await?;
    // The position of each side, and the highest that may be meant by it.
    let mut unmet = [0, 1].map(|end| Normal { axis, end }).map(|side| match sides.has_neighbour(side) {
        true => [sides.position(side), sides.position(side) + sides.slack_across(side)],
        false => [ABSENT; 2],
    });
    let mut unpaired = Unpaired::default();
    for first in (0..count).step_by(ROWS_AT_ONCE) {
        let own = own.and_then(|own| own.checked_sub(first)).filter(|&own| own < ROWS_AT_ONCE);
        let mut rows = [Row::default(); ROWS_AT_ONCE];
        loop {
            let mut highest = [[[ABSENT; 2]; 2]; ROWS_AT_ONCE];
            own.inspect(|&own| highest[own] = unmet);
            sides.block.link.all_reduce(highest.as_flattened_mut().as_flattened_mut()).await?;
            if highest == [[[ABSENT; 2]; 2]; ROWS_AT_ONCE] {
                break;
            }
            for (index, (row, [low, high])) in rows.iter_mut().zip(highest).enumerate() {
                let place = low[0].max(high[0]);
                let is_here = |[_, highest]: [f64; 2]| highest > ABSENT && highest >= place;
                match (is_here(low), is_here(high)) {
                    (false, true) => *row = Row { open: row.open + 1, last_open: high[0] },
                    (true, false) if row.open > 0 => row.open -= 1,
                    (true, false) if unpaired.low.is_none_or(|[other, _]| low[0] > other) => {
                        unpaired.low = Some([low[0], high[0]]);
                    }
                    _ => {}
                }
                if own == Some(index) {
                    unmet = unmet.map(|side| if is_here(side) { [ABSENT; 2] } else { side });
                }
            }
        }
        let open = rows.iter().filter(|row| row.open > 0).map(|row| row.last_open);
        unpaired.high = open.chain(unpaired.high).reduce(f64::min);
    }
    Ok(unpaired)
}

fn faces_nothing(sides: &Sides<'_>, side: Normal, position: f64, nearest: f64) -> Result<()> {
    let (axis, opposite) = (AXIS_NAMES[side.axis], side.opposite().name());
    let tangents: Vec<_> = sides.tangents(side.axis).map(|tangent| AXIS_NAMES[tangent]).collect();
    let in_line = match tangents.is_empty() {
        true => String::new(),
        false => format!(" that begins at the same {}", tangents.join(" and ")),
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
