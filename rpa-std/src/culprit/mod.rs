//! Looks inside the commits that a search blames: what each changes, and which hunks are guilty.

mod files;
mod narrow;
mod result;
mod summary;
mod task;
mod undoing;

pub use narrow::{Narrower, require_narrowable};
pub use result::add_stored;
pub use summary::{name, summarise};
