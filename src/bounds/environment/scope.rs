//! A domain with the ranges that it leaves each neuron: the bound tightening of this relaxation.

use super::domain::Domain;
use super::embedding::Embedding;
use super::kernels::{Rows, larger, vectorized};
use super::span::Span;
use crate::network::Convolution;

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
    pub fn second_input(&self, embedding: &Embedding, member: usize) -> Vec<Span> {
        let member = &self.domain.members[member];
        let receive = embedding.receive(member.group);
        let mut spans: Vec<Span> =
            embedding.base[member.group].iter().map(|&base| Span::point(base)).collect();
        for &port in &member.ports {
            for ((span, least), most) in
                spans.iter_mut().zip(&self.least[port]).zip(&self.most[port])
            {
                *span = span.plus(Span { low: receive * least, high: receive * most });
            }
        }
        spans
    }

    /// The range of the pooled sum per atom, by intervals alone.
    pub fn per_atom(&self, embedding: &Embedding) -> Vec<Span> {
        let convolutions = &embedding.network.convolutions;
        let mut hull: Vec<Span> = Vec::new();
        let mut include = |spans: Vec<Span>| {
            hull.resize(spans.len(), Span::EMPTY);
            hull.iter_mut().zip(spans).for_each(|(hull, span)| *hull = hull.hull(span));
        };
        let points = |values: &mut dyn Iterator<Item = &f64>| {
            values.map(|&value| Span::point(value)).collect()
        };
        for (index, member) in self.domain.members.iter().enumerate() {
            let centre = convolutions
                .get(1)
                .map(|second| activated(second, &self.second_input(embedding, index)));
            if embedding.depth() > 2 {
                include(centre.unwrap_or_default());
                embedding.end_states[member.group]
                    .iter()
                    .for_each(|end| include(points(&mut end.iter())));
            } else {
                let mut total: Vec<Span> = points(&mut embedding.settled[member.group].iter());
                total
                    .iter_mut()
                    .zip(centre.unwrap_or_default())
                    .for_each(|(total, span)| *total = total.plus(span));
                include(total.iter().map(|span| span.times(1.0 / member.size as f64)).collect());
            }
        }
        convolutions
            .iter()
            .skip(2)
            .fold(hull, |states, convolution| convolved(convolution, &states))
    }
}

fn activated(convolution: &Convolution, input: &[Span]) -> Vec<Span> {
    Span::through(&convolution.after, Span::all_rectified_if(input, convolution.relu))
}

/// The range of any atom's next state, when every atom's state is in `states`.
fn convolved(convolution: &Convolution, states: &[Span]) -> Vec<Span> {
    let degrees = || 1..=crate::molecule::MAX_DEGREE;
    let scale = convolution.aggregation;
    let own = Span::product(&convolution.own, states);
    let sent = Span::product(&convolution.neighbour, states);
    let input = |neuron: usize| {
        let message = degrees()
            .fold(Span::EMPTY, |hull, degree| hull.hull(sent[neuron].times(scale.send(degree))));
        let at = |degree| {
            own[neuron]
                .times(scale.own(degree))
                .plus(message.times(degree as f64 * scale.receive(degree)))
        };
        degrees().map(at).fold(Span::EMPTY, Span::hull).plus(Span::point(convolution.bias[neuron]))
    };
    activated(convolution, &(0..own.len()).map(input).collect::<Vec<_>>())
}
