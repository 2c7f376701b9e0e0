//! Makes a member's second state sparse, for the matrix that reads it.
//!
//! Most neurons are on in nearly all of a member's environments, or off in nearly all. Since
//! `relu(x) = x + relu(-x)`, one that is mostly on is a linear part and a neuron that is mostly off.
//! The matrix takes each partner's linear part once, and skips neurons that are off in a whole line.

use ndarray::Array2;

use super::lines::UNITS;
use crate::bounds::environment::groups::{Domain, Embedding, Member};
use crate::bounds::environment::kernels::add_scaled;

/// The default mirrors nothing, and has no linear part.
#[derive(Default)]
pub struct Mirror {
    /// Those that are mirrored, each with its column of the matrix.
    neurons: Vec<(usize, Vec<f64>)>,
    /// Of the linear part, in whole blocks.
    pub outputs: usize,
}

impl Mirror {
    /// Mirrors the neurons that are on with the mean partner on each arm.
    pub fn at(embedding: &Embedding, domain: &Domain, member: &Member, next: &Array2<f64>) -> Self {
        let mut input = embedding.base[member.group].to_vec();
        for &port in &member.ports {
            let share = embedding.receive(member.group) / domain.partners(port).count() as f64;
            for mate in domain.partners(port) {
                add_scaled(&mut input, share, embedding.sent(domain, mate));
            }
        }
        let on = (0..input.len()).filter(|&neuron| input[neuron] > 0.0);
        let neurons = on.map(|neuron| (neuron, next.column(neuron).to_vec())).collect();
        Self { neurons, outputs: next.nrows().next_multiple_of(UNITS) }
    }

    /// Turns one term of the second convolution's input into its image, followed by its linear part.
    pub fn reflect(&self, term: &mut Vec<f64>) {
        let width = term.len();
        term.resize(width + self.outputs, 0.0);
        let (image, linear) = term.split_at_mut(width);
        for (neuron, column) in &self.neurons {
            add_scaled(&mut linear[..column.len()], image[*neuron], column);
            image[*neuron] = -image[*neuron];
        }
    }
}
