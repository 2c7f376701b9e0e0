//! The objective flags that several commands share.
