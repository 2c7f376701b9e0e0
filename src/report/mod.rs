//! Results as HTML pages and as files for other programs.

mod chart;
mod html;

pub(crate) use chart::{Chart, Mark, Scale};
pub(crate) use html::Page;
