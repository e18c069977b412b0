//! Which faces of a side each of its stretches takes.

use std::fmt::Debug;
use std::ops::Range;

use super::entry::Entry;
use crate::failure::Result;
use crate::messages::rounded;

/// What a stretch asks for.
pub struct Claim<'a> {
    stretch: Entry<'a>,
    /// One for each axis along the side. Without them, it takes what the others leave.
    ranges: Option<Vec<[f64; 2]>>,
}

impl<'a> Claim<'a> {
    pub fn read(stretch: &Entry<'a>, range: Option<Entry>, dimensions: usize) -> Result<Self> {
        let read = |entry: Entry| match entry.list() {
            _ if dimensions < 3 => Ok(vec![entry.range()?]),
            Some(items) if entry.is_list_of_lists() && items.len() == 2 => {
                items.iter().map(Entry::range).collect()
            }
            _ => Err(entry
                .fault("expected a range for each of the two axes along the side, such as [[0, 1], [0, 2]]")),
        };
        Ok(Self { stretch: stretch.clone(), ranges: range.map(read).transpose()? })
    }
}

/// Gives each face to the stretch that holds its centre. `edges` are those of each axis along the side.
pub fn assign_faces(
    side: &Entry,
    claims: &[Claim],
    edges: &[&[f64]],
    warnings: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let centres: Vec<Vec<_>> =
        edges.iter().map(|edges| edges.windows(2).map(|ends| 0.5 * (ends[0] + ends[1])).collect()).collect();
    let indices = |face: usize| {
        centres
            .iter()
            .scan(face, |rest, centres| Some(std::mem::replace(rest, *rest / centres.len()) % centres.len()))
    };
    let (mut owners, mut rest) = (vec![None; centres.iter().map(Vec::len).product()], None);
    for (index, Claim { stretch, ranges }) in claims.iter().enumerate() {
        let Some(ranges) = ranges else {
            if rest.replace(index).is_some() {
                return Err(stretch.fault("only one stretch of a side may go without a range"));
            }
            continue;
        };
        let spans: Vec<_> =
            ranges.iter().zip(&centres).map(|(range, centres)| span(*range, centres)).collect();
        let shown = listed(ranges.iter().map(|range| range.map(rounded)));
        if spans.iter().any(Range::is_empty) {
            return Err(stretch.fault(format!("the range {shown} holds the centre of no cell face")));
        }
        for (face, owner) in owners.iter_mut().enumerate() {
            if indices(face).zip(&spans).all(|(i, span)| span.contains(&i))
                && let Some(other) = owner.replace(index)
            {
                return Err(stretch.fault(format!("the range {shown} overlaps that of stretch {other}")));
            }
        }
        let taken = || spans.iter().zip(edges).map(|(span, edges)| [edges[span.start], edges[span.end]]);
        let is_off = |(taken, range): ([f64; 2], &[f64; 2])| {
            (0..2).any(|end| (taken[end] - range[end]).abs() > 1e-6 * (taken[1] - taken[0]))
        };
        if taken().zip(ranges).any(is_off) {
            warnings.push(format!(
                "{}: the range {shown} does not end on cell edges, and becomes {}",
                stretch.place(),
                listed(taken().zip(edges).map(|(ends, edges)| ends.map(|end| shown_coordinate(end, edges))))
            ));
        }
    }
    if let Some(index) = rest.filter(|_| !owners.contains(&None)) {
        return Err(claims[index]
            .stretch
            .fault("this stretch has no effect, because the others cover the side"));
    }
    let uncovered = |face: usize| {
        let centre =
            indices(face).enumerate().map(|(axis, i)| shown_coordinate(centres[axis][i], edges[axis]));
        side.fault(format!("no stretch covers the face at {}", listed(centre)))
    };
    owners.iter().enumerate().map(|(face, owner)| owner.or(rest).ok_or_else(|| uncovered(face))).collect()
}

/// The centres that lie in a range.
fn span(range: [f64; 2], centres: &[f64]) -> Range<usize> {
    let [first, end] = range.map(|bound| centres.partition_point(|&centre| centre < bound));
    first..end
}

/// As a case writes it: a list, unless there is just one item.
fn listed<T: Debug>(items: impl Iterator<Item = T>) -> String {
    match &items.collect::<Vec<_>>()[..] {
        [one] => format!("{one:?}"),
        all => format!("{all:?}"),
    }
}

/// A coordinate for a message. An edge that should be 0 has the round-off of the others.
fn shown_coordinate(position: f64, edges: &[f64]) -> f64 {
    if position.abs() < 1e-14 * edges[0].abs().min(edges[edges.len() - 1].abs()) {
        0.0
    } else {
        rounded(position)
    }
}
