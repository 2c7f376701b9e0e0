//! From multipliers to a price on each group and bond.

mod focus;
mod merits;
mod ranked;
mod separable;
mod table;
mod tail;

pub use focus::{Focus, MEMORY};
pub use merits::{Merits, Ranking};
pub use ranked::can_be_ranked;
pub use table::{Local, Prices};
pub use tail::has_hidden_layers;
