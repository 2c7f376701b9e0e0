//! The numbers in a connection table's lines.

use std::ops::Range;
use std::str::FromStr;

use crate::files::excerpt;

pub(super) type Outcome<T = ()> = Result<T, String>;

/// A V2000 field. One that is blank, or past the end of the line, is zero.
pub(super) fn column<T: FromStr + Default>(line: &str, place: Range<usize>) -> Outcome<T> {
    match line.get(place.start.min(line.len())..place.end.min(line.len())).map(str::trim) {
        Some("") => Ok(T::default()),
        field => field.and_then(|field| field.parse().ok()).ok_or_else(|| misaligned(line)),
    }
}

pub(super) fn number<T: FromStr>(word: &str) -> Outcome<T> {
    word.parse().map_err(|_| format!("`{}` in the record is not a valid number", excerpt(word)))
}

pub(super) fn misaligned(line: &str) -> String {
    format!("`{}` does not fit the columns of a V2000 record", excerpt(line.trim()))
}
