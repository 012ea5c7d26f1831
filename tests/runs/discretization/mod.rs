//! The discretisations in space, each alone and compared with the others.

mod comparison;
mod fem;
mod mpfa;
mod robin;
