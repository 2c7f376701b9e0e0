//! Tables of numbers, whose memory is used again.

use std::cell::RefCell;

use super::kernels::OVERHANG;

/// The system takes longer to map a large table than a chart takes to fill it. So each thread
/// keeps a few, of this many numbers or more, until it ends.
const LARGE: usize = 1 << 14;
const KEPT: usize = 8;

thread_local! {
    static SPARE: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) };
}

fn filled(value: f64, length: usize) -> Vec<f64> {
    let fits =
        |spare: &Vec<f64>| length >= LARGE && (length..2 * length).contains(&spare.capacity());
    let spare =
        SPARE.with_borrow_mut(|spare| spare.iter().position(fits).map(|place| spare.remove(place)));
    let mut values = spare.unwrap_or_default();
    values.clear();
    values.resize(length, value);
    values
}

impl Drop for Rows {
    fn drop(&mut self) {
        if self.values.capacity() >= LARGE {
            // A thread that is ending has nowhere to keep it.
            let _ = SPARE.try_with(|spare| {
                let mut spare = spare.borrow_mut();
                let oldest = spare.len().saturating_sub(KEPT - 1);
                spare.drain(..oldest);
                spare.push(std::mem::take(&mut self.values));
            });
        }
    }
}

/// Equal rows in one allocation.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    width: usize,
    values: Vec<f64>,
}

impl Rows {
    pub fn filled(rows: usize, width: usize, value: f64) -> Self {
        Self { width, values: filled(value, rows * width + OVERHANG) }
    }

    #[inline(always)]
    pub fn all_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// Row after row, and then an overhang if it was [`Self::filled`].
    #[inline(always)]
    pub fn all(&self) -> &[f64] {
        &self.values
    }

    #[inline(always)]
    pub fn width(&self) -> usize {
        self.width
    }

    /// Copies a row over the next.
    pub fn repeat_row(&mut self, row: usize) {
        self.values.copy_within(row * self.width..(row + 1) * self.width, (row + 1) * self.width);
    }

    pub fn push<'a>(&mut self, row: impl IntoIterator<Item = &'a f64>) {
        let start = self.values.len();
        self.values.extend(row);
        self.width = self.values.len() - start;
    }
}

impl std::ops::Index<usize> for Rows {
    type Output = [f64];

    #[inline(always)]
    fn index(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }
}

impl std::ops::IndexMut<usize> for Rows {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.width..][..self.width]
    }
}
