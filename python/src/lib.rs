//! The compiled part of the Python package. `molbranch/_native.pyi` states its types.

mod commands;
mod error;
mod job;
mod network;
mod rule;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::commands::{
        Comparison, Fit, Solution, compare, fit, keywords, main, molecules, solve,
    };
    #[pymodule_export]
    use crate::job::{Job, Progress, Step};
    #[pymodule_export]
    use crate::network::Network;
    #[pymodule_export]
    use crate::rule::{Candidate, History, Node};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
