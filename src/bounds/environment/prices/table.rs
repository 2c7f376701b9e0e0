//! Upper bounds on a linear function of the pooled sum, as a price per group and per bond.

use super::focus::Focus;
use crate::bounds::environment::groups::domain::Domain;
use crate::bounds::environment::groups::embedding::Embedding;
use crate::bounds::environment::groups::scope::Scope;
use crate::bounds::environment::kernels::{Rows, add_floored, add_scaled, dot, vectorized};
use crate::bounds::interval::Interval;
use crate::network::Dense;

/// For every molecule of the domain, the prices of its groups and of the bonds between them add
/// up to at least `direction · pooled sum`.
#[derive(Clone, Debug)]
pub struct Prices {
    pub member: Vec<f64>,
    /// Symmetric, and minus infinity where the pair is not allowed.
    pub pair: Vec<f64>,
}

impl Prices {
    pub fn along(direction: &[f64], embedding: &Embedding, scope: &Scope, focus: &Focus) -> Self {
        let domain = &scope.domain;
        let settled =
            domain.members.iter().map(|member| dot(direction, &embedding.settled[member.group]));
        let mut member: Vec<f64> = settled.collect();
        let mut one_way = vec![0.0; domain.pair_slots()];
        match embedding.depth() {
            0 | 1 => {}
            2 => {
                let mut split = SeparableBound::new(embedding, scope);
                vectorized(
                    #[inline(always)]
                    || {
                        for (index, price) in member.iter_mut().enumerate() {
                            *price += split.price(index, direction, focus, &mut one_way);
                        }
                    },
                );
            }
            _ => {
                let ranges = scope.per_atom(embedding);
                let best: f64 = ranges
                    .iter()
                    .zip(direction)
                    .map(|(interval, &weight)| interval.times(weight).high)
                    .sum();
                member = domain.members.iter().map(|member| best * member.size as f64).collect();
            }
        }
        Self::joined(domain, member, &one_way)
    }

    /// Adds up what the two ends of each bond charge for it.
    pub fn joined(domain: &Domain, member: Vec<f64>, one_way: &[f64]) -> Self {
        let mut pair = one_way.to_vec();
        for (index, port) in
            domain.ports.iter().enumerate().filter(|(_, port)| !port.mates.is_empty())
        {
            // The mates' rows are adjacent and equally long.
            let stride = domain.ports[port.mates.start].mates.len();
            let back = one_way[domain.pair(port.mates.start, index)..].iter().step_by(stride);
            pair[domain.row(index)].iter_mut().zip(back).for_each(|(pair, back)| *pair += back);
        }
        domain.mask(&mut pair, f64::NEG_INFINITY);
        Self { member, pair }
    }

    /// The same prices, on a domain within theirs.
    pub fn within(&self, wider: &Domain, domain: &Domain) -> Self {
        let (members, ports) = domain.places_in(wider);
        let mut pair = vec![f64::NEG_INFINITY; domain.pair_slots()];
        for port in 0..ports.len() {
            domain.partners(port).for_each(|mate| {
                pair[domain.pair(port, mate)] = self.pair[wider.pair(ports[port], ports[mate])]
            });
        }
        Self { member: members.into_iter().map(|old| self.member[old]).collect(), pair }
    }

    /// A weighted mean. `weight` is that of the other prices, and lies strictly between 0 and 1.
    pub fn blended(&self, other: &Self, weight: f64) -> Self {
        let blend = |a: &[f64], b: &[f64]| {
            a.iter().zip(b).map(|(a, b)| (1.0 - weight) * a + weight * b).collect()
        };
        Self { member: blend(&self.member, &other.member), pair: blend(&self.pair, &other.pair) }
    }

    /// Far more than f64 rounding can add to a sum of these prices over one molecule.
    pub fn rounding(&self, atoms: usize) -> f64 {
        let largest = self
            .member
            .iter()
            .filter(|price| price.is_finite())
            .fold(0.0, |a: f64, b| a.max(b.abs()));
        1e-11 * largest * atoms as f64
    }
}

/// Bounds the second convolution at one centre by a sum over its arms.
///
/// A neuron with positive weight uses `relu(Σ xⱼ) ≤ Σ relu(xⱼ + θⱼ)` for shifts θ that add up to
/// zero, and one with negative weight uses `relu(x) ≥ αx` for a slope α in [0, 1]. Both are exact
/// at the focus, and wherever the neuron keeps its sign.
struct SeparableBound<'a> {
    embedding: &'a Embedding<'a>,
    scope: &'a Scope,
    /// By arm, then neuron: the message at the focus.
    reference: Rows,
    /// By neuron: how often it is on at the focus.
    slope: Vec<f64>,
    input: Vec<f64>,
    /// By arm: how far its message can move towards the kink.
    room: [f64; 4],
}

impl<'a> SeparableBound<'a> {
    fn new(embedding: &'a Embedding<'a>, scope: &'a Scope) -> Self {
        let width = embedding.base.width();
        let (slope, input) = (vec![0.0; width], vec![0.0; width]);
        Self {
            embedding,
            scope,
            reference: Rows::filled(4, width, 0.0),
            slope,
            input,
            room: [0.0; 4],
        }
    }

