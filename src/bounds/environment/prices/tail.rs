//! From the second convolution's sum to a value along a direction, for many environments at once.
//!
//! At one member many neurons cannot vary, and are folded into constants. The rest run in single
//! precision, with a bound on their error.

use crate::bounds::interval::Interval;
use crate::molecule::MAX_DEGREE;
use crate::network::{Activation, Convolution, Curve, Dense, Network};
use crate::simd::Single;

pub const LANES: usize = 16;
pub type Lanes = [f32; LANES];

/// The units that share their inputs' loads.
const UNITS: usize = 4;
const EPSILON: f64 = f32::EPSILON as f64;
/// Sums in this range are far from overflow and underflow in single precision.
const SAFE: std::ops::Range<f64> = 1e-15..Single::LARGEST;
/// Bounds what underflow does to a sum of safe terms.
const UNDERFLOW: f64 = 1e-20;
/// Bounds the error of a curve, which bends only where it is smaller than 1.
const CURVE_ERROR: f64 = Curve::ROUNDINGS as f64 * EPSILON / 2.0;

/// Whether some activation follows that of the second convolution.
pub fn has_hidden_layers(network: &Network) -> bool {
    network.convolutions.get(1).is_some_and(|second| !hidden_layers(second).is_empty())
}

fn hidden_layers(second: &Convolution) -> &[Dense] {
    let last = second.after.iter().rposition(|layer| layer.activation != Activation::None);
    &second.after[..last.map_or(0, |last| last + 1)]
}

#[derive(Default)]
pub struct Tail {
    /// The neurons of the sum that can vary.
    pub neurons: Vec<usize>,
    /// What all others add to the value.
    pub constant: f64,
    /// Bounds the error of a value, and of a few more sums of its size.
    pub error: f64,
    floor: f32,
    blocks: Vec<Block>,
    /// By slot: the outputs of those neurons, and then of the blocks.
    outputs: Vec<Lanes>,
    /// On the last layer, by slot.
    weights: Vec<(usize, f32)>,
}

/// A few neurons of a hidden layer.
#[derive(Default)]
struct Block {
    biases: [f32; UNITS],
    terms: Vec<(usize, [f32; UNITS])>,
    floor: f32,
    curves: [Option<Curve>; UNITS],
}

/// What is known of a neuron at the member.
#[derive(Clone, Copy)]
struct Value {
    range: Interval,
    /// `None` if it cannot vary, or does not matter.
    slot: Option<usize>,
    error: f64,
}

/// A weighted sum of values.
struct Sum {
    constant: f64,
    range: Interval,
    /// Bounds every partial sum of the terms that vary.
    magnitude: f64,
    inherited_error: f64,
}

impl Tail {
    /// By neuron, `inputs` has the sum's range and a bound on its partial sums. `None` if single
    /// precision would not do.
    pub fn new(
        second: &Convolution,
        inputs: &[(Interval, f64)],
        direction: &[f64],
    ) -> Option<Self> {
        let layers = hidden_layers(second);
        let (mut direction, mut constant) = (ndarray::aview1(direction).to_owned(), 0.0);
        for affine in second.after[layers.len()..].iter().rev() {
            constant += direction.dot(&affine.bias);
            direction = direction.dot(&affine.weight);
        }
        let matters =
            |depth: usize, neuron: usize| depth < layers.len() || direction[neuron] != 0.0;

        let mut tail = Self { floor: floor(second.relu), ..Self::default() };
        let mut values = Vec::with_capacity(inputs.len());
        for (neuron, &(range, reach)) in inputs.iter().enumerate() {
            let range = range.rectified_if(second.relu);
            let slot = (range.width() > 0.0 && matters(0, neuron)).then_some(tail.neurons.len());
            (slot.is_none() || reach < SAFE.end).then_some(())?;
            tail.neurons.extend(slot.map(|_| neuron));
            let error = (2 * MAX_DEGREE) as f64 * EPSILON * reach + UNDERFLOW;
            values.push(Value { range, slot, error });
        }
        for (depth, layer) in (1..).zip(layers) {
            values = tail.add_layer(layer, &values, |neuron| matters(depth, neuron))?;
        }

        let sum = Sum::of(direction.view(), &values, constant)?;
        let terms = values.iter().zip(&direction);
        tail.weights = terms.filter_map(|(it, &weight)| Some((it.slot?, weight as f32))).collect();
        let roundings = (tail.weights.len() + 4 * MAX_DEGREE) as f64;
        tail.error = sum.inherited_error + roundings * EPSILON * sum.magnitude + UNDERFLOW;
        tail.constant = sum.constant;
        tail.outputs.resize(if layers.is_empty() { 0 } else { tail.slots() }, [0.0; LANES]);
        SAFE.contains(&sum.magnitude).then_some(tail)
    }

    fn slots(&self) -> usize {
        self.neurons.len() + UNITS * self.blocks.len()
    }

