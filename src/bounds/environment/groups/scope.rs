//! A domain with the ranges that it leaves each neuron: the bound tightening of this relaxation.

use super::domain::Domain;
use super::embedding::Embedding;
use crate::bounds::environment::kernels::{Rows, larger, vectorized};
use crate::bounds::interval::Interval;
use crate::molecule::MAX_DEGREE;

pub struct Scope {
    pub domain: Domain,
    /// The count of allowed pairs, plus that of members: a measure of progress.
    pub extent: usize,
    /// How many depth-2 environments the pairs allow, if size is no object.
    pub environments: f64,
    /// By neuron, then port: what the port's member sends in the second convolution.
    pub sent: Rows,
    /// By port, then neuron: the least and the most that a partner sends.
    pub least: Rows,
    pub most: Rows,
}

impl Scope {
    pub fn new(domain: Domain, embedding: &Embedding) -> Self {
        let (ports, width) = (domain.ports.len(), embedding.message.width());
        let mut sent = Rows::filled(width, ports, 0.0);
        let mut least = Rows::filled(ports, width, f64::INFINITY);
        let mut most = Rows::filled(ports, width, f64::NEG_INFINITY);
        vectorized(
            #[inline(always)]
            || {
                for port in (0..ports).take_while(|_| width > 0) {
                    for (neuron, &value) in
                        embedding.message[domain.group_at(port)].iter().enumerate()
                    {
                        sent[neuron][port] = value;
                    }
                    for mate in domain.partners(port) {
                        let ranges = least[port].iter_mut().zip(&mut most[port]);
                        for ((least, most), &value) in
                            ranges.zip(&embedding.message[domain.group_at(mate)])
                        {
                            *least = if value < *least { value } else { *least };
                            *most = larger(*most, value);
                        }
                    }
                }
            },
        );
        let fillings = |equal: &[usize]| {
            let partners = domain.partners(equal[0]).count();
            (0..equal.len()).map(|arm| (partners + arm) as f64 / (arm + 1) as f64).product::<f64>()
        };
        let members = domain.members.iter();
        let environments = members
            .map(|member| member.ports.chunk_by(|a, b| a == b).map(fillings).product::<f64>())
            .sum();
        Self {
            extent: domain.allowed_pairs() + domain.members.len(),
            environments,
            domain,
            sent,
            least,
            most,
        }
    }

    /// The range of the member's input to the second convolution.
    pub fn second_input(&self, embedding: &Embedding, member: usize) -> Vec<Interval> {
        let member = &self.domain.members[member];
        let receive = embedding.receive(member.group);
        let mut intervals: Vec<Interval> =
            embedding.base[member.group].iter().map(|&base| Interval::point(base)).collect();
        for &port in &member.ports {
            for ((interval, least), most) in
                intervals.iter_mut().zip(&self.least[port]).zip(&self.most[port])
            {
                *interval = interval.plus(Interval { low: receive * least, high: receive * most });
            }
        }
        intervals
    }

    /// The range of the pooled sum per atom, by intervals alone.
    pub fn per_atom(&self, embedding: &Embedding) -> Vec<Interval> {
        let convolutions = &embedding.network.convolutions;
        let mut hull: Vec<Interval> = Vec::new();
        let mut include = |intervals: Vec<Interval>| {
            hull.resize(intervals.len(), Interval::EMPTY);
            hull.iter_mut().zip(intervals).for_each(|(hull, interval)| *hull = hull.hull(interval));
        };
        let points = |values: &mut dyn Iterator<Item = &f64>| {
            values.map(|&value| Interval::point(value)).collect()
        };
        for (index, member) in self.domain.members.iter().enumerate() {
            let centre = convolutions
                .get(1)
                .map(|second| Interval::activated(second, &self.second_input(embedding, index)));
            if embedding.depth() > 2 {
                include(centre.unwrap_or_default());
                embedding.end_states[member.group]
                    .iter()
                    .for_each(|end| include(points(&mut end.iter())));
            } else {
                let mut total: Vec<Interval> = points(&mut embedding.settled[member.group].iter());
                total
                    .iter_mut()
                    .zip(centre.unwrap_or_default())
                    .for_each(|(total, interval)| *total = total.plus(interval));
                include(
                    total.iter().map(|interval| interval.times(1.0 / member.size as f64)).collect(),
                );
            }
        }
        let states = Vec::from_iter((1..=MAX_DEGREE).map(|degree| (degree, hull.clone())));
        let later = convolutions.iter().skip(2);
        let states = later.fold(states, |states, layer| Interval::convolved(layer, &states));
        Interval::hull_of_boxes(states.into_iter().map(|(_, state)| state)).unwrap_or_default()
    }
}
