//! A number of a material that may differ from cell to cell.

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
    /// Where the case gives it and what it says, for messages.
    pub place: String,
    pub text: String,
    pub origin: Origin,
    /// Turns what the origin has into SI.
    pub scale: f64,
    /// In SI, by the number that a cell has on this rank. Empty until the mesh has been cut.
    pub values: Vec<f64>,
    /// The least and the greatest in the cells of its material, on all ranks.
    pub range: [f64; 2],
}

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Hdf5 {
        path: PathBuf,
        dataset: String,
    },
    /// The name of an `$ElementData` section.
    MeshData(String),
    /// `exp(sigma × field)`.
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
