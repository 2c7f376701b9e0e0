//! The layers after pooling, and the objective, as linear forms between a few gates.

use super::noise::Magnitudes;
use crate::bounds::environment::kernels::{add_scaled, dot};
use crate::bounds::interval::Interval;
use crate::network::{Curve, Dense};
use crate::problem::{Goal, Problem};

/// The head for one size of molecule, followed by a layer that turns its outputs into values.
/// Its input is the pooled *sum*.
pub struct Head<'a> {
    problem: &'a Problem,
    layers: Vec<Dense>,
    /// The pool's factor on the sum.
    scale: f64,
    /// By layer, then neuron: the most that its input can be off, as by rounding.
    noise: Vec<Vec<f64>>,
    /// Likewise by channel of the pooled sum.
    pooled_noise: Vec<f64>,
}

/// How many nodes the pool takes in. A mean divides by the least.
pub struct Nodes {
    pub least: usize,
    pub most: usize,
}

/// A layer and a place in it.
pub type Neuron = (usize, usize);

/// What a node knows of one neuron's input.
#[derive(Clone, Copy, Debug)]
pub struct NeuronState {
    pub range: Interval,
    /// Whether the range is a constraint of the node, not just a consequence.
    pub imposed: bool,
    /// By end, from the last tightening: how far its bound lay past every known molecule, and how
    /// many in a row have gained nothing.
    pub tightening: [(f64, usize); 2],
}

/// Every neuron's state, by layer.
pub type HeadState = Vec<Vec<NeuronState>>;

/// A linear function of the pooled sum and of the gates' outputs.
#[derive(Clone, Debug, Default)]
pub struct Form {
    pub pooled: Vec<f64>,
    /// The same part, as a combination of the first layer's rows.
    pub rows: Vec<f64>,
    pub gates: Vec<f64>,
    pub constant: f64,
    /// The most that rounding can change its value.
    pub noise: f64,
}

/// A neuron that is not linear at the node, or whose range is imposed.
#[derive(Clone, Debug)]
pub struct Gate {
    pub neuron: Neuron,
    pub input: Form,
    /// The (input, output) corners of its graph. The relaxation is their convex hull.
    pub corners: Vec<(f64, f64)>,
    /// Whether it is a ReLU that can be on or off, or a curve.
    pub unstable: bool,
    pub curve: Option<Curve>,
    /// The scale of its multiplier: about how fast its input can move the score.
    pub reach: f64,
}

/// The head at one node, with every other neuron substituted away.
pub struct Circuit {
    pub gates: Vec<Gate>,
    pub objective: Form,
}

impl<'a> Head<'a> {
    pub fn new(problem: &'a Problem, magnitudes: &Magnitudes, nodes: Nodes) -> Self {
        let network = &problem.network;
        let stds: ndarray::Array1<f64> = network.outputs.iter().map(|output| output.std).collect();
        let means = network.outputs.iter().map(|output| output.mean).collect();
        let mut layers = network.head.clone();
        layers.push(Dense::affine(ndarray::Array2::from_diag(&stds), means));
        let scale = network.pooling().scale(nodes.least);
        layers[0].weight *= scale;
        let pooled_noise = magnitudes.pooled_noise(nodes.most);
        Self { problem, noise: magnitudes.noise(&layers, nodes.most), pooled_noise, layers, scale }
    }

    /// For a blank embedding: the outputs are constant, to within the ranges of their raw values.
    pub fn enclosing(problem: &'a Problem, raw: &[Interval]) -> Self {
        let ranges = problem.network.outputs.iter().zip(raw).map(|(output, raw)| {
            let Interval { low, high } = raw.times(output.std).plus(Interval::point(output.mean));
            let rounding = 1e-9 * (low.abs() + high.abs() + output.mean.abs());
            (low.midpoint(high), 0.5 * (high - low) + rounding)
        });
        let (middles, noise): (Vec<_>, Vec<_>) = ranges.unzip();
        let constant = Dense::affine(ndarray::Array2::zeros((raw.len(), 1)), middles.into());
        Self {
            problem,
            layers: vec![constant],
            scale: 1.0,
            noise: vec![noise],
            pooled_noise: vec![0.0],
        }
    }

    /// Nothing known but the objective's conditions.
    pub fn free_state(&self) -> HeadState {
        let free =
            NeuronState { range: Interval::ALL, imposed: false, tightening: Default::default() };
        let mut state: HeadState =
            self.layers.iter().map(|layer| vec![free; layer.bias.len()]).collect();
        for condition in &self.problem.objective.conditions {
            let output = &mut state[self.layers.len() - 1][condition.output];
            output.range =
                output.range.meet(Interval { low: condition.lower, high: condition.upper });
            output.imposed = true;
        }
        state
    }

    /// Tightens the ranges by intervals. False if one becomes empty.
    pub fn propagate(&self, pooled: &[Interval], state: &mut HeadState) -> bool {
        let mut input = pooled.to_vec();
        for ((layer, noise), neurons) in self.layers.iter().zip(&self.noise).zip(state) {
            for ((neuron, &rounding), interval) in
                neurons.iter_mut().zip(noise).zip(Interval::into_layer(layer, &input))
            {
                neuron.range =
                    neuron.range.meet(interval.plus(Interval { low: -rounding, high: rounding }));
                if neuron.range.is_empty() {
                    return false;
                }
            }
            let ranges = neurons.iter().enumerate();
            input = ranges.map(|(index, it)| it.range.under(layer.activation, index)).collect();
        }
        true
    }

