//! Brackets the terms of a third convolution with hidden layers or bond messages, as in a GINE.
//!
//! Each term passes all [stages](Stage) on its own, as an interval. If the terms' intervals add up
//! to one that holds a neuron's input, then the ReLUs of their upper ends and the slopes times their
//! lower ends add up to one that holds its output. Interval arithmetic takes those to the next layer.

use std::collections::BTreeMap;

use fearless_simd::prelude::*;
use ndarray::{Axis, Slice};
use smallvec::SmallVec;

use super::appraisal::Surroundings;
use super::lines::{Active, Layer, Linear, Matrix};
use super::terms::{Kind, Term, Terms};
use crate::bounds::environment::groups::Stage;
use crate::molecule::{BondType, MAX_DEGREE};
use crate::network::{Convolution, Dense};
use crate::simd::Line;

pub struct Layered<L: Line> {
    own: Matrix<L>,
    neighbour: Matrix<L>,
    by_bond: BTreeMap<BondType, Vec<Layer<L>>>,
    stages: Vec<Passage<L>>,
    widest: usize,
}

/// A [`Stage`] in this precision.
struct Passage<L: Line> {
    /// Its layer's weights, and their magnitudes.
    matrices: Option<[Matrix<L>; 2]>,
    floor: L::Number,
    width: usize,
    reached: usize,
}

/// Intervals, by neuron.
struct Bracket<L> {
    middles: Active<L>,
    radii: Active<L>,
}

impl<L: Line> Bracket<L> {
    fn new(width: usize) -> Self {
        Self { middles: Active::new(width), radii: Active::new(width) }
    }
}

pub struct Workspace<L> {
    /// The own term, and then one message for each type of bond.
    inputs: Vec<Vec<L>>,
    /// A term before a stage's activation, and after it.
    before: Bracket<L>,
    after: Bracket<L>,
    sum: Bracket<L>,
}

impl<L> Workspace<L> {
    /// The middles and the radii of all that was last sent.
    #[inline(always)]
    pub fn sum(&self, width: usize) -> [&[L]; 2] {
        [&self.sum.middles.lines[..width], &self.sum.radii.lines[..width]]
    }
}

impl<L: Line> Layered<L> {
    pub fn new(third: &Convolution, stages: &[Stage]) -> Self {
        let stages = stages.iter().map(|stage| Passage {
            matrices: (stage.layer)
                .map(|it| [Matrix::new(it.weight.view()), Matrix::new(it.weight.abs().view())]),
            floor: L::floor(stage.relu),
            width: stage.width,
            reached: stage.reached,
        });
        let stages = Vec::from_iter(stages);
        let in_precision = |layers: &[Dense]| layers.iter().map(Layer::new).collect();
        let layers = third.by_bond.values().flatten().chain(&third.after);
        let sent = third.neighbour.slice_axis(Axis(0), Slice::from(..stages[0].reached));
        Self {
            own: Matrix::new(third.own.view()),
            neighbour: Matrix::new(sent),
            by_bond: third.by_bond.iter().map(|(&bond, it)| (bond, in_precision(it))).collect(),
            widest: layers.map(|layer| layer.bias.len()).fold(third.bias.len(), usize::max),
            stages,
        }
    }

    pub fn workspace(&self) -> Workspace<L> {
        let [before, after, sum] = [(); 3].map(|()| Bracket::new(self.widest));
        Workspace { inputs: vec![before.middles.lines.clone(); 1 + MAX_DEGREE], before, after, sum }
    }

    /// Adds up the terms that a member's centre sends in this state.
    #[inline(never)]
    pub fn send_all<S: Simd>(
        &self,
        simd: S,
        (all, (member, around)): (&Terms<L>, (usize, Surroundings<L>)),
        state: &Active<L>,
        workspace: &mut Workspace<L>,
    ) {
        let (own, ends) = (all.own(member), all.to_ends(member, around.last_mate));
        let arms = around.mates.iter().map(|&mate| all.sent(member, Some(mate)));
        let alike = [own].into_iter().chain(arms).chain(ends).map(|term| (term, None));
        let mut terms = SmallVec::<[_; 1 + MAX_DEGREE]>::from_iter(alike);
        terms
            .push((all.sent(member, around.last_mate), Some(&around.last[around.partial.len()..])));
        let width = self.stages[self.stages.len() - 1].width;
        simd.vectorize(
            #[inline(always)]
            || {
                workspace.sum.middles.lines[..width].fill(L::default());
                workspace.sum.radii.lines[..width].fill(L::default());
                for (index, &(term, lanes)) in terms.iter().enumerate() {
                    let input = terms.iter().take_while(|it| it.0.bond != term.bond).count();
                    if input == index {
                        self.send(simd, state, term.bond, workspace, input);
                    }
                    let (split, all) = self.pass(simd, (term, lanes), workspace, input);
                    let Workspace { after, sum, .. } = workspace;
                    add(simd, &mut sum.middles.lines[..all], &after.middles.lines);
                    add(simd, &mut sum.radii.lines[..split], &after.radii.lines);
                }
            },
        );
    }

