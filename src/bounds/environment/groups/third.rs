//! A third convolution, for one sender or receiver at a time.

use std::collections::BTreeMap;

use ndarray::{Array2, Axis};

use super::stages::{Stage, is_layered};
use crate::bounds::environment::columns::{Chain, Columns};
use crate::bounds::environment::kernels::{NONE, larger, sum_over};
use crate::molecule::BondType;
use crate::network::Convolution;

pub struct ThirdStep<'a> {
    pub is_layered: bool,
    pub stages: Vec<Stage<'a>>,
    /// See [`stacked_weights`].
    pub stacked: Columns,
    pub by_bond: BTreeMap<BondType, Chain>,
    /// By stage after the first: its weights, and their magnitudes.
    after: Vec<[Columns; 2]>,
}

impl<'a> ThirdStep<'a> {
    /// `None` if a bond's layers are smooth.
    pub fn new(third: &'a Convolution) -> Option<Self> {
        let by_bond = third.by_bond.iter().map(|(&bond, it)| Some((bond, Chain::new(it)?)));
        let after = (third.after.iter())
            .map(|it| [Columns::new(it.weight.view()), Columns::new(it.weight.abs().view())]);
        Some(Self {
            is_layered: is_layered(third),
            stages: Stage::all(third),
            stacked: Columns::new(stacked_weights(third).view()),
            by_bond: by_bond.collect::<Option<_>>()?,
            after: after.collect(),
        })
    }

    /// The neurons of all stages.
    pub fn neurons(&self) -> usize {
        self.stages.iter().map(|stage| stage.width).sum()
    }

    /// The most that some of an atom's terms add along a direction. `shifted` is their input to the
    /// first stage, followed by their shifts at the others. Without `slopes` they are all of its
    /// terms, and the value is exact.
    pub fn value(
        &self,
        direction: &[f64],
        (shifted, slopes): (&[f64], Option<&[f64]>),
        scratch: &mut Vec<f64>,
    ) -> f64 {
        scratch.clear();
        scratch.extend_from_slice(shifted);
        scratch.resize(2 * shifted.len(), 0.0);
        let (middles, radii) = scratch.split_at_mut(shifted.len());
        crate::simd::vectorized(
            #[inline(always)]
            || {
                let mut first = 0;
                for (index, stage) in self.stages.iter().enumerate() {
                    let (middles, later_middles) = middles[first..].split_at_mut(stage.width);
                    let (radii, later_radii) = radii[first..].split_at_mut(stage.width);
                    let slopes = slopes.map_or(&[][..], |it| &it[first..][..stage.reached]);
                    activate(stage, (middles, radii), slopes);
                    if let Some([weights, magnitudes]) = self.after.get(index) {
                        let next = &self.stages[index + 1];
                        weights.add_product(middles, &mut later_middles[..next.width]);
                        if !slopes.is_empty() {
                            magnitudes.add_product(radii, &mut later_radii[..next.reached]);
                        }
                        first += stage.width;
                    }
                }
                let rows = [direction, &middles[first..], &radii[first..]];
                sum_over(rows, |[weight, middle, radius]| weight * middle + weight.abs() * radius)
            },
        )
    }
}

/// The neurons that have no slope are exact.
#[inline(always)]
fn activate(stage: &Stage, (middles, radii): (&mut [f64], &mut [f64]), slopes: &[f64]) {
    let floor = if stage.relu { 0.0 } else { NONE };
    let (split, exact) = middles.split_at_mut(slopes.len());
    for ((middle, radius), slope) in split.iter_mut().zip(radii).zip(slopes) {
        let (upper, lower) = (larger(*middle + *radius, floor), (*middle - *radius) * slope);
        (*middle, *radius) = (0.5 * (upper + lower), 0.5 * (upper - lower));
    }
    exact.iter_mut().for_each(|input| *input = larger(*input, floor));
}

/// The weights on neighbours, then those on the atom itself unless they are the same.
pub fn stacked_weights(convolution: &Convolution) -> Array2<f64> {
    let mut weights = convolution.neighbour.clone();
    if convolution.own != convolution.neighbour {
        weights.append(Axis(0), convolution.own.view()).expect("both matrices have one shape");
    }
    weights
}
