//! The paper's bilinear GCN: a variable for each pair's normalisation multiplies the features.

use super::graph::{Graph, expectation, neighbour_sum};
use super::input::State;
use super::neurons::{Encoder, Site, mapped, shifted};
use super::partial::{pair_index, pairs};
use crate::lp::{Linear, hull};
use crate::network::{Aggregation, Convolution};

const GCN: Aggregation = Aggregation::Symmetric;

/// The entries of the normalised adjacency matrix, which all layers share.
pub(super) struct Normalisation {
    diagonal: Vec<Linear>,
    /// For each pair: zero unless it is bonded.
    pairs: Vec<Linear>,
}

impl Encoder<'_> {
    pub(super) fn normalisation(&mut self, graph: &Graph) -> Normalisation {
        let diagonal = graph.degrees.iter().enumerate().map(|(atom, degrees)| {
            let factor = expectation(degrees, |degree| GCN.own(degree));
            self.model.define(format_args!("norm_{atom}_{atom}"), &factor, (0.0, 1.0))
        });
        let diagonal = diagonal.collect();
        let pairs = pairs(graph.slots()).map(|pair| self.pair_factor(graph, pair)).collect();
        Normalisation { diagonal, pairs }
    }

    /// A bond picks one case for the degrees of its two ends.
    fn pair_factor(&mut self, graph: &Graph, (a, b): (usize, usize)) -> Linear {
        let degrees =
            |atom: usize| graph.degrees[atom].iter().map(|case| case.0).filter(|&d| d > 0);
        let ends: Vec<_> = degrees(a).flat_map(|d| degrees(b).map(move |e| [d, e])).collect();
        let labels: Vec<_> = ends.iter().map(|[d, e]| format!("{d}_{e}")).collect();
        let name = format_args!("degrees_{a}_{b}");
        let cases = ends.into_iter().zip(self.model.one_of(name, &labels, true)).collect();
        self.model.require_equal(
            format_args!("bonded_{name}"),
            &expectation(&cases, |_| 1.0),
            graph.bonded(a, b),
        );
        for (end, atom) in [a, b].into_iter().enumerate() {
            for (degree, has) in &graph.degrees[atom] {
                let claimed = expectation(&cases, |ends| f64::from(ends[end] == *degree));
                self.model.require_at_most(
                    format_args!("{name}_atom{atom}_has{degree}"),
                    &claimed,
                    has,
                );
            }
        }
        let factor = expectation(&cases, |[d, e]| GCN.receive(d) * GCN.send(e));
        self.model.define(format_args!("norm_{a}_{b}"), &factor, self.model.range(&factor))
    }

    pub(super) fn convolve_bilinear(
        &mut self,
        convolution: &Convolution,
        layer: usize,
        graph: &Graph,
        states: &[State],
        normalisation: &Normalisation,
    ) -> Vec<State> {
        let site = |atom| Site { layer, atom: Some(atom) };
        let inputs: Vec<Vec<_>> = (states.iter().enumerate())
            .map(|(atom, state)| {
                let entries = state.iter().enumerate();
                entries.map(|(entry, value)| self.single_term(site(atom), entry, value)).collect()
            })
            .collect();
        let ranges: Vec<_> = inputs.iter().map(|input| self.ranges(input)).collect();
        let scaled = |atom: usize, entry: usize, factor: fn(Aggregation, usize) -> f64| {
            let (lower, upper) = ranges[atom][entry];
            hull(
                graph.degrees[atom]
                    .iter()
                    .flat_map(|case| [lower, upper].map(|end| end * factor(GCN, case.0))),
            )
        };
        (0..graph.slots())
            .map(|atom| {
                let (mut own, mut received) = (Vec::new(), Vec::new());
                for (entry, input) in inputs[atom].iter().enumerate() {
                    let name = format_args!("{}_f{entry}", site(atom));
                    let product = [(&normalisation.diagonal[atom], input)];
                    let range = scaled(atom, entry, Aggregation::own);
                    own.push(self.model.bilinear(format_args!("own_{name}"), &product, range));
                    let products: Vec<_> = (graph.neighbours(atom))
                        .map(|other| {
                            (&normalisation.pairs[pair_index(atom, other)], &inputs[other][entry])
                        })
                        .collect();
                    let sent = |other| scaled(other, entry, Aggregation::send);
                    let range = neighbour_sum(graph, atom, sent, |degree| GCN.receive(degree));
                    received.push(self.model.bilinear(
                        format_args!("received_{name}"),
                        &products,
                        range,
                    ));
                }
                let own = shifted(mapped(&convolution.own, &own), &convolution.bias);
                let sums = mapped(&convolution.neighbour, &received).into_iter().zip(&own);
                let sums: Vec<_> = sums.map(|(received, own)| received + own).collect();
                let ranges = self.ranges(&sums);
                self.finish(convolution, site(atom), sums, ranges)
            })
            .collect()
    }

    /// A factor of a product should be one variable, or the products multiply.
    fn single_term(&mut self, site: Site, entry: usize, value: &Linear) -> Linear {
        if value.as_variable().is_some() || value.as_constant().is_some() {
            return value.clone();
        }
        self.model.define(format_args!("x_{site}_f{entry}"), value, self.model.range(value))
    }
}
