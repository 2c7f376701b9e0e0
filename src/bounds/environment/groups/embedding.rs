//! The convolutions, evaluated once per group as far as a group decides them.

use std::sync::LazyLock;

use ndarray::{Array1, Array2};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::group::Group;
use super::leaves::Leaves;
use crate::bounds::atom::Atom;
use crate::bounds::environment::kernels::{add_scaled, dot, larger};
use crate::bounds::environment::rows::Rows;
use crate::molecule::MAX_DEGREE;
use crate::network::{Convolution, Dense, Features, Network, Output, Pooling};
use crate::problem::{Problem, Stop};

/// A group's place in a molecule, or in a spanning tree that stands for one.
#[derive(Clone, Debug)]
pub struct Site {
    pub group: usize,
    /// Other sites, one for each arm.
    pub neighbours: Neighbours,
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
    pub groups: Vec<Group>,
    numbers: FxHashMap<Group, usize>,
    /// What the group adds to the pooled sum whatever its neighbours are.
    pub settled: Rows,
    /// The centre's input to the second convolution, from itself and its ends.
    pub base: Rows,
    /// What the centre sends in the second convolution.
    pub message: Rows,
    /// With three convolutions: the state of each end after the second.
    pub end_states: Vec<Vec<Array1<f64>>>,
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
        let mut first =
            FirstLayer { network, terms: FxHashMap::default(), ends: FxHashMap::default() };
        let (mut settled, mut base, mut message) =
            (Rows::default(), Rows::default(), Rows::default());
        let mut end_states = Vec::new();
        let nothing = Array1::zeros(pooled_width(network));
        for group in &groups {
            (!stop.requested()).then_some(())?;
            let neighbours = group.ends.iter().chain(&group.arms).map(|&(_, to)| to);
            let centre = first.state(group.centre, neighbours);
            let ends: Vec<End> =
                group.ends.iter().map(|&(_, end)| first.end(end, group.centre)).collect();
            let Some(second) = network.convolutions.get(1) else {
                settled.push(&ends.iter().fold(centre, |sum, end| sum + &end.state));
                continue;
            };
            let degree = group.centre.degree();
            let mut own = second.own_term(&centre, degree);
            ends.iter()
                .for_each(|end| own.scaled_add(second.aggregation.receive(degree), &end.message));
            let sent = second.message(&centre, degree);
            let ends = ends
                .iter()
                .map(|end| second.activate(&end.own + &sent * second.aggregation.receive(1)));
            if network.convolutions.len() == 2 {
                settled.push(&ends.fold(nothing.clone(), |sum, state| sum + state));
            } else {
                settled.push(&nothing);
                end_states.push(ends.collect());
            }
            base.push(&own);
            message.push(&sent);
        }
        let numbers = groups.iter().cloned().zip(0..).collect();
        Some(Self { network, numbers, groups, settled, base, message, end_states, leaves: None })
    }

    pub fn number_of(&self, group: &Group) -> Option<usize> {
        self.numbers.get(group).copied()
    }

    pub fn depth(&self) -> usize {
        self.network.convolutions.len()
    }

    pub fn pooled_width(&self) -> usize {
        pooled_width(self.network)
    }

    /// The factor on the messages that the group's centre receives in the second convolution.
    pub fn receive(&self, group: usize) -> f64 {
        self.network.convolutions[1].aggregation.receive(self.groups[group].centre.degree())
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
        neighbours.into_iter().for_each(|other| add_scaled(input, receive, &self.message[other]));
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
        if second.relu && second.after.is_empty() {
            sum.iter_mut().zip(&input).for_each(|(sum, input)| *sum += input.max(0.0));
        } else {
            let state = second.activate(Array1::from_iter(input));
            sum.iter_mut().zip(&state).for_each(|(sum, state)| *sum += state);
        }
    }

    /// That share along a direction. Needs two convolutions.
    #[inline(always)]
    pub fn share_along(
        &self,
        direction: &[f64],
        group: usize,
        neighbours: impl IntoIterator<Item = usize>,
        scratch: &mut Vec<f64>,
    ) -> f64 {
        let second = &self.network.convolutions[1];
        scratch.resize(self.base.width(), 0.0);
        self.second_input(group, neighbours, scratch);
        if second.relu && second.after.is_empty() {
            scratch.iter_mut().for_each(|input| *input = larger(*input, 0.0));
        } else {
            *scratch = second.activate(Array1::from(scratch.clone())).to_vec();
        }
        dot(direction, scratch) + dot(direction, &self.settled[group])
    }

    /// The sum of the last states over the first `counted` sites and their ends.
    pub fn pooled_sum(&self, sites: &[Site], counted: usize) -> Vec<f64> {
        if self.depth() > 2 {
            return self.deep_sum(sites, counted);
        }
        let mut sum = vec![0.0; self.pooled_width()];
        for site in &sites[..counted] {
            self.add_environment(
                site.group,
                site.neighbours.iter().map(|&other| sites[other].group),
                &mut sum,
            );
        }
        sum
    }

    fn deep_sum(&self, sites: &[Site], counted: usize) -> Vec<f64> {
        let mut bonds: Vec<Neighbours> = sites.iter().map(|site| site.neighbours.clone()).collect();
        let mut states: Vec<Array1<f64>> = (sites.iter())
            .map(|site| {
                let mut input = vec![0.0; self.base.width()];
                self.second_input(
                    site.group,
                    site.neighbours.iter().map(|&other| sites[other].group),
                    &mut input,
                );
                self.network.convolutions[1].activate(input.into())
            })
            .collect();
        let mut wanted: Vec<usize> = (0..counted).collect();
        for (index, site) in sites.iter().enumerate() {
            for end in &self.end_states[site.group] {
                wanted.extend((index < counted).then_some(states.len()));
                bonds[index].push(states.len());
                bonds.push(Neighbours::from_slice(&[index]));
                states.push(end.clone());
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

fn pass_messages(
    convolution: &Convolution,
    bonds: &[Neighbours],
    states: &[Array1<f64>],
) -> Vec<Array1<f64>> {
    let atoms = || states.iter().zip(bonds);
    let messages: Vec<_> =
        atoms().map(|(state, bonds)| convolution.message(state, bonds.len())).collect();
    let next = atoms().map(|(state, bonds)| {
        let mut input = convolution.own_term(state, bonds.len());
        let receive = convolution.aggregation.receive(bonds.len());
        bonds.iter().for_each(|&other| input.scaled_add(receive, &messages[other]));
        convolution.activate(input)
    });
    next.collect()
}

fn pooled_width(network: &Network) -> usize {
    network.head.first().map_or(network.outputs.len(), |layer| layer.weight.ncols())
}

/// An end atom after the first convolution, and its terms in the second.
#[derive(Clone)]
struct End {
    state: Array1<f64>,
    own: Array1<f64>,
    message: Array1<f64>,
}

/// Evaluates the first convolution, remembering what many groups share.
struct FirstLayer<'a> {
    network: &'a Network,
    /// A type's own term and its message.
    terms: FxHashMap<Atom, (Array1<f64>, Array1<f64>)>,
    ends: FxHashMap<(Atom, Atom), End>,
}

impl FirstLayer<'_> {
    fn state(&mut self, centre: Atom, neighbours: impl IntoIterator<Item = Atom>) -> Array1<f64> {
        let Some(first) = self.network.convolutions.first() else {
            return centre.initial_state(self.network);
        };
        let mut input = self.terms(first, centre).0.clone();
        for neighbour in neighbours {
            input.scaled_add(
                first.aggregation.receive(centre.degree()),
                &self.terms(first, neighbour).1,
            );
        }
        first.activate(input)
    }

    fn terms(&mut self, first: &Convolution, atom: Atom) -> &(Array1<f64>, Array1<f64>) {
        self.terms.entry(atom).or_insert_with(|| {
            let state = atom.initial_state(self.network);
            (first.own_term(&state, atom.degree()), first.message(&state, atom.degree()))
        })
    }

    fn end(&mut self, end: Atom, centre: Atom) -> End {
        if !self.ends.contains_key(&(end, centre)) {
            let state = self.state(end, [centre]);
            let second = self.network.convolutions.get(1);
            let terms =
                second.map(|second| (second.own_term(&state, 1), second.message(&state, 1)));
            let (own, message) = terms.unwrap_or_default();
            self.ends.insert((end, centre), End { state, own, message });
        }
        self.ends[&(end, centre)].clone()
    }
}
