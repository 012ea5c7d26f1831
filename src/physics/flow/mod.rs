//! Flow at one point: the models and their linearisations, boundary laws, roots, wells, and the parts of storage and
//! mobility.

pub(super) mod boundary;
pub(super) mod compression;
pub(super) mod face_mobility;
pub(super) mod hysteresis;
pub(super) mod limiter;
pub(crate) mod linearization;
pub(super) mod models;
pub(super) mod roots;
pub(crate) mod tp_r;
pub(super) mod well;
mod well_flux;
