//! Results as text, JSON, CSV, SDF and HTML.
