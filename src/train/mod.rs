//! Fits a network to measured values.
