//! The TOML of a case: the document and changes to it, typed access to its values, and the list of its keys.

mod difference;
mod document;
mod edit;
mod keys;
mod node;
mod schema;
mod syntax;
mod table;
#[cfg(test)]
mod tests;

pub use document::Case;
pub(super) use edit::alternatives;
pub(super) use node::{Node, bare_number};
pub(crate) use schema::schema;
pub(super) use table::Table;
