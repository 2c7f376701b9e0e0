//! The convolutions, evaluated once per group as far as a group decides them.

use std::borrow::Cow;
use std::sync::LazyLock;

use ndarray::{Array1, Array2};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::direction::Direction;
use super::domain::Domain;
use super::first_layer::{End, FirstLayer};
use super::group::Group;
use super::leaves::Leaves;
use super::steps::{Node, Steps};
use super::third::ThirdStep;
use crate::bounds::environment::columns::Chain;
use crate::bounds::environment::kernels::{add_scaled, dot, larger};
use crate::bounds::environment::rows::Rows;
use crate::molecule::{BondType, MAX_DEGREE};
use crate::network::{Convolution, Dense, Features, Network, Output, Pooling};
use crate::problem::{Problem, Stop};

/// A group's place in a molecule, or in a spanning tree that stands for one.
#[derive(Clone, Debug)]
pub struct Site {
    pub group: usize,
    /// Other sites, one for each arm.
    pub neighbours: Neighbours,
}

impl Site {
    /// The groups on its arms.
    #[inline(always)]
    pub fn around<'a>(&'a self, sites: &'a [Self]) -> impl Iterator<Item = usize> + Clone + 'a {
        self.neighbours.iter().map(|&other| sites[other].group)
    }
}

pub type Neighbours = SmallVec<[usize; MAX_DEGREE]>;

/// Gives every atom the state 0.
static BLANK: LazyLock<Network> = LazyLock::new(|| {
    let features = Features { elements: Vec::new(), blocks: Vec::new() };
    let network =
        Network::new(features, Vec::new(), Pooling::Sum, Vec::new(), vec![Output::new("")]);
    Network { encoder: vec![Dense::affine(Array2::zeros((1, 0)), Array1::zeros(1))], ..network }
});

/// All rows are indexed by group.
pub struct Embedding<'a> {
    pub network: &'a Network,
    pub steps: Steps<'a>,
    pub groups: Vec<Group>,
    numbers: FxHashMap<Group, usize>,
    /// What the group adds to the pooled sum whatever its neighbours are.
    pub settled: Rows,
    /// The centre's input to the second convolution, from itself and its ends.
    pub base: Rows,
    /// The centre's [factors](Steps::factors) in a readout.
    pub factors: Vec<[f64; 2]>,
    /// What the centre sends in the second convolution. If that reads bonds, each arm has a row.
    messages: Rows,
    reads_bonds: bool,
    /// Whether groups come in [variants](Group::variants).
    pub tells_conjugation: bool,
    /// With three convolutions: the state of each end after the second.
    pub end_states: Vec<Vec<Array1<f64>>>,
    /// Likewise its own term in the third.
    pub end_terms: Vec<Vec<Vec<f64>>>,
    third: Option<ThirdStep<'a>>,
    /// The layers after the second convolution, unless one is smooth.
    hidden: Option<Chain>,
    /// Only if the embedding is blank.
    pub leaves: Option<Leaves<'a>>,
}

impl<'a> Embedding<'a> {
    /// One that tells nothing of the problem's network, so that every price is zero.
    pub fn blank(problem: &'a Problem, groups: Vec<Group>, stop: &Stop) -> Option<Self> {
        Some(Self { leaves: Some(Leaves::new(problem)), ..Self::new(&BLANK, groups, stop)? })
    }

    pub fn is_blank(&self) -> bool {
        self.leaves.is_some()
    }

