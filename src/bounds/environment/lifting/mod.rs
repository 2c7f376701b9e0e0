//! Sharper prices from depth-2 environments.

pub mod appraisal;
pub mod centre;
pub mod lifter;
pub mod lines;
pub mod room;
pub mod slack;
pub mod third;
