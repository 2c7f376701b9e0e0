//! How promising each group and pair looked under the last bound.

use std::sync::Arc;

use crate::bounds::environment::groups::{Domain, Scope};
use crate::bounds::environment::tuning::MERIT_MEMORY;

/// It only steers the prices: they are valid whatever it says.
pub struct Merits {
    scope: Arc<Scope>,
    member: Vec<f32>,
    pair: Vec<f32>,
}

/// The merits as a domain within theirs sees them.
pub struct Ranking<'a> {
    merits: &'a Merits,
    members: Vec<usize>,
    ports: Vec<usize>,
}

impl Merits {
    /// From the best molecule through each member and pair.
    pub fn new(scope: Arc<Scope>, with_member: &[f64], with_pair: &[f64], best: f64) -> Self {
        let below_best =
            |values: &[f64]| values.iter().map(|value| (value - best) as f32).collect();
        Self { scope, member: below_best(with_member), pair: below_best(with_pair) }
    }

    /// Moves each merit towards an earlier one that was higher. A group that prices have flattered
    /// then keeps its rank for a while, and does not swap places with another in every round.
    pub fn remembering(mut self, earlier: &Self) -> Self {
        let domain = &self.scope.domain;
        let earlier = earlier.on(domain);
        let raise = |merit: &mut f32, before: f32| {
            if before > *merit && merit.is_finite() {
                *merit += MERIT_MEMORY * (before - *merit);
            }
        };
        self.member
            .iter_mut()
            .enumerate()
            .for_each(|(member, merit)| raise(merit, earlier.member(member)));
        for (port, mates) in domain.ports.iter().map(|port| port.mates.clone()).enumerate() {
            let row = self.pair[domain.row(port)].iter_mut().zip(mates);
            row.for_each(|(merit, mate)| raise(merit, earlier.pair(port, mate)));
        }
        self
    }

    pub fn on(&self, domain: &Domain) -> Ranking<'_> {
        let (members, ports) = domain.places_in(&self.scope.domain);
        Ranking { merits: self, members, ports }
    }
}

impl Ranking<'_> {
    pub fn member(&self, member: usize) -> f32 {
        self.merits.member[self.members[member]]
    }

    pub fn pair(&self, port: usize, mate: usize) -> f32 {
        self.merits.pair[self.merits.scope.domain.pair(self.ports[port], self.ports[mate])]
    }
}
