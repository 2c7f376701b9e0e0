//! Results as HTML pages and as files for other programs.

mod chart;
mod comparison;
mod fit;
mod html;
mod layout;
mod listing;
mod picture;
mod point;
mod solution;
mod study;

pub(crate) use chart::{Chart, Mark, Scale};
pub use comparison::{comparison_csv, comparison_page};
pub(crate) use html::Page;
pub use listing::Listing;
use listing::csv;
pub use solution::{solution_fragment, solution_page};
pub(crate) use study::{study_json, study_text};

use crate::network::Output;

/// A value with its unit, to about a thousandth of the output's spread.
fn quantity(value: f64, output: &Output) -> String {
    let decimals = (2.0 - output.std.log10().floor()).max(0.0) as usize;
    let number = if decimals > 8 { format!("{value:.3e}") } else { format!("{value:.decimals$}") };
    output.unit.iter().fold(number, |number, unit| format!("{number} {unit}"))
}

/// A heading such as `boiling_point (K)`.
fn titled(name: &str, unit: Option<&str>) -> String {
    unit.map_or_else(|| name.to_owned(), |unit| format!("{name} ({unit})"))
}
