//! The [split](Split) of a third convolution, in the precision and layout that lifting works in.

use crate::bounds::environment::groups::{Domain, Embedding, Member, Stage};
use crate::bounds::environment::prices::Split;
use crate::molecule::BondType;
use crate::simd::Line;

/// Who receives a term.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// The sender itself.
    Own,
    /// Another group. The term leaves out the neurons that no message reaches.
    Arm,
    /// An end of the sender. It receives nothing else, so its state is exact.
    End,
}

/// How a product of the sender's state enters the bounds on a receiver.
pub struct Term<L: Line> {
    pub kind: Kind,
    /// That of the message, unless it is the own term.
    pub bond: Option<BondType>,
    pub factor: L::Number,
    /// By stage, then neuron: the shift and the slope.
    pub neurons: Vec<[L::Number; 2]>,
}

/// The terms that a member and its ends receive.
struct Receiver<L: Line> {
    own: Term<L>,
    /// By arm.
    arms: Vec<Term<L>>,
    ends: Vec<Term<L>>,
}

impl<L: Line> Receiver<L> {
    fn new(embedding: &Embedding, split: &Split, member: &Member) -> Self {
        let stages = &embedding.third().stages;
        let (group, split) = (&embedding.groups[member.group], split.at(member.group));
        let (degree, factors) =
            (group.centre.degree(), embedding.network.convolutions[2].aggregation);
        let neurons = |term: usize| {
            let neurons = split.shifts[term].iter().zip(&split.slopes);
            neurons.map(|(&shift, &slope)| [shift, slope].map(L::round))
        };
        let arms = group.arms.iter().enumerate().map(|(arm, (_, sender))| {
            let is_reached = stages.iter().flat_map(|it| (0..it.width).map(|at| at < it.reached));
            Term {
                kind: Kind::Arm,
                bond: Some(group.bond_on_arm(arm)),
                factor: L::round(factors.send(sender.degree()) * factors.receive(degree)),
                neurons: neurons(1 + arm)
                    .zip(is_reached)
                    .filter(|it| it.1)
                    .map(|it| it.0)
                    .collect(),
            }
        });
        let ends = group.ends.iter().zip(&embedding.end_terms[member.group]).map(|(&end, own)| {
            let biases = stages.iter().filter_map(|stage| stage.layer).flat_map(|it| &it.bias);
            Term {
                kind: Kind::End,
                bond: Some(group.bond_to_end(end)),
                factor: L::round(factors.send(degree) * factors.receive(1)),
                neurons: own.iter().chain(biases).map(|&it| [it, 1.0].map(L::round)).collect(),
            }
        });
        let (factor, neurons) = (L::round(factors.own(degree)), neurons(0).collect());
        let own = Term { kind: Kind::Own, bond: None, factor, neurons };
        Self { own, arms: arms.collect(), ends: ends.collect() }
    }
}

pub struct Terms<L: Line> {
    /// By member.
    receivers: Vec<Receiver<L>>,
    /// By port: its member and arm.
    places: Vec<(usize, usize)>,
}

impl<L: Line> Terms<L> {
    /// The split must have no transfers.
    pub fn new(embedding: &Embedding, domain: &Domain, split: &Split) -> Self {
        let receiver = |member| Receiver::new(embedding, split, member);
        let place = |port: usize| (domain.ports[port].member, domain.arm_at(port));
        Self {
            receivers: domain.members.iter().map(receiver).collect(),
            places: (0..domain.ports.len()).map(place).collect(),
        }
    }

    /// The term that a member sends to a port. Without arms, its last end stands in for one.
    #[inline(always)]
    pub fn sent(&self, member: usize, mate: Option<usize>) -> &Term<L> {
        match mate.map(|mate| self.places[mate]) {
            Some((receiver, arm)) => &self.receivers[receiver].arms[arm],
            None => self.receivers[member].ends.last().expect("a group has two neighbours"),
        }
    }

    #[inline(always)]
    pub fn own(&self, member: usize) -> &Term<L> {
        &self.receivers[member].own
    }

    /// The terms that a member sends to its ends, but for one that stands in for its last arm.
    #[inline(always)]
    pub fn to_ends(&self, member: usize, last_mate: Option<usize>) -> &[Term<L>] {
        let ends = &self.receivers[member].ends;
        &ends[..ends.len() - usize::from(last_mate.is_none())]
    }

    /// By stage, then neuron: the largest magnitude of a shift.
    pub fn largest_shifts(&self, stages: &[Stage]) -> Vec<Vec<f64>> {
        let mut largest = Vec::from_iter(stages.iter().map(|stage| vec![0.0f64; stage.width]));
        for Receiver { own, arms, ends } in &self.receivers {
            for term in arms.iter().chain(ends).chain([own]) {
                let mut neurons = term.neurons.iter();
                for (stage, largest) in stages.iter().zip(&mut largest) {
                    let width = if term.kind == Kind::Arm { stage.reached } else { stage.width };
                    for (most, &[shift, _]) in largest[..width].iter_mut().zip(&mut neurons) {
                        *most = most.max(shift.into().abs());
                    }
                }
            }
        }
        largest
    }
}
