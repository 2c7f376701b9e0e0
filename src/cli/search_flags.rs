//! The search flags that several commands share.
