//! Layers stored by columns, for one input at a time. ReLUs leave many inputs zero, and skip
//! connections many weights, and neither costs anything here.

use ndarray::{ArrayView2, s};

use super::kernels::{NONE, floored_sum, larger};
use super::rows::Rows;
use crate::network::Dense;

/// The outputs whose sums the registers hold.
const BLOCK: usize = 32;

pub struct Columns {
    columns: Rows,
    /// By block of outputs: the inputs that it reads.
    used: Vec<Vec<usize>>,
}

impl Columns {
    pub fn new(weights: ArrayView2<f64>) -> Self {
        let (outputs, inputs) = weights.dim();
        let mut columns = Rows::filled(inputs, outputs, 0.0);
        columns.all_mut().iter_mut().zip(weights.t()).for_each(|(to, from)| *to = *from);
        let used = (0..outputs).step_by(BLOCK).map(|first| {
            let block = weights.slice(s![first..outputs.min(first + BLOCK), ..]);
            (0..inputs).filter(|&input| block.column(input).iter().any(|&it| it != 0.0)).collect()
        });
        Self { columns, used: used.collect() }
    }

    pub fn outputs(&self) -> usize {
        self.columns.width()
    }

    /// Adds to as many outputs as `sums` has.
    #[inline(always)]
    pub fn add_product(&self, input: &[f64], sums: &mut [f64]) {
        let mut terms = [(0, 0.0, NONE); BLOCK];
        for (block, (sums, used)) in sums.chunks_mut(BLOCK).zip(&self.used).enumerate() {
            for used in used.chunks(BLOCK) {
                let mut count = 0;
                for &neuron in used {
                    (terms[count].0, terms[count].1) = (neuron * self.outputs(), input[neuron]);
                    count += usize::from(input[neuron] != 0.0);
                }
                floored_sum(sums, &self.columns.all()[block * BLOCK..], &terms[..count]);
            }
        }
    }
}

/// A run of layers, each with a ReLU or no activation.
pub struct Chain(Vec<(Columns, Vec<f64>, f64)>);

impl Chain {
    /// `None` if one is smooth.
    pub fn new(layers: &[Dense]) -> Option<Self> {
        let layer = |layer: &Dense| {
            let floor = if layer.has_relu() { 0.0 } else { NONE };
            (Columns::new(layer.weight.view()), layer.bias.to_vec(), floor)
        };
        (!layers.iter().any(Dense::is_smooth)).then(|| Self(layers.iter().map(layer).collect()))
    }

    pub fn apply(&self, state: &mut Vec<f64>) {
        for (columns, bias, floor) in &self.0 {
            let inputs = state.len();
            state.extend_from_slice(bias);
            let (input, output) = state.split_at_mut(inputs);
            crate::simd::vectorized(
                #[inline(always)]
                || {
                    columns.add_product(input, output);
                    output.iter_mut().for_each(|sum| *sum = larger(*sum, *floor));
                },
            );
            state.drain(..inputs);
        }
    }
}
