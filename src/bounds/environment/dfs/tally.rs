//! The terms of the third convolution that a partial molecule has fixed.
//!
//! Prices cover each term on its own, by the [split](Split). Known terms of one atom count as their
//! sum instead, and at their exact value once all are known.

use crate::bounds::environment::groups::{Embedding, Site};
use crate::bounds::environment::kernels::{NONE, floored_sum, larger, sum_over};
use crate::bounds::environment::prices::{Receiver, Split};
use crate::space::MAX_ATOMS;

/// What one site has received so far.
#[derive(Clone, Copy, Default)]
struct Entry {
    site: usize,
    /// The site's entry before this one.
    previous: usize,
    terms: usize,
    transfers: f64,
    /// Bounds what those terms add along the direction.
    value: f64,
}

#[derive(Clone)]
pub struct Tally<'a> {
    embedding: &'a Embedding<'a>,
    split: &'a Split,
    direction: &'a [f64],
    /// A stack, whose first entry stands for a site that has received nothing.
    entries: Vec<Entry>,
    /// By entry, then neuron: the sum of its shifted terms.
    sums: Vec<f64>,
    /// By site.
    latest: [usize; MAX_ATOMS],
    state: Vec<f64>,
    columns: Vec<(usize, f64, f64)>,
    product: Vec<f64>,
}

impl<'a> Tally<'a> {
    pub fn new(embedding: &'a Embedding<'a>, split: &'a Split, direction: &'a [f64]) -> Self {
        Self {
            embedding,
            split,
            direction,
            entries: vec![Entry::default()],
            sums: vec![0.0; direction.len()],
            latest: [0; _],
            state: Vec::new(),
            columns: Vec::new(),
            product: vec![0.0; embedding.third_columns.width()],
        }
    }

    /// How many terms have been received.
    #[inline(always)]
    pub fn terms(&self) -> usize {
        self.entries.len() - 1
    }

    /// Takes back all but so many.
    #[inline(always)]
    pub fn truncate(&mut self, terms: usize) {
        for entry in self.entries.drain(terms + 1..).rev() {
            self.latest[entry.site] = entry.previous;
        }
    }

    /// Sends the terms of a site whose neighbours are all placed, and returns what they add.
    #[inline(always)]
    pub fn send(&mut self, sites: &[Site], sender: usize) -> f64 {
        let (embedding, width) = (self.embedding, self.direction.len());
        let (Site { group, neighbours }, factors) =
            (&sites[sender], embedding.network.convolutions[2].aggregation);
        let degree = |site: usize| embedding.groups[sites[site].group].centre.degree();
        self.multiply(*group, neighbours.iter().map(|&other| sites[other].group));

        let (send, own) = (factors.send(degree(sender)), self.product.len() - width);
        let mut added = self.receive((sites, sender), 0, (own, factors.own(degree(sender))));
        for &other in neighbours {
            let arm = sites[other].neighbours.iter().take_while(|&&to| to != sender).count();
            added +=
                self.receive((sites, other), 1 + arm, (0, send * factors.receive(degree(other))));
        }
        let to_end = send * factors.receive(1);
        for end in &embedding.end_terms[*group] {
            let rows = [self.direction, &self.product[..width], end];
            added +=
                sum_over(rows, |[weight, sent, own]| weight * larger(to_end * sent + own, 0.0));
        }
        added
    }

    /// The third convolution's matrices times the state of an environment's centre.
    #[inline(always)]
    fn multiply(&mut self, group: usize, neighbours: impl Iterator<Item = usize>) {
        let matrix = &self.embedding.third_columns;
        self.embedding.second_state(group, neighbours, &mut self.state);
        self.columns.clear();
        let active = self.state.iter().enumerate().filter(|(_, value)| **value != 0.0);
        self.columns.extend(active.map(|(neuron, &value)| (neuron * matrix.width(), value, NONE)));
        self.product.fill(0.0);
        floored_sum(&mut self.product, matrix.all(), &self.columns);
    }

    /// The term is a factor times the product from some place on. Returns what it adds.
    #[inline(always)]
    fn receive(
        &mut self,
        (sites, site): (&[Site], usize),
        term: usize,
        (first, factor): (usize, f64),
    ) -> f64 {
        let Receiver { shifts, slopes, transfers } = self.split.at(sites[site].group);
        let (previous, width) = (self.latest[site], self.direction.len());
        let before = self.entries[previous];
        let end = (self.entries.len() + 1) * width;
        if self.sums.len() < end {
            self.sums.resize(end, 0.0);
        }
        let (earlier, sum) = self.sums[..end].split_at_mut(end - width);
        let (earlier, product) = (&earlier[previous * width..], &self.product[first..]);
        for (sum, ((earlier, product), shift)) in
            sum.iter_mut().zip(earlier.iter().zip(product).zip(&shifts[term]))
        {
            *sum = earlier + factor * product + shift;
        }
        let transfers = before.transfers + transfers[term];
        let value = if before.terms == sites[site].neighbours.len() {
            sum_over([self.direction, sum], |[weight, input]| weight * larger(input, 0.0))
        } else {
            let bound = |[weight, input, slope]: [f64; 3]| {
                let gain = larger(weight, 0.0);
                gain * larger(input, 0.0) + (weight - gain) * slope * input
            };
            transfers + sum_over([self.direction, sum, slopes], bound)
        };
        self.latest[site] = self.entries.len();
        self.entries.push(Entry { site, previous, terms: before.terms + 1, transfers, value });
        value - before.value
    }
}
