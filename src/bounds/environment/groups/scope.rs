//! A domain with the ranges that it leaves each neuron: the bound tightening of this relaxation.

use std::sync::Arc;

use super::domain::Domain;
use super::embedding::Embedding;
use crate::bounds::environment::kernels::{add_scaled, dot, larger};
use crate::bounds::environment::rows::Rows;
use crate::bounds::interval::Interval;
use crate::molecule::MAX_DEGREE;
use crate::simd::vectorized;

pub struct Scope {
    pub domain: Arc<Domain>,
    /// The count of allowed pairs, plus that of members: a measure of progress.
    pub extent: usize,
    /// How many depth-2 environments the pairs allow, if size is no object.
    pub environments: f64,
    /// By neuron, then port: what the port's member sends in the second convolution.
    pub sent: Rows,
    /// By port, then neuron: the least and the most that a partner sends.
    pub least: Rows,
    pub most: Rows,
    /// By member, then neuron: the range of its input to the second convolution.
    pub lowest: Rows,
    pub highest: Rows,
    /// The range per atom of each entry of the pooled sum, and of each product of the head's
    /// first layer with it.
    pub per_atom: Vec<Interval>,
    pub products_per_atom: Vec<Interval>,
}

impl Scope {
    pub fn new(domain: Arc<Domain>, embedding: &Embedding) -> Self {
        let (ports, width) = (domain.ports.len(), embedding.base.width());
        let mut scope = Self {
            extent: domain.allowed_pairs() + domain.members.len(),
            environments: domain.environments(),
            sent: Rows::filled(width, ports, 0.0),
            least: Rows::filled(ports, width, f64::INFINITY),
            most: Rows::filled(ports, width, f64::NEG_INFINITY),
            lowest: Rows::filled(domain.members.len(), width, 0.0),
            highest: Rows::filled(domain.members.len(), width, 0.0),
            per_atom: Vec::new(),
            products_per_atom: Vec::new(),
            domain,
        };
        vectorized(
            #[inline(always)]
            || {
                if width > 0 {
                    scope.bound_messages(embedding);
                }
                scope.bound_shares(embedding);
            },
        );
        scope
    }

    #[inline(always)]
    fn bound_messages(&mut self, embedding: &Embedding) {
        let Self { domain, sent, least, most, .. } = self;
        for port in 0..domain.ports.len() {
            for (neuron, &value) in embedding.sent(domain, port).iter().enumerate() {
                sent[neuron][port] = value;
            }
            // Ports with the same partners are adjacent, and until pairs are dropped they are many.
            if port > 0 && domain.have_same_partners(port - 1, port) {
                least.repeat_row(port - 1);
                most.repeat_row(port - 1);
                continue;
            }
            let (least, most) = (&mut least[port], &mut most[port]);
            for mate in domain.partners(port) {
                let message = embedding.sent(domain, mate);
                for ((least, most), &value) in least.iter_mut().zip(most.iter_mut()).zip(message) {
                    *least = if value < *least { value } else { *least };
                    *most = larger(*most, value);
                }
            }
        }
        for (index, member) in domain.members.iter().enumerate() {
            for (inputs, messages) in [(&mut self.lowest, &*least), (&mut self.highest, &*most)] {
                inputs[index].copy_from_slice(&embedding.base[member.group]);
                for &port in &member.ports {
                    add_scaled(
                        &mut inputs[index],
                        embedding.receive(member.group),
                        &messages[port],
                    );
                }
            }
        }
    }

    /// The range of the member's input to the second convolution.
    pub fn second_input(&self, member: usize) -> Vec<Interval> {
        let ends = self.lowest[member].iter().zip(&self.highest[member]);
        ends.map(|(&low, &high)| Interval { low, high }).collect()
    }

    #[inline(always)]
    fn bound_shares(&mut self, embedding: &Embedding) {
        if embedding.depth() > 2 {
            self.per_atom = self.deep_states(embedding);
            return;
        }
        let second = embedding.network.convolutions.get(1);
        let weights = embedding.network.head.first().map(|layer| &layer.weight);
        let rows = weights.into_iter().flat_map(|weights| weights.rows());
        let rows = Vec::from_iter(rows.map(|row| [row.to_vec(), row.abs().to_vec()]));
        let width = embedding.pooled_width();
        let (mut middle, mut spread) = (vec![0.0; width], vec![0.0; width]);
        self.per_atom = vec![Interval::EMPTY; width];
        self.products_per_atom = vec![Interval::EMPTY; rows.len()];
        for (index, member) in self.domain.members.iter().enumerate() {
            let centre = second.map_or_else(
                || vec![Interval::point(0.0); width],
                |second| {
                    let state = Interval::activated(second, &self.second_input(index));
                    embedding.steps.weigh_ranges(state, embedding.factors[member.group])
                },
            );
            for (entry, (centre, &settled)) in
                centre.into_iter().zip(&embedding.settled[member.group]).enumerate()
            {
                let share = centre.plus(Interval::point(settled)).times(1.0 / member.size as f64);
                self.per_atom[entry] = self.per_atom[entry].hull(share);
                (middle[entry], spread[entry]) =
                    (0.5 * (share.low + share.high), 0.5 * share.width());
            }
            for (range, [row, magnitudes]) in self.products_per_atom.iter_mut().zip(&rows) {
                let (middle, spread) = (dot(row, &middle), dot(magnitudes, &spread));
                *range = range.hull(Interval { low: middle - spread, high: middle + spread });
            }
        }
    }

    /// The range of any atom's last state.
    fn deep_states(&self, embedding: &Embedding) -> Vec<Interval> {
        let convolutions = &embedding.network.convolutions;
        let seconds = self.domain.members.iter().enumerate().flat_map(|(index, member)| {
            let centre = Interval::activated(&convolutions[1], &self.second_input(index));
            embedding.end_states[member.group].iter().map(Interval::points).chain([centre])
        });
        let hull = Interval::hull_of_boxes(seconds).unwrap_or_default();
        let states = Vec::from_iter((1..=MAX_DEGREE).map(|degree| (degree, hull.clone())));
        let states = convolutions[2..]
            .iter()
            .fold(states, |states, layer| Interval::convolved(layer, &states));
        Interval::hull_of_boxes(states.into_iter().map(|(_, state)| state)).unwrap_or_default()
    }
}
