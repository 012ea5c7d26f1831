//! What a case says about its mesh, before any file is read or any cell is made. All lengths are in metres.

use std::path::PathBuf;

use crate::base::expression::Quantity;
use crate::base::vector::Vector;
use crate::case::csv::TextFile;
use crate::case::typed::Located;
use crate::mesh::Distortion;
use crate::mesh::generate::{Rings, ShellGrid, Split, WellGrid};

/// The geometry of a cell would be mostly rounding if it were thinner than this fraction of the largest coordinate.
const MIN_RELATIVE_THICKNESS: f64 = 1e-12;

pub(in crate::case) struct MeshDescription {
    pub kind: Located<MeshKind>,
    /// Whether a 2D mesh stands for the body that it sweeps around its vertical axis.
    pub axisymmetric: Located<bool>,
    /// Whether the unknown of a cell lies at the mean of its corners, and not at its centroid.
    pub has_mean_centres: bool,
}

pub(in crate::case) enum MeshKind {
    Box(Box<BoxDescription>),
    Radial(RadialDescription),
    Shell(ShellDescription),
    /// A Gmsh file, whose coordinates are in units of `length_unit` metres.
    Gmsh {
        path: PathBuf,
        length_unit: f64,
    },
}

pub(in crate::case) struct BoxDescription {
    pub grid_lines: Located<GridLines>,
    /// Whether a layer of cells is added around the box.
    pub has_ghost_cells: bool,
    /// The bottom and the top, where they are not flat. They need a distortion to follow them, or cut cells.
    pub terrain: [Option<Located<TerrainSource>>; 2],
    /// How the points are moved. Its terrain is filled in when the surfaces have been loaded.
    pub distortion: Option<Distortion>,
    pub cells: BoxCells,
}

/// Where the grid lines of a box lie. Each list has an entry for each axis that the mesh spans.
pub(in crate::case) enum GridLines {
    Spaced {
        origin: Vector,
        size: Vec<f64>,
        counts: Vec<usize>,
        /// The size of the last cell over that of the first. Empty if all axes are divided evenly.
        gradings: Vec<Located<f64>>,
    },
    /// The ascending coordinates of all lines.
    Listed(Vec<Vec<f64>>),
}

/// Where the elevations of a surface come from.
pub(in crate::case) enum TerrainSource {
    Formula(Box<Quantity>),
    /// An Esri grid or a CSV file of points, in units of `length_unit` metres.
    File {
        file: TextFile,
        length_unit: f64,
    },
}

/// What becomes of the cells of a box.
pub(in crate::case) enum BoxCells {
    /// They stay as they are.
    Whole,
    Split(Split),
    /// The terrain cuts them.
    Cut,
    /// Rings replace the cells around wells, which all run along one `axis`.
    AroundWells {
        axis: usize,
        wells: Located<Vec<WellGrid>>,
    },
}

/// Rings of cells around one well.
pub(in crate::case) struct RadialDescription {
    pub rings: Rings,
    pub outer_radius: f64,
    /// Stretches the rings into ellipses, unless it is 1.
    pub aspect: f64,
    /// Whether cells fill the well.
    pub has_wellbore: bool,
    /// The heights of the surfaces of the layers. Empty in 2D.
    pub levels: Vec<f64>,
}

/// A spherical shell.
pub(in crate::case) struct ShellDescription {
    pub grid: ShellGrid,
    /// Roughly the number of cells in each layer.
    pub cells: usize,
    /// The radii of the surfaces of the layers.
    pub radii: Vec<f64>,
}

impl GridLines {
    /// The number of cells along each axis that the mesh spans.
    pub fn counts(&self) -> Vec<usize> {
        match self {
            Self::Spaced { counts, .. } => counts.clone(),
            Self::Listed(edges) => edges.iter().map(|edges| edges.len() - 1).collect(),
        }
    }
}

/// Checks that coordinates ascend, and by enough to bound cells.
pub(in crate::case) fn check_ascending(edges: &[f64]) -> Result<(), String> {
    let extent = edges.iter().fold(0.0, |extent, edge| edge.abs().max(extent));
    if edges.len() > 1 && edges.windows(2).all(|pair| pair[1] - pair[0] > MIN_RELATIVE_THICKNESS * extent) {
        return Ok(());
    }
    Err(format!(
        "there must be two edges or more, each beyond the last by over {MIN_RELATIVE_THICKNESS:e} of the largest coordinate"
    ))
}
