//! The model flags that several commands share.
