//! Interval arithmetic on vectors.

use ndarray::{Array1, Array2, Zip};

use crate::network::Dense;

/// A box: a range for each entry of a vector.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Intervals {
    pub lower: Array1<f64>,
    pub upper: Array1<f64>,
}

impl Intervals {
    pub fn point(vector: Array1<f64>) -> Self {
        Self { lower: vector.clone(), upper: vector }
    }

    /// The smallest box around all of them, if there are any.
    pub fn hull(boxes: impl IntoIterator<Item = Self>) -> Option<Self> {
        boxes.into_iter().reduce(|mut hull, next| {
            hull.lower.zip_mut_with(&next.lower, |a, &b| *a = a.min(b));
            hull.upper.zip_mut_with(&next.upper, |a, &b| *a = a.max(b));
            hull
        })
    }

    /// The image under a matrix.
    pub fn mapped(&self, matrix: &Array2<f64>) -> Self {
        let mut image = Self::point(Array1::zeros(matrix.nrows()));
        for (index, row) in matrix.rows().into_iter().enumerate() {
            let ends = Zip::from(row).and(&self.lower).and(&self.upper);
            (image.lower[index], image.upper[index]) =
                ends.fold((0.0, 0.0), |(least, most), &weight, &lower, &upper| {
                    let (a, b) = (weight * lower, weight * upper);
                    (least + a.min(b), most + a.max(b))
                });
        }
        image
    }

    /// `factor` must not be negative.
    pub fn scaled(&self, factor: f64) -> Self {
        Self { lower: &self.lower * factor, upper: &self.upper * factor }
    }

    pub fn plus(self, other: &Self) -> Self {
        Self { lower: self.lower + &other.lower, upper: self.upper + &other.upper }
    }

    pub fn shifted(self, offset: &Array1<f64>) -> Self {
        Self { lower: self.lower + offset, upper: self.upper + offset }
    }

    pub fn rectified_if(self, relu: bool) -> Self {
        let floor = if relu { 0.0 } else { f64::NEG_INFINITY };
        let rectify = |end: Array1<f64>| end.mapv_into(|x| x.max(floor));
        Self { lower: rectify(self.lower), upper: rectify(self.upper) }
    }

    pub fn through(self, layers: &[Dense]) -> Self {
        layers.iter().fold(self, |input, layer| {
            input.mapped(&layer.weight).shifted(&layer.bias).rectified_if(layer.relu)
        })
    }
}
