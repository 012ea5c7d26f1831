//! A parameter of a material that may vary in space: a formula, or one value for each cell.

use std::path::PathBuf;

use crate::base::expression::Quantity;
use crate::material::RandomField;

#[derive(Clone, Debug)]
pub(crate) enum Property {
    Formula(Quantity),
    ByCell(CellValues),
}

#[derive(Clone, Debug)]
pub(crate) struct CellValues {
    /// Where the case gives the property, for messages.
    pub place: String,
    /// What the case says there, for messages.
    pub text: String,
    pub origin: CellValueSource,
    /// The factor that converts the values of the origin into SI.
    pub scale: f64,
    /// The value of each cell in SI, by its index on this rank. Empty until the mesh has been partitioned.
    pub values: Vec<f64>,
    /// The least and the greatest value in the cells of the material, over all ranks.
    pub range: [f64; 2],
}

/// Where the values of the cells come from.
#[derive(Clone, Debug)]
pub(crate) enum CellValueSource {
    Hdf5 {
        path: PathBuf,
        dataset: String,
    },
    /// The `$ElementData` section of this name in the Gmsh file.
    MeshData(String),
    /// The log-normal random field `exp(sigma × field)`.
    LogNormal {
        field: RandomField,
        sigma: f64,
    },
}

impl Property {
    pub fn is_constant(&self) -> bool {
        matches!(self, Self::Formula(quantity) if quantity.is_constant())
    }
}
