//! Refuses a mesh that cannot be numbered or held, before anything is made of it.

use std::path::Path;

use super::node::Node;
use crate::base::error::Result;
use crate::mesh::MAX_POINTS;
use crate::parallel::World;

/// Roughly the least that a run needs per cell of a box, and the root per cell of a mesh that it makes whole.
const BYTES_PER_CELL: [f64; 2] = [400.0, 1000.0];

/// For a box with these numbers of cells along its axes, of which each rank makes its part.
pub(super) fn check_shared(node: &Node, counts: &[usize], world: &World) -> Result<()> {
    check(node, counts, BYTES_PER_CELL[0] / world.size() as f64, world, "use fewer cells or more nodes")
}

pub(super) fn check_whole(node: &Node, counts: &[usize], world: &World) -> Result<()> {
    let bytes = BYTES_PER_CELL[1] * f64::from(world.is_root());
    check(node, counts, bytes, world, "use fewer cells, since one rank makes all of such a mesh")
}

fn check(node: &Node, counts: &[usize], bytes_per_cell: f64, world: &World, remedy: &str) -> Result<()> {
    if counts.iter().map(|&count| count as f64 + 1.0).product::<f64>() > MAX_POINTS as f64 {
        return Err(node.error(&format!("a mesh may have at most {MAX_POINTS} points")));
    }
    let needed = bytes_per_cell * counts.iter().product::<usize>() as f64;
    let refusal =
        || node.error(&format!("a rank would need over {:.1} GB, which it cannot get; {remedy}", needed / 1e9));
    world.agree(if can_get(needed as usize) { Ok(()) } else { Err(refusal()) })
}

/// Asking for memory without touching it shows the limits of the machine and of `ulimit`, but not those of a job or container.
fn can_get(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let is_granted = trial.try_reserve_exact(bytes).is_ok();
    // An allocation that is never used may be optimised away.
    std::hint::black_box(trial);
    is_granted && limit_of_control_groups().is_none_or(|limit| bytes <= limit)
}

fn limit_of_control_groups() -> Option<usize> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let files = groups.lines().filter_map(|line| match line.split_once(':')?.1.split_once(":/")? {
        ("", group) => Some(("/sys/fs/cgroup", group, "memory.max")),
        ("memory", group) => Some(("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes")),
        _ => None,
    });
    let files = files.flat_map(|(root, group, name)| {
        Path::new(group).ancestors().map(move |group| Path::new(root).join(group).join(name))
    });
    files.filter_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok()).min()
}
