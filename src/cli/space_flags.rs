//! The space flags that several commands share.
