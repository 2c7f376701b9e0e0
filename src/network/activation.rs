//! What a layer does to its outputs.

use ndarray::Array1;

/// Every one rises with its input, so it maps the ends of a range to the ends of its image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activation {
    None,
    Relu,
    /// Acts on the first `channels`. The others pass unchanged, as a skip connection needs.
    Smooth {
        curve: Curve,
        channels: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Curve {
    Tanh,
    Elu,
}

impl Activation {
    pub fn relu_if(is_relu: bool) -> Self {
        if is_relu { Self::Relu } else { Self::None }
    }

    pub fn curve(self, channel: usize) -> Option<Curve> {
        match self {
            Self::Smooth { curve, channels } if channel < channels => Some(curve),
            _ => None,
        }
    }

    #[inline]
    pub fn at(self, channel: usize, input: f64) -> f64 {
        match self {
            Self::Relu => input.max(0.0),
            Self::Smooth { curve, channels } if channel < channels => curve.at(input),
            Self::None | Self::Smooth { .. } => input,
        }
    }

    pub fn apply(self, mut vector: Array1<f64>) -> Array1<f64> {
        match self {
            Self::None => {}
            Self::Relu => vector.mapv_inplace(|x| x.max(0.0)),
            Self::Smooth { .. } => {
                vector.iter_mut().enumerate().for_each(|(channel, x)| *x = self.at(channel, *x));
            }
        }
        vector
    }
}

impl Curve {
    pub fn at(self, input: f64) -> f64 {
        match self {
            Self::Tanh => input.tanh(),
            Self::Elu if input < 0.0 => input.exp_m1(),
            Self::Elu => input,
        }
    }
}
