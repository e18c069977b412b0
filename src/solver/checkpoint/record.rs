//! The bytes of one block's record. Every number is a little-endian `u64` or `f64`.

use crate::fluid::PLANAR;
use crate::problem::config::{GridKind, MAX_HALF_RANGE_POINTS, MAX_VELOCITY_POINTS};
use crate::problem::mesh::Mesh;
use crate::runtime::error::{Error, ErrorKind, Result, fail, require};
use crate::runtime::memory::{filled, reserve};
use crate::solver::grid_diagnostics::{GridDiagnostics, Shortfall};
use crate::space::Space;
use crate::velocity::{AxisSpec, Grid};

const MAGIC: &[u8; 8] = b"\x89RAREFY\n";
const VERSION: u64 = 1;
/// The magic, the version and the length of the whole record.
const PREFIX: usize = 24;
const CHECKSUM: usize = 4;
/// The axes of the grid's diagnostics, and their numbers.
const STORED_AXES: usize = 2;
const DIAGNOSTICS: usize = 11 * STORED_AXES + 1;
/// In the order of their numbers in the file.
const KINDS: [GridKind; 3] = [GridKind::Uniform, GridKind::GaussLegendre, GridKind::HalfRange];

pub(super) struct Header<'a> {
    pub order: usize,
    pub gamma: f64,
    pub time: f64,
    pub steps: u64,
    pub edges: Vec<Vec<f64>>,
    pub axes: Vec<AxisSpec>,
    pub grid_diagnostics: GridDiagnostics,
    pub attachment: &'a [u8],
}

pub(super) struct Record<'a> {
    pub header: Header<'a>,
    pub cells: &'a [u8],
}

impl Record<'_> {
    pub fn read_cell(&self, cell: usize, numbers: &mut [f64]) {
        let words = self.cells[cell * 8 * numbers.len()..].as_chunks().0;
        numbers.iter_mut().zip(words).for_each(|(number, word)| *number = f64::from_le_bytes(*word));
    }
}

pub(super) fn push_numbers(bytes: &mut Vec<u8>, numbers: &[f64]) {
    bytes.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
}

fn push_count(bytes: &mut Vec<u8>, count: usize) {
    bytes.extend((count as u64).to_le_bytes());
}

/// Each shortfall is a flag, the time, and x and y. The flag is 0 for none, 1 outside the block, and 2 at that place.
fn push_diagnostics(bytes: &mut Vec<u8>, diagnostics: &GridDiagnostics) {
    let axes = &diagnostics.axes[..STORED_AXES];
    for shortfall in axes.iter().flat_map(|axis| axis.shortfalls) {
        let numbers = match shortfall {
            None => [0.0; 4],
            Some(Shortfall { time, position: None }) => [1.0, time, 0.0, 0.0],
            Some(Shortfall { time, position: Some([x, y, _]) }) => [2.0, time, x, y],
        };
        push_numbers(bytes, &numbers);
    }
    axes.iter().for_each(|axis| push_numbers(bytes, &axis.range));
    axes.iter().for_each(|axis| push_numbers(bytes, &[axis.spacing]));
    push_numbers(bytes, &[diagnostics.is_out_of_memory.into()]);
}

/// A flag for a cell in equilibrium, and then q and f at each unknown.
pub(super) fn numbers_per_cell(space: &Space, grid: &Grid) -> usize {
    1 + space.element.unknowns * (PLANAR + grid.shape().iter().product::<usize>())
}

/// The length of a record whose cells hold `cell_numbers` numbers.
pub(super) fn length(mesh: &Mesh, velocity_axes: usize, attachment: usize, cell_numbers: usize) -> usize {
    let edges: usize = (0..mesh.dimensions()).map(|axis| 1 + mesh.edges(axis).len()).sum();
    // Steps, time, gamma, order, and the counts of mesh axes, velocity axes and attached bytes.
    let words = 7 + DIAGNOSTICS + edges + 4 * velocity_axes + cell_numbers;
    (PREFIX + 8 * words + CHECKSUM).saturating_add(attachment)
}

/// Appends a record of `length` bytes, up to its cells.
pub(super) fn start(header: &Header, length: usize, bytes: &mut Vec<u8>) {
    bytes.extend(
        [*MAGIC, VERSION.to_le_bytes(), (length as u64).to_le_bytes(), header.steps.to_le_bytes()]
            .as_flattened(),
    );
    push_numbers(bytes, &[header.time, header.gamma]);
    push_count(bytes, header.order);
    push_count(bytes, header.edges.len());
    for edges in &header.edges {
        push_count(bytes, edges.len());
        push_numbers(bytes, edges);
    }
    push_count(bytes, header.axes.len());
    for axis in &header.axes {
        push_count(bytes, KINDS.iter().take_while(|&&kind| kind != axis.kind).count());
        push_count(bytes, axis.points);
        push_numbers(bytes, &axis.range);
    }
    push_diagnostics(bytes, &header.grid_diagnostics);
    push_count(bytes, header.attachment.len());
    bytes.extend(header.attachment);
}

