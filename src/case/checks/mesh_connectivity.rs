//! Warns of cells that seem to touch, but pass no water.

use crate::base::text;
use crate::base::units::Units;
use crate::mesh::Mesh;

const REMEDY_IN_GMSH: &str = "; if they should touch, merge their nodes (in Gmsh: `Coherence;` or `BooleanFragments`)";

/// Describes parts that share no face. In a mesh from a file, also looks for faces that coincide but share no nodes.
pub(in crate::case) fn warning(mesh: &Mesh, is_from_file: bool, units: &Units) -> Option<String> {
    let remedy = if is_from_file { REMEDY_IN_GMSH } else { "" };
    let parts = mesh.component_count();
    if parts > 1 {
        return Some(format!(
            "the mesh falls into {parts} parts that share no face, so nothing flows between them{remedy}"
        ));
    }
    if !is_from_file {
        return None;
    }
    let walls = mesh.nonconforming_faces();
    let first = units.show_point(*walls.first()?, mesh.dimension);
    let faces = text::count(walls.len(), "face");
    Some(format!(
        "cells meet without sharing their nodes at {faces}, which count as boundary; the first is at {first}{remedy}"
    ))
}
