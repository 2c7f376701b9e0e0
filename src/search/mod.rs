//! The parallel branch-and-bound.