    /// `None` if the run is stopped first.
    pub fn new(network: &'a Network, groups: Vec<Group>, stop: &Stop) -> Option<Self> {
        let (mut first, steps) = (FirstLayer::new(network), Steps::of(network));
        let reads_bonds = network.reads_bonds();
        let (mut settled, mut base, mut messages) =
            (Rows::default(), Rows::default(), Rows::default());
        let (mut end_states, mut factors) = (Vec::<Vec<_>>::new(), Vec::new());
        let nothing = Array1::zeros(pooled_width(network));
        let bias = steps.readout.map_or(&nothing, |readout| &readout.bias);
        for group in &groups {
            (!stop.requested()).then_some(())?;
            let ends = group.ends.iter().map(|&end| (group.bond_to_end(end), end.1));
            let arms =
                group.arms.iter().enumerate().map(|(arm, it)| (group.bond_on_arm(arm), it.1));
            let neighbours = Vec::from_iter(ends.chain(arms).map(|it| (it.0, Node::Heavy(it.1))));
            let node = Node::Heavy(group.centre);
            let centre = first.state(node, &neighbours);
            factors.push(steps.factors(node, neighbours.iter().map(|it| it.1)));
            let (ends, arms) = neighbours.split_at(group.ends.len());
            let hydrogens =
                std::iter::repeat_n(&(BondType::SINGLE, Node::Hydrogen), steps.hydrogens(node));
            let ends = ends.iter().chain(hydrogens).map(|&(bond, end)| first.end(end, bond, node));
            let ends = Vec::from_iter(ends);
            let with_ends = |sum: Array1<f64>, last_state: &dyn Fn(&End) -> Array1<f64>| {
                ends.iter().fold(sum, |sum, end| {
                    let sum = sum + steps.share(last_state(end), end.node, node);
                    end.hydrogens.iter().fold(sum, |sum, hydrogens| sum + hydrogens)
                })
            };
            let Some(second) = steps.convolutions.get(1) else {
                settled.push(&with_ends(centre, &|end| end.state.clone()));
                continue;
            };
            let degree = steps.degree(node);
            let mut own = second.own_term(&centre, degree);
            ends.iter()
                .for_each(|end| own.scaled_add(second.aggregation.receive(degree), &end.message));
            let alike = second.message(&centre, degree);
            let sent = |bond: Option<BondType>| match bond.filter(|_| reads_bonds) {
                Some(bond) => second.message_along(bond, &centre, degree),
                None => alike.clone(),
            };
            let second_state = |end: &End| {
                let receive = second.aggregation.receive(steps.degree(end.node));
                second.activate(sent(Some(end.bond)) * receive + &end.own)
            };
            if steps.convolutions.len() == 2 {
                settled.push(&with_ends(bias.clone(), &second_state));
            } else {
                settled.push(&nothing);
                end_states.push(ends.iter().map(second_state).collect());
            }
            base.push(&own);
            for arm in 0..if reads_bonds { MAX_DEGREE } else { 1 } {
                messages.push(&sent(arms.get(arm).map(|arm| arm.0)));
            }
        }
        let third = steps.convolutions.get(2);
        let own_terms = |(third, ends): (&Convolution, &Vec<_>)| {
            Vec::from_iter(ends.iter().map(|end| third.own_term(end, 1).to_vec()))
        };
        let end_terms = third.into_iter().cycle().zip(&end_states).map(own_terms).collect();
        Some(Self {
            numbers: groups.iter().cloned().zip(0..).collect(),
            tells_conjugation: groups.iter().any(|group| group.conjugated.contains(&true)),
            leaves: None,
            network,
            steps,
            factors,
            groups,
            settled,
            base,
            messages,
            reads_bonds,
            end_states,
            end_terms,
            third: third.and_then(ThirdStep::new),
            hidden: steps.convolutions.get(1).and_then(|second| Chain::new(&second.after)),
        })
    }

    /// What the port's member sends through it in the second convolution.
    #[inline(always)]
    pub fn sent(&self, domain: &Domain, port: usize) -> &[f64] {
        let group = domain.group_at(port);
        &self.messages
            [if self.reads_bonds { group * MAX_DEGREE + domain.arm_at(port) } else { group }]
    }

    /// What the group receives in the second convolution from another group on one of its arms.
    #[inline(always)]
    pub fn received(&self, group: usize, arm: usize, from: usize) -> &[f64] {
        if !self.reads_bonds {
            return &self.messages[from];
        }
        let (bond, sender) = (self.groups[group].bond_on_arm(arm), &self.groups[from]);
        // Only the stand-in for a loose arm can lack the bond, and no bound rests on that.
        let back = (0..sender.arms.len()).find(|&back| sender.bond_on_arm(back) == bond);
        &self.messages[from * MAX_DEGREE + back.unwrap_or(0)]
    }

    pub fn number_of(&self, group: &Group) -> Option<usize> {
        self.numbers.get(group).copied()
    }

