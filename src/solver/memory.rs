//! Refuses a problem that cannot fit before anything large is allocated. An allocation is no test of that:
//! the system grants it, and kills the process later.

use std::fs::read_to_string;

use crate::error::{Result, require};
use crate::mesh::Points;
use crate::scheme::Kinetics;

/// Below this, nothing is looked up.
const SURELY_FITS: u64 = 1 << 26;

/// The memory of the machine, or of this process's control group. None where the system does not say.
fn memory_limit() -> Option<u64> {
    let total = read_to_string("/proc/meminfo").ok().and_then(|text| {
        let kibibytes = text.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
        Some(kibibytes.split_whitespace().next()?.parse::<u64>().ok()? << 10)
    });
    let groups = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    groups.iter().filter_map(|path| read_to_string(path).ok()?.trim().parse().ok()).chain(total).min()
}

pub(super) fn require_memory(bytes: u64, what: &str) -> Result<()> {
    let gibibytes = |bytes: u64| bytes as f64 / f64::from(1 << 30);
    if let Some(limit) = (bytes > SURELY_FITS).then(memory_limit).flatten() {
        require!(
            bytes <= limit,
            Memory,
            "{what} need {:.1} GiB of memory, but this machine has {:.1} GiB",
            gibibytes(bytes),
            gibibytes(limit)
        );
    }
    Ok(())
}

/// Refuses a mesh that cannot fit in memory even with the smallest velocity grid. It allocates nothing large.
pub fn check_memory(cells: u64, dimensions: usize, points: Points) -> Result<()> {
    points.validate(dimensions)?;
    let nodes = cells.saturating_mul(points.order().pow(dimensions.min(2) as u32) as u64);
    require_memory(
        nodes.saturating_mul(Kinetics::STATE_BYTES as u64),
        &format!("{cells} cells, before any velocities,"),
    )
}