    /// Fills the member's rows of `one_way`, and returns the constant that goes with them.
    #[inline(always)]
    fn price(
        &mut self,
        index: usize,
        direction: &[f64],
        focus: &Focus,
        one_way: &mut [f64],
    ) -> f64 {
        let (scope, second) = (self.scope, &self.embedding.network.convolutions[1]);
        let member = &scope.domain.members[index];
        let ranges = scope.second_input(self.embedding, index);
        self.aim(index, focus, &ranges);
        let (weights, mut constant) = pulled_back(&second.after, second.relu, &ranges, direction);
        let (base, receive) =
            (&self.embedding.base[member.group], self.embedding.receive(member.group));

        for (neuron, (&weight, range)) in weights.iter().zip(&ranges).enumerate() {
            if weight == 0.0 || (second.relu && range.high <= 0.0) {
                continue;
            }
            let kinked = second.relu && range.low < 0.0;
            let weight = if kinked && weight < 0.0 { weight * self.slope[neuron] } else { weight };
            let split = kinked && weight > 0.0;
            let margin_per_room = if split {
                self.margin_per_room(index, neuron, base[neuron] / receive)
            } else {
                0.0
            };
            if !split {
                constant += weight * base[neuron];
            }
            for (arm, &port) in member.ports.iter().enumerate() {
                let floor = self.reference[arm][neuron] - margin_per_room * self.room[arm];
                if split {
                    constant -= weight * receive * floor;
                }
                if weight != 0.0 && (arm == 0 || member.ports[arm - 1] != port) {
                    let sent = &scope.sent[neuron][scope.domain.ports[port].mates.clone()];
                    let floor = if split { floor } else { f64::NEG_INFINITY };
                    add_floored(
                        &mut one_way[scope.domain.row(port)],
                        weight * receive,
                        sent,
                        floor,
                    );
                }
            }
        }
        constant
    }

    /// Shares the focus's distance from the kink between the arms, by the room that each has.
    #[inline(always)]
    fn margin_per_room(&mut self, member: usize, neuron: usize, base: f64) -> f64 {
        let ports = &self.scope.domain.members[member].ports;
        let margin = base + (0..ports.len()).map(|arm| self.reference[arm][neuron]).sum::<f64>();
        let limits = if margin > 0.0 { &self.scope.least } else { &self.scope.most };
        let mut total = 0.0;
        for (arm, &port) in ports.iter().enumerate() {
            self.room[arm] = (limits[port][neuron] - self.reference[arm][neuron]).abs() + 1e-100;
            total += self.room[arm];
        }
        margin / total
    }

    /// Sets the references, equal on equal arms, and the slopes.
    #[inline(always)]
    fn aim(&mut self, member: usize, focus: &Focus, ranges: &[Interval]) {
        let member = &self.scope.domain.members[member];
        let recent = focus.on(member.group);
        let mut first = 0;
        for equal in member.ports.chunk_by(|a, b| a == b) {
            let arms = first..first + equal.len();
            self.input.fill(0.0);
            if recent.is_empty() {
                add_scaled(&mut self.input, 0.5, &self.scope.least[equal[0]]);
                add_scaled(&mut self.input, 0.5, &self.scope.most[equal[0]]);
            }
            for &group in recent.iter().flat_map(|neighbours| &neighbours[arms.clone()]) {
                let weight = 1.0 / (recent.len() * equal.len()) as f64;
                add_scaled(&mut self.input, weight, &self.embedding.message[group]);
            }
            first = arms.end;
            arms.for_each(|arm| self.reference[arm].copy_from_slice(&self.input));
        }
        for (slope, range) in self.slope.iter_mut().zip(ranges) {
            *slope = if recent.is_empty() { range.chord_slope() } else { 0.0 };
        }
        for neighbours in recent {
            self.embedding.second_input(member.group, neighbours.iter().copied(), &mut self.input);
            for (slope, &input) in self.slope.iter_mut().zip(&self.input) {
                *slope += f64::from(input > 0.0) / recent.len() as f64;
            }
        }
    }
}

/// A linear bound on `direction · layers(x)`, as weights on `x` and a constant, where `x` is a
/// convolution's output for an input within `ranges`.
fn pulled_back(
    layers: &[Dense],
    relu: bool,
    ranges: &[Interval],
    direction: &[f64],
) -> (Vec<f64>, f64) {
    let Some((layer, later)) = layers.split_first() else {
        return (direction.to_vec(), 0.0);
    };
    let inputs = Interval::into_layer(layer, &Interval::all_rectified_if(ranges, relu));
    let (mut weights, mut constant) = pulled_back(later, layer.relu, &inputs, direction);
    for (weight, range) in weights.iter_mut().zip(&inputs).filter(|_| layer.relu) {
        if *weight > 0.0 && range.straddles(0.0) {
            constant -= *weight * range.chord_slope() * range.low;
        }
        *weight *= range.chord_slope();
    }
    let weights = ndarray::Array1::from(weights);
    (weights.dot(&layer.weight).to_vec(), constant + weights.dot(&layer.bias))
}
