//! The motion that -O2 adds to the chosen algorithm, on SSA form.
//!
//! The published algorithms never lengthen a path. These three take that risk where a guess at
//! block frequencies says that it pays, and mind the number of registers.

mod hoist;
mod places;
mod promote;
mod sink;

pub use hoist::hoist;
pub use places::Apart;
pub use promote::promote;
pub use sink::sink;
