//! What the problem needs from the mesh once that has been partitioned.

pub(super) mod cell_data;
pub(super) mod initial_results;
pub(super) mod root_zones;
