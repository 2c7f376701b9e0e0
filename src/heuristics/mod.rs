//! Searches that find good molecules quickly and prove nothing.