    fn add_layer(
        &mut self,
        layer: &Dense,
        inputs: &[Value],
        matters: impl Fn(usize) -> bool,
    ) -> Option<Vec<Value>> {
        let (mut values, mut units) = (Vec::new(), Vec::new());
        for (neuron, (row, &bias)) in layer.weight.rows().into_iter().zip(&layer.bias).enumerate() {
            let sum = Sum::of(row, inputs, bias)?;
            let range = sum.range.under(layer.activation, neuron);
            let slot = (range.width() > 0.0 && matters(neuron)).then(|| self.slots() + units.len());
            let magnitude = sum.magnitude + sum.constant.abs();
            (magnitude < SAFE.end).then_some(())?;
            let rounding = (inputs.len() + 3) as f64 * EPSILON * magnitude + UNDERFLOW;
            let bending = layer.activation.curve(neuron).map_or(0.0, |_| CURVE_ERROR);
            values.push(Value { range, slot, error: sum.inherited_error + rounding + bending });
            units.extend(slot.map(|_| (neuron, sum.constant as f32)));
        }
        for units in units.chunks(UNITS) {
            let mut block = Block { floor: floor(layer.has_relu()), ..Block::default() };
            for (unit, &(neuron, bias)) in units.iter().enumerate() {
                (block.biases[unit], block.curves[unit]) = (bias, layer.activation.curve(neuron));
            }
            let terms = inputs.iter().enumerate().filter_map(|(input, value)| {
                let weight = |unit| {
                    units.get(unit).map_or(0.0, |it: &(_, _)| layer.weight[[it.0, input]] as f32)
                };
                Some((value.slot?, std::array::from_fn(weight))).filter(|it| it.1 != [0.0; UNITS])
            });
            block.terms = terms.collect();
            self.blocks.push(block);
        }
        Some(values)
    }

    /// By lane, less the constant: the value where the sum is `partial + last`.
    #[inline(always)]
    pub fn values(&mut self, partial: &[f32], last: &[Lanes]) -> Lanes {
        let (mut sums, floor) = ([0.0; LANES], self.floor);
        if self.outputs.is_empty() {
            for ((&(_, weight), &partial), last) in self.weights.iter().zip(partial).zip(last) {
                for lane in 0..LANES {
                    sums[lane] += weight * at_least(partial + last[lane], floor);
                }
            }
            return sums;
        }
        for ((output, &partial), last) in self.outputs.iter_mut().zip(partial).zip(last) {
            for lane in 0..LANES {
                output[lane] = at_least(partial + last[lane], floor);
            }
        }
        for (index, block) in self.blocks.iter().enumerate() {
            let (earlier, next) = self.outputs.split_at_mut(self.neurons.len() + index * UNITS);
            next[..UNITS].copy_from_slice(&block.outputs(earlier));
        }
        for &(slot, weight) in &self.weights {
            add_scaled(&mut sums, weight, &self.outputs[slot]);
        }
        sums
    }
}

impl Block {
    #[inline(always)]
    fn outputs(&self, inputs: &[Lanes]) -> [Lanes; UNITS] {
        let [mut a, mut b, mut c, mut d] = self.biases.map(|bias| [bias; LANES]);
        for &(slot, weights) in &self.terms {
            let input = &inputs[slot];
            add_scaled(&mut a, weights[0], input);
            add_scaled(&mut b, weights[1], input);
            add_scaled(&mut c, weights[2], input);
            add_scaled(&mut d, weights[3], input);
        }
        let mut sums = [a, b, c, d];
        for (sums, curve) in sums.iter_mut().zip(self.curves) {
            match curve {
                None => sums.iter_mut().for_each(|sum| *sum = at_least(*sum, self.floor)),
                Some(Curve::Tanh) => sums.iter_mut().for_each(|x| *x = Curve::Tanh.approximate(*x)),
                Some(Curve::Elu) => sums.iter_mut().for_each(|x| *x = Curve::Elu.approximate(*x)),
            }
        }
        sums
    }
}

impl Sum {
    /// `None` if a weight is too large.
    fn of(weights: ndarray::ArrayView1<f64>, values: &[Value], bias: f64) -> Option<Self> {
        let (mut constant, mut range) = (bias, Interval::point(0.0));
        let (mut magnitude, mut inherited_error) = (0.0, 0.0);
        for (&weight, value) in weights.iter().zip(values).filter(|term| *term.0 != 0.0) {
            if value.slot.is_none() {
                constant += weight * value.range.low;
                continue;
            }
            (weight.abs() < SAFE.end).then_some(())?;
            range = range.plus(value.range.times(weight));
            magnitude += weight.abs() * (value.range.magnitude() + value.error);
            inherited_error += weight.abs() * value.error;
        }
        let range = range.plus(Interval::point(constant));
        Some(Self { constant, range, magnitude, inherited_error })
    }
}

fn floor(relu: bool) -> f32 {
    if relu { 0.0 } else { f32::NEG_INFINITY }
}

#[inline(always)]
fn at_least(value: f32, floor: f32) -> f32 {
    if value > floor { value } else { floor }
}

#[inline(always)]
fn add_scaled(sums: &mut Lanes, weight: f32, terms: &Lanes) {
    for lane in 0..LANES {
        sums[lane] += weight * terms[lane];
    }
}
