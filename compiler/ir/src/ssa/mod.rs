//! Into and out of static single assignment form.

mod construct;
mod definitions;
mod destruct;
mod prune;

pub use construct::{construct, repair};
pub use definitions::Definitions;
pub use destruct::destruct;
pub use prune::prune_parameters;
