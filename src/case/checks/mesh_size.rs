//! Refuses a mesh that cannot be numbered or held in memory, before any of it is generated.
//!
//! The checks take the `place` of the mesh in the case, and its `counts` of cells along each axis. All ranks call them.

use std::fs;
use std::path::Path;

use crate::base::error::Result;
use crate::case::typed::error_at;
use crate::mesh::MAX_POINTS;
use crate::parallel::World;

/// Roughly the least memory that a run needs per cell of a box [bytes].
const BYTES_PER_BOX_CELL: f64 = 400.0;
/// Roughly the least memory that the root needs per cell of a mesh that it generates whole [bytes].
const BYTES_PER_STORED_CELL: f64 = 1000.0;

/// Checks a box, of which each rank generates its part.
pub(in crate::case) fn check_distributed(place: &str, counts: &[usize], world: &World) -> Result<()> {
    check(place, counts, BYTES_PER_BOX_CELL / world.size() as f64, world, "use fewer cells or more nodes")
}

/// Checks a mesh that the root generates whole.
pub(in crate::case) fn check_on_root(place: &str, counts: &[usize], world: &World) -> Result<()> {
    let bytes_per_cell = if world.is_root() { BYTES_PER_STORED_CELL } else { 0.0 };
    check(place, counts, bytes_per_cell, world, "use fewer cells, since one rank makes all of such a mesh")
}

fn check(place: &str, counts: &[usize], bytes_per_cell: f64, world: &World, remedy: &str) -> Result<()> {
    let points: f64 = counts.iter().map(|&count| count as f64 + 1.0).product();
    if points > MAX_POINTS as f64 {
        return Err(error_at(place, &format!("a mesh may have at most {MAX_POINTS} points")));
    }
    let bytes = bytes_per_cell * counts.iter().product::<usize>() as f64;
    world.agree(if can_allocate(bytes as usize) {
        Ok(())
    } else {
        let gigabytes = bytes / 1e9;
        Err(error_at(place, &format!("a rank would need over {gigabytes:.1} GB, which it cannot get; {remedy}")))
    })
}

/// Reserving memory without touching it shows the limits of the machine and of `ulimit`. The limit of a job or container
/// does not show that way, and is looked up.
fn can_allocate(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let is_granted = trial.try_reserve_exact(bytes).is_ok();
    // An allocation that is never used may be optimised away.
    std::hint::black_box(trial);
    is_granted && cgroup_memory_limit().is_none_or(|limit| bytes <= limit)
}

/// The lowest memory limit of the Linux control groups of this process and of their ancestors [bytes].
fn cgroup_memory_limit() -> Option<usize> {
    let memberships = fs::read_to_string("/proc/self/cgroup").ok()?;
    memberships.lines().filter_map(limit_of_membership).min()
}

/// Takes a line `id:controller:/group`, which names no controller in version 2 of control groups.
fn limit_of_membership(line: &str) -> Option<usize> {
    let (_id, rest) = line.split_once(':')?;
    let (controller, group) = rest.split_once(":/")?;
    let (mount_point, file_name) = match controller {
        "" => ("/sys/fs/cgroup", "memory.max"),
        "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
        _ => return None,
    };
    let files = Path::new(group).ancestors().map(|group| Path::new(mount_point).join(group).join(file_name));
    files.filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok()).min()
}
