//! Depth-2 environments, listed once few enough are left.

use smallvec::SmallVec;

use crate::bounds::environment::groups::{Count, Domain, Embedding, Group, Kind, Neighbours};
use crate::bounds::environment::kernels::best_share;
use crate::bounds::environment::pruner::Pruner;
use crate::bounds::environment::tree_dp::{DualBound, Subtrees};
use crate::molecule::{BondKind, MAX_DEGREE};
use crate::problem::Stop;

/// A group with the groups on its arms. With fewer than two convolutions those make no difference,
/// and are left out.
#[derive(Clone, Debug)]
pub struct Environment {
    pub group: usize,
    pub neighbours: Neighbours,
    /// Once it is [deepened](super::Deepening): the number of its depth-2 environment, and by arm
    /// that of the neighbour's.
    pub number: usize,
    pub beyond: Neighbours,
    pub pooled: Vec<f64>,
    /// Until then, by arm: the last price of its balance row, if it has had one.
    pub arm_prices: Vec<f64>,
}

/// One arm of an environment. It can only meet an arm with the ends swapped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HalfBond {
    pub near: Kind,
    pub order: BondKind,
    pub far: Kind,
}

impl HalfBond {
    pub fn count(self) -> Count {
        match (self.near.min(self.far), self.near.max(self.far)) {
            (Kind::Type(a), Kind::Type(b)) => Count::TypePair(a, self.order, b),
            (Kind::Group(a), Kind::Group(b)) => Count::GroupPair(a, self.order, b),
            _ => unreachable!("both ends of a bond are described alike"),
        }
    }

    pub fn reversed(self) -> Self {
        Self { near: self.far, far: self.near, ..self }
    }
}

/// A half-bond with the numbers of the depth-2 environments at its ends, where those are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Link {
    pub half: HalfBond,
    pub near: Option<usize>,
    pub far: Option<usize>,
}

impl Link {
    pub fn reversed(self) -> Self {
        Self { half: self.half.reversed(), near: self.far, far: self.near }
    }
}

pub type PortPairs = SmallVec<[(usize, usize); MAX_DEGREE]>;

impl Environment {
    /// It has no share of the pooled sum yet.
    pub fn new(group: usize, neighbours: Neighbours) -> Self {
        let (beyond, pooled, arm_prices) = Default::default();
        Self { group, neighbours, number: 0, beyond, pooled, arm_prices }
    }

    pub fn links<'a>(&'a self, groups: &'a [Group]) -> impl Iterator<Item = Link> + 'a {
        self.half_bonds(groups).enumerate().map(|(arm, half)| {
            let far = self.beyond.get(arm).copied();
            Link { half, near: far.and(Some(self.number)), far }
        })
    }

    pub fn half_bonds<'a>(&'a self, groups: &'a [Group]) -> impl Iterator<Item = HalfBond> + 'a {
        let group = &groups[self.group];
        group.arms.iter().enumerate().map(move |(arm, &(order, to))| {
            match self.neighbours.get(arm) {
                Some(&other) => {
                    HalfBond { near: Kind::Group(self.group), order, far: Kind::Group(other) }
                }
                None => HalfBond { near: Kind::Type(group.centre), order, far: Kind::Type(to) },
            }
        })
    }

    /// The environment's member and its pairs of ports; `None` if the domain has lost one of them.
    pub fn place_in(&self, domain: &Domain) -> Option<(usize, PortPairs)> {
        let member = domain.member_of(self.group)?;
        let pairs = domain.members[member].ports.iter().zip(&self.neighbours);
        let pairs = pairs.map(|(&port, &other)| Some((port, domain.partner_in(port, other)?)));
        Some((member, pairs.collect::<Option<_>>()?))
    }
}

/// Lists the environments that the dual bound cannot rule out.
pub struct Lister<'a, 's> {
    pub embedding: &'a Embedding<'a>,
    pub dual: &'a DualBound,
    /// What is left of the dual bound's domain.
    pub within: &'a Domain,
    pub subtrees: &'a Subtrees,
    pub pruner: &'a mut Pruner<'s>,
    pub atoms: usize,
    pub most: usize,
    pub stop: &'a Stop,
    pub environments: Vec<Environment>,
}

impl Lister<'_, '_> {
    /// `None` if there are more than `most`, or the run is stopped.
    pub fn list(mut self) -> Option<Vec<Environment>> {
        let domain = &self.dual.scope.domain;
        for (index, member) in domain.members.iter().enumerate() {
            if self.embedding.depth() < 2 {
                self.add(Environment::new(member.group, Neighbours::new()))?;
            } else if member.size <= self.atoms {
                let mut placed = vec![f64::NEG_INFINITY; self.atoms - member.size + 1];
                placed[0] = self.dual.offset + self.dual.prices.member[index];
                self.extend(index, &mut Neighbours::new(), &placed)?;
            }
        }
        Some(self.environments)
    }

    /// `placed` is the best value of the arms that have their `mates`, by the atoms on them.
    fn extend(&mut self, index: usize, mates: &mut Neighbours, placed: &[f64]) -> Option<()> {
        let (DualBound { scope, prices, .. }, trees) = (self.dual, self.subtrees);
        let (member, left) = (&scope.domain.members[index], placed.len() - 1);
        let neighbours = mates.iter().map(|&mate| scope.domain.group_at(mate)).collect();
        let start = Environment::new(member.group, neighbours);
        if start.place_in(self.within).is_none() {
            return Some(());
        }
        let joined = |a: &[f64], b: &[f64]| {
            (0..=left).map(|total| best_share(a, b, total)).collect::<Vec<_>>()
        };
        let open = &member.ports[mates.len()..];
        let best =
            open.iter().fold(placed.to_vec(), |best, &port| joined(&best, &trees.beyond[port]));
        if !self.pruner.keeps(best[left]) {
            return Some(());
        }
        let Some(&port) = open.first() else {
            return self.add(start);
        };
        let first =
            mates.last().copied().filter(|_| member.ports[mates.len() - 1] == port).unwrap_or(0);
        for mate in scope.domain.partners(port).filter(|&mate| mate >= first) {
            let bond = prices.pair[scope.domain.pair(port, mate)];
            let beyond: Vec<f64> = (0..=left).map(|size| bond + trees.branch[size][mate]).collect();
            mates.push(mate);
            self.extend(index, mates, &joined(placed, &beyond))?;
            mates.pop();
        }
        Some(())
    }

    fn add(&mut self, mut environment: Environment) -> Option<()> {
        if self.embedding.depth() <= 2 {
            let Environment { group, neighbours, pooled, .. } = &mut environment;
            pooled.resize(self.embedding.pooled_width(), 0.0);
            self.embedding.add_environment(*group, neighbours.iter().copied(), pooled);
        }
        self.environments.push(environment);
        (self.environments.len() <= self.most && !self.stop.requested()).then_some(())
    }
}