/// At least one record.
pub(super) fn read_all(mut bytes: &[u8]) -> Result<Vec<Record<'_>>> {
    let mut records = Vec::new();
    while records.is_empty() || !bytes.is_empty() {
        let is_ours = bytes.starts_with(MAGIC) || (MAGIC.starts_with(bytes) && !bytes.is_empty());
        require!(
            is_ours || records.is_empty(),
            Checkpoint,
            "the checkpoint is damaged: {} foreign bytes follow it",
            bytes.len()
        );
        require!(
            is_ours,
            Checkpoint,
            "this is not a Rarefy checkpoint{}",
            if bytes.is_empty() { ": it is empty" } else { "" }
        );
        require!(
            bytes.len() >= PREFIX + CHECKSUM,
            Checkpoint,
            "the checkpoint is truncated: a record has only {} bytes",
            bytes.len()
        );
        let mut prefix = Reader(&bytes[MAGIC.len()..]);
        let (version, length) = (prefix.word()?, prefix.word()?);
        require!(
            version <= VERSION,
            Checkpoint,
            "the checkpoint has format {version}, which is newer than this release's {VERSION}"
        );
        require!(
            length <= bytes.len() as u64,
            Checkpoint,
            "the checkpoint is truncated: a record has {} of its {length} bytes",
            bytes.len()
        );
        let (record, rest) = bytes.split_at((length as usize).max(PREFIX + CHECKSUM));
        let (content, checksum) = record.split_at(record.len() - CHECKSUM);
        require!(
            crc32fast::hash(content).to_le_bytes() == checksum,
            Checkpoint,
            "the checkpoint is damaged: its checksum does not match"
        );
        let mut reader = Reader(&content[PREFIX..]);
        if records.len() == records.capacity() {
            let count = 2 * records.len() + 1;
            reserve(&mut records, count)?;
        }
        records.push(Record { header: reader.header()?, cells: reader.0 });
        bytes = rest;
    }
    Ok(records)
}

struct Reader<'a>(&'a [u8]);

fn malformed() -> Error {
    Error::new(ErrorKind::Checkpoint, "the checkpoint is damaged: its header makes no sense")
}

impl<'a> Reader<'a> {
    fn word(&mut self) -> Result<u64> {
        let (word, rest) = self.0.split_first_chunk().ok_or_else(malformed)?;
        self.0 = rest;
        Ok(u64::from_le_bytes(*word))
    }

    fn number(&mut self) -> Result<f64> {
        self.word().map(f64::from_bits)
    }

    fn count(&mut self, allowed: std::ops::RangeInclusive<usize>) -> Result<usize> {
        usize::try_from(self.word()?).ok().filter(|count| allowed.contains(count)).ok_or_else(malformed)
    }

    fn axis(&mut self) -> Result<AxisSpec> {
        let kind = KINDS[self.count(0..=KINDS.len() - 1)?];
        let points = self.count(
            4..=if kind == GridKind::HalfRange { MAX_HALF_RANGE_POINTS } else { MAX_VELOCITY_POINTS },
        )?;
        Ok(AxisSpec { kind, points, range: [self.number()?, self.number()?] })
    }

    fn diagnostics(&mut self) -> Result<GridDiagnostics> {
        let mut diagnostics = GridDiagnostics::default();
        let axes = &mut diagnostics.axes[..STORED_AXES];
        for shortfall in axes.iter_mut().flat_map(|axis| &mut axis.shortfalls) {
            let [flag, time, x, y] = [self.number()?, self.number()?, self.number()?, self.number()?];
            *shortfall =
                (flag > 0.0).then_some(Shortfall { time, position: (flag > 1.0).then_some([x, y, 0.0]) });
        }
        for axis in &mut *axes {
            axis.range = [self.number()?, self.number()?];
        }
        for axis in axes {
            axis.spacing = self.number()?;
        }
        diagnostics.is_out_of_memory = self.number()? > 0.0;
        Ok(diagnostics)
    }

    fn header(&mut self) -> Result<Header<'a>> {
        let (steps, time, gamma, order) = (self.word()?, self.number()?, self.number()?, self.count(2..=4)?);
        let mut edges = Vec::new();
        for _ in 0..self.count(1..=2)? {
            let mut axis = filled(self.count(1..=self.0.len() / 8)?, 0.0)?;
            for edge in &mut axis {
                *edge = self.number()?;
            }
            edges.push(axis);
        }
        let axes = (0..self.count(edges.len()..=2)?).map(|_| self.axis()).collect::<Result<_>>()?;
        let grid_diagnostics = self.diagnostics()?;
        let length = self.count(0..=usize::MAX)?;
        let Some((attachment, rest)) = self.0.split_at_checked(length) else {
            fail!(Checkpoint, "{}", malformed())
        };
        self.0 = rest;
        Ok(Header { order, gamma, time, steps, edges, axes, grid_diagnostics, attachment })
    }
}
