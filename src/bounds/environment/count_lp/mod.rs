//! The exact LP over counts, once few environments are left.

mod balance;
mod cuts;
mod deepening;
mod environments;
mod pricing;
mod realise;

pub use balance::Balance;
pub use cuts::{Census, Remedy, can_be_simple};
pub use deepening::{Deepening, Way};
pub use environments::{Environment, Lister};
pub use pricing::Pass;
pub use realise::Pairing;
