//! The exact LP over counts, once few environments are left.

mod cuts;
mod environments;
mod realise;

pub use cuts::{Census, Remedy, can_be_simple};
pub use environments::{Balance, Environment, Lister};
pub use realise::Pairing;
