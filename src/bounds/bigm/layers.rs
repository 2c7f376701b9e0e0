//! Convolutions and pooling on a graph that may be undecided.
//!
//! A factor that depends on a degree, like the GCN's normalisation, is linearised by cases: the
//! vector is split into one part for each degree, and each part takes its own constant factor.

use super::graph::{Cases, Graph, neighbour_sum};
use super::input::{Input, State, over_types};
use super::neurons::{Encoder, Site, mapped, shifted};
use crate::lp::{Linear, Range};
use crate::network::{Aggregation, Convolution, Network};

/// What an atom keeps and what it sends, before the weights.
struct Scaled {
    own: Vec<Linear>,
    sent: Vec<Linear>,
    /// Whether the entries are the binaries of one choice.
    one_hot: bool,
}

impl Encoder<'_> {
    /// The raw outputs. `None` if the run is stopped first.
    pub fn network(
        &mut self,
        network: &Network,
        graph: &Graph,
        mut input: Input,
    ) -> Option<Vec<Linear>> {
        let mut layer = network.encoder.len() + 1;
        let mut normalisation = None;
        for convolution in &network.convolutions {
            input = Input::States(match input {
                _ if self.bilinear && convolution.aggregation == Aggregation::Symmetric => {
                    let normalisation =
                        normalisation.get_or_insert_with(|| self.normalisation(graph));
                    self.convolve_bilinear(
                        convolution,
                        layer,
                        graph,
                        &input.into_states(network),
                        normalisation,
                    )
                }
                Input::Types(types, binaries) => {
                    let scaled = binaries.into_iter().map(|own| Scaled {
                        sent: own.clone(),
                        own,
                        one_hot: true,
                    });
                    self.convolve(
                        &over_types(convolution, network, types),
                        layer,
                        graph,
                        &scaled.collect::<Vec<_>>(),
                    )?
                }
                Input::States(states) => {
                    let scaled = states.into_iter().enumerate().map(|(atom, state)| {
                        let site = Site { layer, atom: Some(atom) };
                        self.scale(site, convolution.aggregation, &graph.degrees[atom], state)
                    });
                    let scaled: Vec<_> = scaled.collect();
                    self.convolve(convolution, layer, graph, &scaled)?
                }
            });
            layer += 1 + convolution.after.len();
        }
        let pooled = self.pool(network, graph, &input.into_states(network));
        Some(self.dense(&network.head, Site { layer, atom: None }, pooled))
    }

    fn convolve(
        &mut self,
        convolution: &Convolution,
        layer: usize,
        graph: &Graph,
        scaled: &[Scaled],
    ) -> Option<Vec<State>> {
        let site = |atom| Site { layer, atom: Some(atom) };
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
            let received = self.receive(site(atom), convolution.aggregation, graph, scaled, &sent);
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
        self.dense(&convolution.after, Site { layer: site.layer + 1, ..site }, output)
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
            return Scaled { own: state.clone(), sent: state, one_hot: false };
        }
        let mut scaled = Scaled { own: Vec::new(), sent: Vec::new(), one_hot: false };
        for (entry, value) in state.iter().enumerate() {
            let name = format_args!("{site}_f{entry}");
            let parts = self.split(format_args!("by_degree_{name}"), degrees, value);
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
        let gated: Vec<_> = graph
            .neighbours(atom)
            .map(|other| {
                let (name, bonded) =
                    (format_args!("b_{site}_from{other}"), graph.bonded(atom, other));
                let Scaled { sent, one_hot, .. } = &scaled[other];
                if *one_hot {
                    self.gated_choice(name, bonded, sent)
                } else {
                    self.gated(name, bonded, sent)
                }
            })
            .collect();
        (0..scaled[atom].sent.len())
            .map(|entry| {
                let name = format_args!("{site}_f{entry}");
                let sum = Linear::sum(gated.iter().map(|vector| &vector[entry]));
                let range = neighbour_sum(graph, atom, |other| sent[other][entry], |_| 1.0);
                let sum = self.model.narrowed(format_args!("sum_{name}"), sum, range);
                self.times(format_args!("received_{name}"), &graph.degrees[atom], &sum, |d| {
                    aggregation.receive(d)
                })
            })
            .collect()
    }

    fn pool(&mut self, network: &Network, graph: &Graph, states: &[State]) -> Vec<Linear> {
        let shares: Vec<_> = (states.iter().zip(&graph.present).enumerate())
            .map(|(atom, (state, present))| {
                self.gated(format_args!("share_a{atom}"), present, state)
            })
            .collect();
        (0..states[0].len())
            .map(|entry| {
                let sum = Linear::sum(shares.iter().map(|share| &share[entry]));
                self.times(format_args!("pooled_f{entry}"), &graph.sizes, &sum, |n| {
                    network.pooling().scale(n)
                })
            })
            .collect()
    }
}

/// The ends of an intersection may cross by rounding.
fn ordered(a: f64, b: f64) -> Range {
    (a.min(b), a.max(b))
}
