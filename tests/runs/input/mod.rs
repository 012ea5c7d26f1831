//! What a case can read or generate: meshes, material fields, time series and initial states.

mod axisymmetric_meshes;
mod file_reading;
mod initial_states;
mod material_fields;
mod mesh_generators;
mod time_series;