    /// The score of a pooled sum, with the conditions ignored.
    pub fn score(&self, pooled: &[f64]) -> f64 {
        let values = Dense::apply_all(&self.layers, pooled.to_vec().into());
        self.goal(values[self.problem.objective.output])
    }

    /// False only if a molecule with this pooled sum breaks a condition or scores no more than this.
    pub fn may_beat(&self, pooled: &[f64], threshold: f64) -> bool {
        let values = Dense::apply_all(&self.layers, pooled.to_vec().into());
        let noise = &self.noise[self.layers.len() - 1];
        let ranges = values.iter().zip(noise).map(|(value, noise)| (value - noise, value + noise));
        self.problem.objective.best_score(ranges.collect()) > threshold
    }

    /// The most that rounding can change a score.
    pub fn score_noise(&self) -> f64 {
        self.noise[self.layers.len() - 1][self.problem.objective.output]
    }

    /// The most that rounding can change the prices for a direction.
    pub fn noise_along(&self, direction: &[f64]) -> f64 {
        direction.iter().zip(&self.pooled_noise).map(|(weight, noise)| weight.abs() * noise).sum()
    }

    /// Every molecule in the state scores more.
    pub fn floor(&self, state: &HeadState) -> f64 {
        let range = state[self.layers.len() - 1][self.problem.objective.output].range;
        let worst = self.goal(range.low).min(self.goal(range.high));
        worst - 1e-6 * (worst.abs() + self.problem.output().std)
    }

    /// By layer, then neuron. A condition's output counts as much as the score, in units of `std`.
    fn reaches(&self) -> Vec<Vec<f64>> {
        let Problem { network, objective, .. } = self.problem;
        let matters = |output| {
            output == objective.output || objective.conditions.iter().any(|c| c.output == output)
        };
        let last = network.outputs.iter().enumerate().map(|(index, output)| {
            f64::from(matters(index)) * self.problem.output().std / output.std
        });
        let mut reaches = vec![Vec::from_iter(last)];
        for layer in self.layers[1..].iter().rev() {
            let reach = |column: ndarray::ArrayView1<f64>| {
                column.iter().zip(&reaches[0]).map(|(weight, reach)| weight.abs() * reach).sum()
            };
            let earlier = layer.weight.columns().into_iter().map(reach).collect();
            reaches.insert(0, earlier);
        }
        reaches
    }

    /// Tightens the first layer's ranges, given those of its products with the pooled sum per atom.
    pub fn meet_products(&self, per_atom: &[Interval], atoms: usize, state: &mut HeadState) {
        let factor = atoms as f64 * self.scale;
        for (index, (neuron, product)) in state[0].iter_mut().zip(per_atom).enumerate() {
            let (bias, noise) = (self.layers[0].bias[index], self.noise[0][index]);
            neuron.range = neuron.range.meet(
                product.times(factor).plus(Interval { low: bias - noise, high: bias + noise }),
            );
        }
    }

    /// Whether every neuron's input is within its range, but for rounding.
    pub fn admits(&self, pooled: &[f64], state: &HeadState) -> bool {
        let blurred =
            pooled.iter().map(|&value| Interval { low: 1.0 - 1e-9, high: 1.0 + 1e-9 }.times(value));
        self.propagate(&blurred.collect::<Vec<_>>(), &mut state.clone())
    }

    /// The score's gradient at a pooled sum.
    pub fn gradient(&self, pooled: &[f64]) -> Vec<f64> {
        let mut state = self.free_state();
        state.iter_mut().flatten().for_each(|neuron| neuron.range = Interval::ALL);
        self.propagate(&Vec::from_iter(pooled.iter().copied().map(Interval::point)), &mut state);
        let Circuit { gates, mut objective } = self.circuit(&state);
        for (index, gate) in gates.iter().enumerate().rev().filter(|(_, gate)| gate.curve.is_some())
        {
            objective.add(objective.on_gate(index) * gate.chord_slope(), &gate.input);
        }
        objective.pooled
    }

    pub fn first_weights(&self) -> &ndarray::Array2<f64> {
        &self.layers[0].weight
    }

    pub fn first_biases(&self) -> &ndarray::Array1<f64> {
        &self.layers[0].bias
    }

    pub fn first_noise(&self, row: usize) -> f64 {
        self.noise[0][row]
    }

    fn goal(&self, value: f64) -> f64 {
        match self.problem.objective.goal {
            Goal::Maximize => value,
            Goal::Minimize => -value,
            Goal::Target(target) => -(value - target).abs(),
        }
    }

