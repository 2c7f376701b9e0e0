//! The integration tests, in one binary, since each binary takes long to link.

#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
pub mod common;

mod cards;
mod checkpoint;
mod ga;
mod optima;
mod predict;
mod released_api;
mod released_files;
mod reports;
mod research;
#[cfg(unix)]
mod signals;
mod solve;
mod space;
mod study;
mod train;
