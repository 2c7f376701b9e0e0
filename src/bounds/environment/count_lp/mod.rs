//! The exact LP over counts, once few environments are left.

pub mod cuts;
pub mod environments;
pub mod realise;
