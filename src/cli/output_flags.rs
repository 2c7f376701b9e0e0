//! The output flags that several commands share.
