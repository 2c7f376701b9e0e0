//! Visits every molecule of a space once.
