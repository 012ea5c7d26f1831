//! Cases: what is to be simulated, as a typed value and as a TOML file.
//!
//! These modules know no TOML, and suffice to build a case in code:
//!
//! | module | job |
//! |---|---|
//! | [`typed`] | [`Setup`], the typed case in SI |
//! | [`defaults`] | the numerical policy and the customary values that settle what a case leaves open |
//! | [`mesh`] | the description of a mesh, and how the mesh is loaded or generated from it |
//! | [`csv`] | time series and other numbers from CSV files |
//!
//! These turn a case file into a [`Setup`]:
//!
//! | module | job |
//! |---|---|
//! | [`toml`] | [`Case`], the document; typed access to its values; the list of keys and the JSON Schema |
//! | [`read`] | a reader for each table, called in turn by [`Setup::read`] |
//! | [`checks`] | combinations that are refused, and warnings about what is probably not meant |

mod calendar;
mod checks;
mod csv;
mod defaults;
mod dimensions;
mod mesh;
mod read;
#[cfg(test)]
mod tests;
mod toml;
mod typed;

pub(crate) use mesh::MeshInput;
pub use toml::Case;
pub(crate) use toml::schema;
pub(crate) use typed::{OutputSettings, Probe, SettableValue, Setup};
