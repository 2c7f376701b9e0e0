//! The name of one share of a problem.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

const MOST_PARTS: usize = 4096;

/// One of several disjoint shares of a problem. Written `I/N`, with `I` counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub(super) index: usize,
    pub(super) count: usize,
}

impl Part {
    /// Part `index` of `count`.
    pub fn new(index: usize, count: usize) -> Result<Self> {
        if !(1..=MOST_PARTS).contains(&count) {
            Err(Error::input(format!("the number of parts must be from 1 to {MOST_PARTS}")))
        } else if index >= count {
            Err(Error::input(format!("parts count from 0, so the last is {}/{count}", count - 1)))
        } else {
            Ok(Self { index, count })
        }
    }
}

impl FromStr for Part {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers = text.split_once('/').and_then(|(i, n)| i.parse().ok().zip(n.parse().ok()));
        let (index, count) =
            numbers.ok_or_else(|| Error::input("write a part as I/N, like 0/8"))?;
        Self::new(index, count)
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