    /// Needs three convolutions that can be lifted.
    #[inline(always)]
    pub fn third(&self) -> &ThirdStep<'a> {
        self.third.as_ref().expect("there is a third convolution")
    }

    pub fn depth(&self) -> usize {
        self.steps.convolutions.len()
    }

    pub fn pooled_width(&self) -> usize {
        pooled_width(self.network)
    }

    /// The factor on the messages that the group's centre receives in the second convolution.
    pub fn receive(&self, group: usize) -> f64 {
        let degree = self.steps.degree(Node::Heavy(self.groups[group].centre));
        self.steps.convolutions[1].aggregation.receive(degree)
    }

    /// The centre's input to the second convolution, given the groups on its arms.
    #[inline(always)]
    pub fn second_input(
        &self,
        group: usize,
        neighbours: impl IntoIterator<Item = usize>,
        input: &mut [f64],
    ) {
        input.copy_from_slice(&self.base[group]);
        let receive = self.receive(group);
        for (arm, other) in neighbours.into_iter().enumerate() {
            add_scaled(input, receive, self.received(group, arm, other));
        }
    }

    /// Its state after that convolution.
    #[inline(always)]
    pub fn second_state(
        &self,
        group: usize,
        neighbours: impl IntoIterator<Item = usize>,
        state: &mut Vec<f64>,
    ) {
        let second = &self.network.convolutions[1];
        state.resize(self.base.width(), 0.0);
        self.second_input(group, neighbours, state);
        let Some(hidden) = &self.hidden else {
            return *state = second.activate(Array1::from(state.clone())).to_vec();
        };
        if second.relu {
            state.iter_mut().for_each(|input| *input = larger(*input, 0.0));
        }
        hidden.apply(state);
    }

    /// Adds a depth-2 environment's share of the pooled sum. Needs at most two convolutions.
    pub fn add_environment(
        &self,
        group: usize,
        neighbours: impl IntoIterator<Item = usize>,
        sum: &mut [f64],
    ) {
        add_scaled(sum, 1.0, &self.settled[group]);
        let Some(second) = self.network.convolutions.get(1) else {
            return;
        };
        let mut input = SmallVec::<[f64; 64]>::from_elem(0.0, self.base.width());
        self.second_input(group, neighbours, &mut input);
        if second.relu && second.after.is_empty() && self.steps.readout.is_none() {
            sum.iter_mut().zip(&input).for_each(|(sum, input)| *sum += input.max(0.0));
        } else {
            let state = second.activate(Array1::from_iter(input));
            let state = self.steps.weigh(state, self.factors[group]);
            sum.iter_mut().zip(&state).for_each(|(sum, state)| *sum += state);
        }
    }

    /// That share along a direction. Needs two convolutions.
    #[inline(always)]
    pub fn share_along(
        &self,
        direction: &Direction,
        group: usize,
        neighbours: impl IntoIterator<Item = usize>,
        scratch: &mut Vec<f64>,
    ) -> f64 {
        self.second_state(group, neighbours, scratch);
        dot(&direction.on_state(self, group), scratch)
            + dot(&direction.pooled, &self.settled[group])
    }

    /// The sum of the last states over the first `counted` sites and their ends.
    pub fn pooled_sum(&self, sites: &[Site], counted: usize) -> Vec<f64> {
        if self.depth() > 2 {
            return self.deep_sum(sites, counted);
        }
        let mut sum = vec![0.0; self.pooled_width()];
        for site in &sites[..counted] {
            self.add_environment(site.group, site.around(sites), &mut sum);
        }
        sum
    }

    fn deep_sum(&self, sites: &[Site], counted: usize) -> Vec<f64> {
        let arms = |site: &Site| {
            let bonds = (0..).map(|arm| self.groups[site.group].bond_on_arm(arm));
            site.neighbours.iter().copied().zip(bonds).collect()
        };
        let mut bonds: Vec<Bonds> = sites.iter().map(arms).collect();
        let mut states: Vec<Array1<f64>> = (sites.iter())
            .map(|site| {
                let around = site.around(sites);
                let mut state = Vec::new();
                self.second_state(site.group, around, &mut state);
                state.into()
            })
            .collect();
        let mut wanted: Vec<usize> = (0..counted).collect();
        for (index, site) in sites.iter().enumerate() {
            let group = &self.groups[site.group];
            for (&end, state) in group.ends.iter().zip(&self.end_states[site.group]) {
                wanted.extend((index < counted).then_some(states.len()));
                bonds[index].push((states.len(), group.bond_to_end(end)));
                bonds.push(Bonds::from_slice(&[(index, group.bond_to_end(end))]));
                states.push(state.clone());
            }
        }
        for convolution in &self.network.convolutions[2..] {
            states = pass_messages(convolution, &bonds, &states);
        }
        wanted
            .iter()
            .fold(Array1::zeros(self.pooled_width()), |sum, &atom| sum + &states[atom])
            .to_vec()
    }
}

/// Each with the atom that it leads to.
type Bonds = SmallVec<[(usize, BondType); MAX_DEGREE]>;

fn pass_messages(
    convolution: &Convolution,
    bonds: &[Bonds],
    states: &[Array1<f64>],
) -> Vec<Array1<f64>> {
    let reads_bonds = !convolution.by_bond.is_empty();
    let atoms = || states.iter().zip(bonds);
    let alike = atoms().map(|(state, bonds)| convolution.message(state, bonds.len()));
    let alike = if reads_bonds { Vec::new() } else { Vec::from_iter(alike) };
    let next = atoms().map(|(state, own)| {
        let mut input = convolution.own_term(state, own.len());
        let receive = convolution.aggregation.receive(own.len());
        for &(other, bond) in own {
            let along = || convolution.message_along(bond, &states[other], bonds[other].len());
            input.scaled_add(
                receive,
                &alike.get(other).map_or_else(|| Cow::Owned(along()), Cow::Borrowed),
            );
        }
        convolution.activate(input)
    });
    next.collect()
}

fn pooled_width(network: &Network) -> usize {
    network.head.first().map_or(network.outputs.len(), |layer| layer.weight.ncols())
}
