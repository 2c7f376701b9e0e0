//! From multipliers to a price on each group and bond.

mod focus;
mod merits;
mod ranked;
mod separable;
mod shares;
mod split;
mod table;
mod tail;
mod typical;

pub use focus::Focus;
pub use merits::{Merits, Ranking};
pub use ranked::can_be_ranked;
pub use shares::Shares;
pub use split::{Receiver, Split};
pub use table::{Local, Prices};
pub use tail::has_hidden_layers;
pub use typical::chances;
