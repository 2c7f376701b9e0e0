//! Stable sorts that cost little to compile.
//!
//! The standard ones take about 10 kB of code for each type and comparison, which adds up to a
//! tenth of the build. They are kept for long lists in hot loops.

use std::cmp::Ordering;

/// Up to this length, insertion is as quick as anything.
const SHORT: usize = 16;

pub(crate) trait Order<T> {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    fn order_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.order_by(|a, b| key(a).cmp(&key(b)));
    }

    fn order(&mut self)
    where
        T: Ord,
    {
        self.order_by(T::cmp);
    }
}

impl<T> Order<T> for [T] {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        if self.len() > SHORT {
            let swaps = swaps(self.len(), &|a, b| compare(&self[a], &self[b]));
            return swaps.into_iter().enumerate().for_each(|(a, b)| self.swap(a, b));
        }
        for mut place in 1..self.len() {
            while place > 0 && compare(&self[place], &self[place - 1]).is_lt() {
                self.swap(place, place - 1);
                place -= 1;
            }
        }
    }
}

/// For each place in turn, the place to swap it with.
#[inline(never)]
fn swaps(length: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut sorted = Vec::from_iter(0..length);
    let (mut places, mut items) = (sorted.clone(), sorted.clone());
    sorted.sort_by(|&a, &b| compare(a, b));
    let swap = |(place, item): (usize, usize)| {
        let (from, displaced) = (places[item], items[place]);
        (places[displaced], items[from]) = (from, displaced);
        from
    };
    sorted.into_iter().enumerate().map(swap).collect()
}

#[cfg(test)]
#[test]
fn it_agrees_with_the_standard_stable_sort() {
    use rand::Rng;

    let rng = &mut crate::testing::rng(0);
    for length in 0..100 {
        let mut items = Vec::from_iter((0..length).map(|place| (rng.random_range(0..9), place)));
        let mut expected = items.clone();
        expected.sort_by_key(|item| item.0);
        items.order_by_key(|item| item.0);
        assert_eq!(items, expected);
    }
}