    /// Sets an input to the message along a bond, or else to the own term.
    #[inline(always)]
    fn send<S: Simd>(
        &self,
        simd: S,
        state: &Active<L>,
        bond: Option<BondType>,
        Workspace { inputs, before, after, .. }: &mut Workspace<L>,
        input: usize,
    ) {
        let Some(bond) = bond else {
            return self.own.multiply(simd, state, self.stages[0].width, &mut inputs[input]);
        };
        let reached = self.stages[0].reached;
        self.neighbour.multiply(simd, state, reached, &mut inputs[input]);
        let Some(layers) = self.by_bond.get(&bond) else { return };
        let (mut next, mut spare) = (&mut before.middles, &mut after.middles);
        for (index, layer) in layers.iter().enumerate() {
            let width = if index + 1 == layers.len() { reached } else { layer.bias.len() };
            layer.apply(
                simd,
                Linear::NONE,
                if index == 0 { state } else { spare },
                width,
                &mut next.lines,
            );
            next.survey(simd, width);
            std::mem::swap(&mut next, &mut spare);
        }
        let addition = if layers.is_empty() { state } else { spare };
        add(simd, &mut inputs[input][..reached], &addition.lines);
    }

    /// Takes a term through all stages. Returns how many of its outputs are intervals, and how many it has.
    #[inline(always)]
    fn pass<S: Simd>(
        &self,
        simd: S,
        (term, lanes): (&Term<L>, Option<&[L]>),
        Workspace { inputs, before, after, .. }: &mut Workspace<L>,
        input: usize,
    ) -> (usize, usize) {
        let (mut first, mut widths) = (0, (0, 0));
        for stage in &self.stages {
            let (split, all) = match term.kind {
                Kind::Own => (stage.reached, stage.width),
                Kind::Arm => (stage.reached, stage.reached),
                Kind::End => (0, stage.width),
            };
            let (middles, factor) = match &stage.matrices {
                Some([weights, magnitudes]) => {
                    after.middles.survey(simd, widths.1);
                    after.radii.survey(simd, widths.0);
                    weights.multiply(simd, &after.middles, all, &mut before.middles.lines);
                    magnitudes.multiply(simd, &after.radii, split, &mut before.radii.lines);
                    (&before.middles.lines[..all], L::round(1.0))
                }
                None => {
                    before.radii.lines[..split].fill(L::default());
                    (&inputs[input][..all], term.factor)
                }
            };
            let input = (middles, &before.radii.lines[..split], factor);
            match lanes {
                Some(lanes) => {
                    let lanes = &lanes.as_chunks::<2>().0[first..][..all];
                    activate(
                        simd,
                        input,
                        stage.floor,
                        after,
                        #[inline(always)]
                        |neuron| [lanes[neuron][0].load(simd), lanes[neuron][1].load(simd)],
                    );
                }
                None => {
                    let numbers = &term.neurons[first..][..all];
                    activate(
                        simd,
                        input,
                        stage.floor,
                        after,
                        #[inline(always)]
                        |neuron| {
                            let [shift, slope] = numbers[neuron];
                            [L::splat(simd, shift), L::splat(simd, slope)]
                        },
                    );
                }
            }
            (first, widths) = (first + all, (split, all));
        }
        widths
    }
}

/// The neurons that have no radius are exact. `split` gives a neuron's shift and slope.
#[inline(always)]
fn activate<S: Simd, L: Line>(
    simd: S,
    (middles, radii, factor): (&[L], &[L], L::Number),
    floor: L::Number,
    output: &mut Bracket<L>,
    split: impl Fn(usize) -> [L::Vector<S>; 2],
) {
    let (factor, floor) = (L::splat(simd, factor), L::splat(simd, floor));
    let new_middles = &mut output.middles.lines[..middles.len()];
    let new_radii = &mut output.radii.lines[..radii.len()];
    for neuron in 0..radii.len() {
        let ([shift, slope], radius) = (split(neuron), radii[neuron].load(simd));
        let middle = middles[neuron].load(simd).mul_add(factor, shift);
        let (upper, lower) = ((middle + radius).max(floor), (middle - radius) * slope);
        new_middles[neuron].store((upper + lower) * L::round(0.5));
        new_radii[neuron].store((upper - lower) * L::round(0.5));
    }
    for neuron in radii.len()..middles.len() {
        let input = middles[neuron].load(simd).mul_add(factor, split(neuron)[0]);
        new_middles[neuron].store(input.max(floor));
    }
}

#[inline(always)]
fn add<S: Simd, L: Line>(simd: S, sums: &mut [L], terms: &[L]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        sum.store(sum.load(simd) + term.load(simd));
    }
}
