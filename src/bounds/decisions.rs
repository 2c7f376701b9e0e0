//! The decisions that define open nodes, as a list of numbers for a checkpoint.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use super::interval::Interval;

/// An open node, after its bound.
pub(crate) type Open<N> = (f64, N);

#[derive(Default)]
pub(crate) struct Writer(pub Vec<u64>);

/// Each method gives `None` unless the next numbers are what its namesake of [`Writer`] writes.
pub(crate) struct Reader<'a>(pub &'a [u64]);

impl Writer {
    pub fn word(&mut self, word: u64) {
        self.0.push(word);
    }

    pub fn index(&mut self, index: usize) {
        self.word(index as u64);
    }

    pub fn number(&mut self, number: f64) {
        self.word(number.to_bits());
    }

    pub(super) fn interval(&mut self, interval: Interval) {
        self.0.extend([interval.low, interval.high].map(f64::to_bits));
    }

    pub fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.index(items.len());
        items.iter().for_each(|item| write(self, item));
    }

    pub fn bits(&mut self, bits: &[bool]) {
        let word = |bits: &[bool]| bits.iter().rfold(0, |word, &bit| word << 1 | u64::from(bit));
        self.0.extend(bits.chunks(64).map(word));
    }

    /// Ties the numbers to a table that they refer to, which another version may order differently.
    pub fn seal(&mut self, table: impl Hash) {
        self.word(FxBuildHasher.hash_one(table));
    }
}

impl Reader<'_> {
    pub fn word(&mut self) -> Option<u64> {
        self.0.split_off_first().copied()
    }

    pub fn index(&mut self, below: usize) -> Option<usize> {
        usize::try_from(self.word()?).ok().filter(|&index| index < below)
    }

    pub fn number(&mut self) -> Option<f64> {
        self.word().map(f64::from_bits).filter(|number| !number.is_nan())
    }

    pub(super) fn interval(&mut self) -> Option<Interval> {
        Some(Interval { low: self.number()?, high: self.number()? })
    }

    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        for _ in 0..self.index(self.0.len())? {
            items.push(read(self)?);
        }
        Some(items)
    }

    pub fn bits(&mut self, count: usize) -> Option<Vec<bool>> {
        let words = self.0.split_off(..count.div_ceil(64))?;
        Some((0..count).map(|bit| words[bit / 64] >> (bit % 64) & 1 == 1).collect())
    }

    pub fn seal(&mut self, table: impl Hash) -> Option<()> {
        (self.word()? == FxBuildHasher.hash_one(table)).then_some(())
    }
}
