//! Going back in time by the undo logs: the transactions that can be seen, a table before one, and its reversal.

mod before;
mod left_out;
mod reached;
mod reversal;
mod since;
mod trail;
mod transactions;

pub(crate) use before::rewind;
pub(crate) use reversal::{Action, Cell, Reversal, Reverser, Since};
pub(crate) use since::Moment;
pub(crate) use trail::Work;
pub(crate) use transactions::{Listing, Seen};
