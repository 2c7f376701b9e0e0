//! Convolutions and pooling on a graph that may be undecided.
//!
//! A factor that depends on a degree, like the GCN's normalisation, is linearised by cases: the
//! vector is split into one part for each degree, and each part takes its own constant factor.

use std::fmt::Arguments;

use super::graph::{Cases, Graph};
use super::neurons::{Encoder, Site, mapped, shifted};
use crate::lp::{Linear, Range, hull};
use crate::network::{Aggregation, Convolution, Network};

/// An atom's vector between two layers.
pub(super) struct State {
    pub whole: Vec<Linear>,
    /// For each entry, its part in each of the atom's degree cases, if those come for free.
    pub by_degree: Option<Vec<Vec<Linear>>>,
}

impl From<Vec<Linear>> for State {
    fn from(whole: Vec<Linear>) -> Self {
        Self { whole, by_degree: None }
    }
}

/// What an atom keeps and what it sends, before the weights.
struct Scaled {
    own: Vec<Linear>,
    sent: Vec<Linear>,
}

impl Encoder<'_> {
    /// The raw outputs, from the states before the first convolution. `None` if the run is stopped.
    pub fn network(
        &mut self,
        network: &Network,
        graph: &Graph,
        mut states: Vec<State>,
    ) -> Option<Vec<Linear>> {
        let mut layer = network.encoder.len() + 1;
        let mut normalisation = None;
        for convolution in &network.convolutions {
            let bilinear = self.bilinear && convolution.aggregation == Aggregation::Symmetric;
            if bilinear && normalisation.is_none() {
                normalisation = Some(self.normalisation(graph));
            }
            states = match normalisation.as_ref().filter(|_| bilinear) {
                Some(normalisation) => {
                    self.convolve_bilinear(convolution, layer, graph, &states, normalisation)
                }
                None => self.convolve(convolution, layer, graph, states)?,
            };
            layer += 1 + convolution.after.len();
        }
        let pooled = self.pool(network, graph, &states);
        Some(self.dense(&network.head, Site { layer, atom: None }, pooled))
    }

    fn convolve(
        &mut self,
        convolution: &Convolution,
        layer: usize,
        graph: &Graph,
        states: Vec<State>,
    ) -> Option<Vec<State>> {
        let site = |atom| Site { layer, atom: Some(atom) };
        let scaled: Vec<_> = (states.into_iter().enumerate())
            .map(|(atom, state)| {
                self.scale(site(atom), convolution.aggregation, &graph.degrees[atom], state)
            })
            .collect();
        let sent: Vec<_> = scaled.iter().map(|atom| self.ranges(&atom.sent)).collect();
        let messages: Vec<_> = scaled
            .iter()
            .map(|atom| self.ranges(&mapped(&convolution.neighbour, &atom.sent)))
            .collect();
        let mut next = Vec::new();
        for atom in 0..graph.slots() {
            if self.stop.requested() {
                return None;
            }
            let received = self.receive(site(atom), convolution.aggregation, graph, &scaled, &sent);
            let own = shifted(mapped(&convolution.own, &scaled[atom].own), &convolution.bias);
            let (mut sums, mut ranges) = (Vec::new(), Vec::new());
            for (neuron, (own, received)) in
                own.iter().zip(mapped(&convolution.neighbour, &received)).enumerate()
            {
                let receive = |degree| convolution.aggregation.receive(degree);
                let others = neighbour_sum(graph, atom, |other| messages[other][neuron], receive);
                let (sum, own) = (received + own, self.model.range(own));
                let direct = self.model.range(&sum);
                ranges
                    .push(ordered(direct.0.max(own.0 + others.0), direct.1.min(own.1 + others.1)));
                sums.push(sum);
            }
            next.push(self.finish(convolution, site(atom), sums, ranges));
        }
        Some(next)
    }

    /// The convolution's ReLU, and the layers after it.
    pub(super) fn finish(
        &mut self,
        convolution: &Convolution,
        site: Site,
        sums: Vec<Linear>,
        ranges: Vec<Range>,
    ) -> State {
        let output = self.activate(site, sums, ranges, convolution.relu);
        self.dense(&convolution.after, Site { layer: site.layer + 1, ..site }, output).into()
    }

    pub(super) fn ranges(&self, vector: &[Linear]) -> Vec<Range> {
        vector.iter().map(|entry| self.model.range(entry)).collect()
    }

    fn scale(
        &mut self,
        site: Site,
        aggregation: Aggregation,
        degrees: &Cases<usize>,
        state: State,
    ) -> Scaled {
        if aggregation != Aggregation::Symmetric {
            return Scaled { own: state.whole.clone(), sent: state.whole };
        }
        let mut scaled = Scaled { own: Vec::new(), sent: Vec::new() };
        for (entry, value) in state.whole.iter().enumerate() {
            let name = format_args!("{site}_f{entry}");
            let parts = match &state.by_degree {
                Some(parts) => parts[entry].clone(),
                None => self.split(format_args!("by_degree_{name}"), degrees, value),
            };
            let split = (degrees, &parts[..], self.model.range(value));
            scaled.own.push(self.rejoin(format_args!("own_{name}"), split, |d| aggregation.own(d)));
            scaled
                .sent
                .push(self.rejoin(format_args!("sent_{name}"), split, |d| aggregation.send(d)));
        }
        scaled
    }

    /// The sum of the neighbours' vectors, with the receiver's factor.
    fn receive(
        &mut self,
        site: Site,
        aggregation: Aggregation,
        graph: &Graph,
        scaled: &[Scaled],
        sent: &[Vec<Range>],
    ) -> Vec<Linear> {
        let atom = site.atom.expect("convolutions act on atoms");
        let entries = 0..scaled[atom].sent.len();
        entries
            .map(|entry| {
                let name = format_args!("{site}_f{entry}");
                let gated = graph.neighbours(atom).map(|other| {
                    let bonded = graph.bonded(atom, other);
                    self.gated(
                        format_args!("b_{name}_from{other}"),
                        bonded,
                        &scaled[other].sent[entry],
                    )
                });
                let sum = Linear::sum(&gated.collect::<Vec<_>>());
                let range = neighbour_sum(graph, atom, |other| sent[other][entry], |_| 1.0);
                let sum = self.model.narrowed(format_args!("sum_{name}"), sum, range);
                self.times(format_args!("received_{name}"), &graph.degrees[atom], &sum, |d| {
                    aggregation.receive(d)
                })
            })
            .collect()
    }

    fn pool(&mut self, network: &Network, graph: &Graph, states: &[State]) -> Vec<Linear> {
        (0..states[0].whole.len())
            .map(|entry| {
                let shares = states.iter().zip(&graph.present).enumerate().map(
                    |(atom, (state, present))| {
                        self.gated(
                            format_args!("share_a{atom}_f{entry}"),
                            present,
                            &state.whole[entry],
                        )
                    },
                );
                let sum = Linear::sum(&shares.collect::<Vec<_>>());
                self.times(format_args!("pooled_f{entry}"), &graph.sizes, &sum, |n| {
                    network.pooling.scale(n)
                })
            })
            .collect()
    }

    /// `value`, times the factor of the case that holds.
    fn times(
        &mut self,
        name: Arguments,
        cases: &Cases<usize>,
        value: &Linear,
        factor: impl Fn(usize) -> f64,
    ) -> Linear {
        let first = factor(cases[0].0);
        if cases.iter().all(|case| factor(case.0) == first) {
            return value * first;
        }
        let parts = self.split(format_args!("case_{name}"), cases, value);
        self.rejoin(name, (cases, &parts, self.model.range(value)), factor)
    }

    /// Adds up the parts of a value of known range, each times the factor of its case.
    fn rejoin(
        &mut self,
        name: Arguments,
        (cases, parts, (lower, upper)): (&Cases<usize>, &[Linear], Range),
        factor: impl Fn(usize) -> f64,
    ) -> Linear {
        let factors = || cases.iter().map(|case| factor(case.0));
        let range = hull(factors().flat_map(|factor| [factor * lower, factor * upper]));
        self.model.narrowed(name, Linear::weighted_sum(factors().zip(parts)), range)
    }
}

/// The range of `factor(degree) · Σ term(neighbour)`. An atom of degree d has its certain
/// neighbours, and at worst the most extreme of the possible ones to make up d.
pub(super) fn neighbour_sum(
    graph: &Graph,
    atom: usize,
    term: impl Fn(usize) -> Range,
    factor: impl Fn(usize) -> f64,
) -> Range {
    let (certain, possible): (Vec<_>, Vec<_>) = graph
        .neighbours(atom)
        .partition(|&other| graph.bonded(atom, other).as_constant().is_some());
    let most = |value: &dyn Fn(usize) -> f64| {
        let base: f64 = certain.iter().map(|&other| value(other)).sum();
        let mut extra: Vec<_> = possible.iter().map(|&other| value(other)).collect();
        extra.sort_by(|a, b| b.total_cmp(a));
        let sums = graph.degrees[atom].iter().map(|&(degree, _)| {
            factor(degree)
                * (base + extra.iter().take(degree.saturating_sub(certain.len())).sum::<f64>())
        });
        hull(sums).1
    };
    (-most(&|other| -term(other).0), most(&|other| term(other).1))
}

/// The ends of an intersection may cross by rounding.
fn ordered(a: f64, b: f64) -> Range {
    (a.min(b), a.max(b))
}
