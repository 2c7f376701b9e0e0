//! From prices to a bound.

mod best_tree;
mod budget;
mod chart;
mod circulation;
mod counters;
mod dual_bound;
mod filling;
mod junctions;
mod levelling;
mod loose_arms;
mod marginals;
mod seat_prices;
mod seating;
mod tariff;
mod traceback;
mod unfolding;

pub use best_tree::Tree;
pub use chart::{Chart, Terms};
pub use circulation::best_mixture;
pub use dual_bound::DualBound;
pub use loose_arms::{Aim, LooseArms, nearest_valid, price_loose_arms};
pub use marginals::Subtrees;
pub use seat_prices::SeatPricer;
pub use tariff::Tariff;
pub use unfolding::{Placed, Production, Unfolding};
