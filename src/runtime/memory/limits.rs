//! The limits on memory that Linux tells of, in files below `root`. Other systems give none.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

#[derive(Debug, PartialEq)]
pub(super) struct Limit {
    /// Goes before the total in a message.
    pub name: &'static str,
    pub total: u64,
    /// What cannot be reclaimed. Cached files can.
    used: u64,
    /// Whether it counts what is mapped, which takes in what the allocator holds for reuse.
    pub counts_mappings: bool,
}

impl Limit {
    pub fn free(&self) -> u64 {
        self.total.saturating_sub(self.used)
    }
}

fn read(path: PathBuf) -> String {
    read_to_string(path).unwrap_or_default()
}

/// The number that follows `key` at the start of a line.
fn entry(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

fn sum(text: &str, keys: &[&str]) -> u64 {
    keys.iter().filter_map(|key| entry(text, key)).sum()
}

/// RLIMIT_AS and RLIMIT_DATA, which each process has to itself.
pub(super) fn of_process(root: &Path) -> impl Iterator<Item = Limit> {
    let (limits, status) = (read(root.join("proc/self/limits")), read(root.join("proc/self/status")));
    let kinds = [
        ("the address space (ulimit -v) is limited to", "Max address space", "VmSize:"),
        ("the data segment (ulimit -d) is limited to", "Max data size", "VmData:"),
    ];
    kinds.into_iter().filter_map(move |(name, limit, used)| {
        Some(Limit {
            name,
            total: entry(&limits, limit)?,
            used: sum(&status, &[used]) << 10,
            counts_mappings: true,
        })
    })
}

/// The machine's memory, and the limits of this process's control group and of all those above it.
pub(super) fn shared(root: &Path) -> Vec<Limit> {
    let machine = read(root.join("proc/meminfo"));
    let used = sum(&machine, &["AnonPages:", "Shmem:"]).saturating_sub(sum(&machine, &["SwapFree:"])) << 10;
    let mut limits = Vec::from_iter(entry(&machine, "MemTotal:").map(|total| Limit {
        name: "this machine has",
        total: total << 10,
        used,
        counts_mappings: false,
    }));
    let mounts = read(root.join("proc/self/mountinfo"));
    for line in read(root.join("proc/self/cgroup")).lines() {
        let mut fields = line.splitn(3, ':').skip(1);
        let (Some(controllers), Some(group)) = (fields.next(), fields.next()) else { continue };
        let version = match controllers {
            "" => &VERSION_2,
            _ if names_memory(controllers) => &VERSION_1,
            _ => continue,
        };
        let (top, point) = version.mount(&mounts);
        // A container sees only its own part of the tree.
        let below = Path::new(group).strip_prefix(top).unwrap_or(Path::new(""));
        let point = root.join(point.trim_start_matches('/'));
        limits.extend(below.ancestors().filter_map(|group| version.limit(&point.join(group))));
    }
    limits
}

fn names_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

/// How one version of control groups names things.
struct Version {
    file_system: &'static str,
    usual_mount: &'static str,
    limit: &'static str,
    used: [&'static str; 2],
}

const VERSION_1: Version = Version {
    file_system: "cgroup",
    usual_mount: "/sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    used: ["total_rss ", "total_shmem "],
};
const VERSION_2: Version = Version {
    file_system: "cgroup2",
    usual_mount: "/sys/fs/cgroup",
    limit: "memory.max",
    used: ["anon ", "shmem "],
};

impl Version {
    /// The group at the top of the mounted tree, and where it is mounted.
    fn mount<'a>(&self, mounts: &'a str) -> (&'a str, &'a str) {
        let of_line = |line: &'a str| {
            let (place, kind) = line.split_once(" - ")?;
            let (mut place, mut kind) = (place.split(' ').skip(3), kind.split(' '));
            let is_ours = kind.next()? == self.file_system
                && (self.file_system == VERSION_2.file_system || names_memory(kind.nth(1)?));
            is_ours.then_some((place.next()?, place.next()?))
        };
        mounts.lines().rev().find_map(of_line).unwrap_or(("/", self.usual_mount))
    }

    fn limit(&self, group: &Path) -> Option<Limit> {
        // Version 2 says "max" for no limit, and version 1 a number near 2^63.
        let total = read(group.join(self.limit)).trim().parse().ok().filter(|&total| total < 1 << 62)?;
        let used = sum(&read(group.join("memory.stat")), &self.used);
        Some(Limit { name: "the job's control group is limited to", total, used, counts_mappings: false })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tree(files: &[(&str, &str)]) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        root
    }

    fn totals_and_free(limits: impl IntoIterator<Item = Limit>) -> Vec<(u64, u64)> {
        limits.into_iter().map(|limit| (limit.total, limit.free())).collect()
    }

    #[test]
    fn a_limit_on_a_job_holds_for_its_tasks_under_version_2() {
        let root = tree(&[
            (
                "proc/meminfo",
                "MemTotal:  64 kB\nCached: 40 kB\nAnonPages:  10 kB\nShmem: 2 kB\nSwapFree: 4 kB\n",
            ),
            ("proc/self/cgroup", "0::/slurm/job_7/step_0/task_1\n"),
            ("sys/fs/cgroup/slurm/job_7/step_0/task_1/memory.max", "max\n"),
            ("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "9000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "8000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.stat", "anon_thp 7\nanon 3000\nfile 4000\nshmem 500\n"),
            ("sys/fs/cgroup/slurm/job_8/memory.max", "10\n"),
        ]);
        assert_eq!(totals_and_free(shared(root.path())), [(64 << 10, 56 << 10), (9000, 9000), (8000, 4500)]);
    }

    #[test]
    fn a_limit_on_a_job_holds_for_its_tasks_under_version_1() {
        let root = tree(&[
            ("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/\n"),
            (
                "proc/self/mountinfo",
                "30 25 0:26 / /cg/mem rw shared:9 - cgroup cgroup rw,memory\n\
                 31 25 0:27 / /cg/cpu rw - cgroup cgroup rw,cpu,cpuacct\n",
            ),
            ("cg/mem/memory.limit_in_bytes", "9223372036854771712\n"),
            ("cg/mem/other/memory.limit_in_bytes", "10\n"),
            ("cg/mem/slurm/job_7/memory.limit_in_bytes", "8000\n"),
            ("cg/mem/slurm/job_7/memory.stat", "rss 0\ntotal_cache 4000\ntotal_rss 3000\n"),
        ]);
        assert_eq!(totals_and_free(shared(root.path())), [(8000, 5000)]);
    }

    #[test]
    fn a_container_sees_its_own_part_of_the_tree() {
        let root = tree(&[
            ("proc/self/cgroup", "4:memory:/docker/abc/inner\n"),
            (
                "proc/self/mountinfo",
                "30 25 0:26 /docker/abc /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n",
            ),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "8000\n"),
            ("sys/fs/cgroup/memory/inner/memory.limit_in_bytes", "6000\n"),
        ]);
        assert_eq!(totals_and_free(shared(root.path())), [(6000, 6000), (8000, 8000)]);
    }

    #[test]
    fn the_soft_limits_of_a_process_count_less_what_it_uses() {
        let limits = |data| {
            format!("Max data size  {data}  unlimited  bytes\nMax address space  9216  99999  bytes\n")
        };
        for (data, expected) in [("unlimited", &[(9216, 4096)][..]), ("4096", &[(9216, 4096), (4096, 1024)])]
        {
            let status = "VmPeak:\t 8 kB\nVmSize:\t 5 kB\nVmData:\t 3 kB\n";
            let root = tree(&[("proc/self/limits", &limits(data)), ("proc/self/status", status)]);
            assert_eq!(totals_and_free(of_process(root.path())), expected);
        }
        assert_eq!(shared(tree(&[]).path()), []);
    }
}
