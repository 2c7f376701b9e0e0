//! The library's errors as Python's own kinds.

use molbranch::Error;
use pyo3::PyErr;
use pyo3::exceptions::{PyFileNotFoundError, PyRuntimeError, PyValueError};

pub fn to_python(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::File { path, .. } if !path.exists() && is_about_absence(&message) => {
            PyFileNotFoundError::new_err(message)
        }
        Error::Internal(_) => PyRuntimeError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

/// A file that is yet to be written can be refused for its name too.
fn is_about_absence(message: &str) -> bool {
    ["(os error 2)", "(os error 3)", "does not exist"].iter().any(|sign| message.contains(sign))
}
