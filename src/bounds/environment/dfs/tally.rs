//! The terms of the third convolution that a partial molecule has fixed.
//!
//! Prices cover each term on its own, by the [split](Split). Known terms of one atom count as their
//! sum instead, and at their exact value once all are known.

use crate::bounds::environment::groups::{Embedding, Site};
use crate::bounds::environment::kernels::{add_scaled, larger, sum_over};
use crate::bounds::environment::prices::{Receiver, Split};
use crate::molecule::BondType;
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
    /// By entry, then stage and neuron: the sum of its shifted terms, and of their later shifts.
    sums: Vec<f64>,
    /// By site.
    latest: [usize; MAX_ATOMS],
    state: Vec<f64>,
    /// That of the stacked weights and the sender's state.
    product: Vec<f64>,
    /// Its last message, and the bond that this is for.
    message: (Vec<f64>, Option<BondType>),
    scratch: [Vec<f64>; 2],
}

impl<'a> Tally<'a> {
    pub fn new(embedding: &'a Embedding<'a>, split: &'a Split, direction: &'a [f64]) -> Self {
        Self {
            embedding,
            split,
            direction,
            entries: vec![Entry::default()],
            sums: vec![0.0; embedding.third().neurons()],
            latest: [0; _],
            state: Vec::new(),
            product: vec![0.0; embedding.third().stacked.outputs()],
            message: (Vec::new(), None),
            scratch: Default::default(),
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
        let (embedding, Site { group, neighbours }) = (self.embedding, &sites[sender]);
        let factors = embedding.network.convolutions[2].aggregation;
        let degree = |site: usize| embedding.groups[sites[site].group].centre.degree();
        let around = neighbours.iter().map(|&other| sites[other].group);
        embedding.second_state(*group, around, &mut self.state);
        self.product.fill(0.0);
        embedding.third().stacked.add_product(&self.state, &mut self.product);
        self.message.1 = None;

        let (send, own) = (factors.send(degree(sender)), &embedding.groups[*group]);
        let mut added = self.receive((sites, sender), 0, factors.own(degree(sender)));
        for (index, &other) in neighbours.iter().enumerate() {
            let arm = sites[other].neighbours.iter().take_while(|&&to| to != sender).count();
            self.address(|| own.bond_on_arm(index));
            added += self.receive((sites, other), 1 + arm, send * factors.receive(degree(other)));
        }
        for (&end, term) in own.ends.iter().zip(&embedding.end_terms[*group]) {
            self.address(|| own.bond_to_end(end));
            added += self.value_of_end(term, send * factors.receive(1));
        }
        added
    }

    /// Makes the message the one along this bond.
    #[inline(always)]
    fn address(&mut self, bond: impl FnOnce() -> BondType) {
        let (third, (message, along)) = (self.embedding.third(), &mut self.message);
        let bond = if third.by_bond.is_empty() { BondType::SINGLE } else { bond() };
        if along.replace(bond) != Some(bond) {
            let alike = &self.product[..third.stages[0].width];
            message.clear();
            match third.by_bond.get(&bond) {
                Some(layers) => {
                    message.extend_from_slice(&self.state);
                    layers.apply(message);
                    add_scaled(message, 1.0, alike);
                }
                None => message.extend_from_slice(alike),
            }
        }
    }

    /// It has this own term, and receives a factor times the message.
    #[inline(always)]
    fn value_of_end(&mut self, own: &[f64], factor: f64) -> f64 {
        let (third, [input, scratch]) = (self.embedding.third(), &mut self.scratch);
        if !third.is_layered {
            let rows = [self.direction, &self.message.0, own];
            return sum_over(rows, |[weight, sent, own]| weight * larger(factor * sent + own, 0.0));
        }
        input.clear();
        input.extend(own.iter().zip(&self.message.0).map(|(own, sent)| own + factor * sent));
        third.stages.iter().filter_map(|stage| stage.layer).for_each(|it| input.extend(&it.bias));
        third.value(self.direction, (input, None), scratch)
    }

    /// The term is a factor times the sender's own product if it is the first, and else times the
    /// message. Returns what it adds.
    #[inline(always)]
    fn receive(&mut self, (sites, site): (&[Site], usize), term: usize, factor: f64) -> f64 {
        let Receiver { shifts, slopes, transfers } = self.split.at(sites[site].group);
        let (third, previous, width) = (self.embedding.third(), self.latest[site], slopes.len());
        let (before, inputs) = (self.entries[previous], third.stages[0].width);
        let end = (self.entries.len() + 1) * width;
        if self.sums.len() < end {
            self.sums.resize(end, 0.0);
        }
        let (earlier, sum) = self.sums[..end].split_at_mut(end - width);
        for (sum, (earlier, shift)) in
            sum.iter_mut().zip(earlier[previous * width..].iter().zip(&shifts[term]))
        {
            *sum = earlier + shift;
        }
        let own = &self.product[self.product.len() - inputs..];
        add_scaled(sum, factor, if term == 0 { own } else { &self.message.0 });
        let transfers = before.transfers + transfers[term];
        let is_whole = before.terms == sites[site].neighbours.len();
        let value = if third.is_layered {
            third.value(self.direction, (sum, (!is_whole).then_some(slopes)), &mut self.scratch[0])
        } else if is_whole {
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
