//! Model adaptivity, the model `auto`: an estimate of the error of Richards' equation, and the choice of models from
//! it.

mod model_error;
pub(crate) mod model_selection;
