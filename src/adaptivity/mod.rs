//! The model `auto`: an estimate of the error that Richards makes, and the choice of models from it.

pub(crate) mod model_error;
pub(crate) mod model_selection;