    pub fn circuit(&self, state: &HeadState) -> Circuit {
        let width = self.layers[0].weight.ncols();
        let (mut gates, reaches) = (Vec::new(), self.reaches());
        let mut outputs: Vec<Form> = Vec::new();
        for (depth, (layer, neurons)) in self.layers.iter().zip(state).enumerate() {
            let next = neurons.iter().enumerate().map(|(index, neuron)| {
                let mut input = Form::constant(width, layer.bias[index]);
                match depth {
                    0 => {
                        (input.pooled, input.rows) = (layer.weight.row(index).to_vec(), unit(index))
                    }
                    _ => outputs
                        .iter()
                        .zip(layer.weight.row(index))
                        .for_each(|(form, &weight)| input.add(weight, form)),
                }
                input.noise = self.noise[depth][index];
                let curve =
                    layer.activation.curve(index).filter(|it| it.bends_within(neuron.range));
                let unstable = curve.is_some() || (layer.has_relu() && neuron.range.straddles(0.0));
                if unstable || neuron.imposed {
                    let output = |input: f64| layer.activation.at(index, input);
                    let corners = match curve {
                        Some(curve) => curve.corners(neuron.range),
                        None => corners(neuron.range, unstable.then_some(0.0), output),
                    };
                    gates.push(Gate {
                        neuron: (depth, index),
                        input: input.clone(),
                        corners,
                        unstable,
                        curve,
                        reach: reaches[depth][index],
                    });
                }
                match unstable {
                    true => Form::gate(width, gates.len() - 1),
                    false if layer.has_relu() && neuron.range.high <= 0.0 => {
                        Form::constant(width, 0.0)
                    }
                    false => input,
                }
            });
            outputs = next.collect();
        }

        let neuron = (self.layers.len() - 1, self.problem.objective.output);
        let value = outputs.swap_remove(neuron.1);
        let objective = match self.problem.objective.goal {
            Goal::Target(target) => {
                let corners = corners(state[neuron.0][neuron.1].range, Some(target), |value| {
                    self.goal(value)
                });
                gates.push(Gate {
                    neuron,
                    input: value,
                    corners,
                    unstable: false,
                    curve: None,
                    reach: 1.0,
                });
                Form { noise: self.score_noise(), ..Form::gate(width, gates.len() - 1) }
            }
            _ => value.times(self.goal(1.0)),
        };
        Circuit { gates, objective }
    }
}

impl Circuit {
    /// The undecided ReLUs of the first layer whose outputs may raise the objective.
    pub fn worth_capping(&self) -> Vec<usize> {
        let is_wanted = |&index: &usize| {
            let Gate { neuron, unstable, curve, .. } = self.gates[index];
            let feeds_a_gate = self.gates.iter().any(|later| later.input.on_gate(index) != 0.0);
            (neuron.0 == 0 && unstable && curve.is_none())
                && (feeds_a_gate || self.objective.on_gate(index) > 0.0)
        };
        (0..self.gates.len()).filter(is_wanted).collect()
    }
}

/// Zeros, then a 1 at the index. Forms treat missing entries as zero.
fn unit(index: usize) -> Vec<f64> {
    (0..=index).map(|other| f64::from(other == index)).collect()
}

fn corners(range: Interval, kink: Option<f64>, output: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
    let inputs =
        [range.low, range.high].into_iter().chain(kink.filter(|&kink| range.straddles(kink)));
    inputs.map(|input| (input, output(input))).collect()
}

impl Gate {
    /// What its multiplier is remembered from. One that raises the objective follows the chord of
    /// its curve, which turns with each split.
    pub fn datum(&self, worth: f64) -> f64 {
        let follows_chord = self.curve.is_some_and(|curve| curve == Curve::Tanh || worth > 0.0);
        if follows_chord { worth * self.chord_slope() } else { 0.0 }
    }

    pub fn chord_slope(&self) -> f64 {
        let ((low, at_low), (high, at_high)) = (self.corners[0], self.corners[1]);
        if high > low { (at_high - at_low) / (high - low) } else { 0.0 }
    }
}

impl Form {
    fn constant(width: usize, constant: f64) -> Self {
        Self { pooled: vec![0.0; width], rows: Vec::new(), gates: Vec::new(), constant, noise: 0.0 }
    }

    fn gate(width: usize, gate: usize) -> Self {
        Self { gates: unit(gate), ..Self::constant(width, 0.0) }
    }

    /// `self += factor * other`.
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.gates.resize(self.gates.len().max(other.gates.len()), 0.0);
        self.rows.resize(self.rows.len().max(other.rows.len()), 0.0);
        add_scaled(&mut self.rows, factor, &other.rows);
        add_scaled(&mut self.pooled, factor, &other.pooled);
        add_scaled(&mut self.gates, factor, &other.gates);
        self.constant += factor * other.constant;
        self.noise += factor.abs() * other.noise;
    }

    pub fn times(&self, factor: f64) -> Self {
        let mut product = Self::constant(self.pooled.len(), 0.0);
        product.add(factor, self);
        product
    }

    pub fn on_gate(&self, gate: usize) -> f64 {
        self.gates.get(gate).copied().unwrap_or(0.0)
    }

    /// The part that depends on the pooled sum.
    pub fn on_pooled(&self, pooled: &[f64]) -> f64 {
        dot(&self.pooled, pooled)
    }
}
