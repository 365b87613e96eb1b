//! What the commands work out. A job returns data and prints nothing.
//!
//! Uses `catalog` and the layers below it.

pub(crate) mod atlas;
pub(crate) mod carve;
pub(crate) mod check;
pub(crate) mod flashback;
pub(crate) mod guess;
pub(crate) mod history;
pub(crate) mod indexes;
pub(crate) mod inventory;
pub(crate) mod logs;
pub(crate) mod plan;
pub(crate) mod recover;
pub(crate) mod rows;
