//! Generators of meshes that are built whole on one rank: boxes that are cut, split or refined around wells, discs, and
//! spherical shells.

mod builder;
mod cut;
mod rings;
mod shell;
mod split;
mod surface;
mod voronoi;
mod well_refinement;

pub(crate) use cut::cut;
pub(crate) use rings::{Rings, WELLBORES, radial};
pub(crate) use shell::{ShellGrid, shell};
pub(crate) use split::{Split, split};
pub(crate) use well_refinement::{WellGrid, around_wells};

use super::{Groups, Mesh};

/// A mesh with its groups, or the reason why it cannot be generated.
pub(crate) type Generated = Result<(Mesh, Groups), String>;
