//! Where the bounds on single environments should be tight.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::bounds::environment::groups::{Domain, Neighbours};

/// Averaging over a few rounds keeps the choice from flipping between two environments.
const MEMORY: usize = 4;

/// For each group, the groups on its arms in the last few best molecules that held it.
/// It only steers the bounds: they are valid whatever it says.
#[derive(Clone, Debug, Default)]
pub struct Focus(FxHashMap<usize, SmallVec<[Neighbours; MEMORY]>>);

impl Focus {
    pub fn on(&self, group: usize) -> &[Neighbours] {
        self.0.get(&group).map_or(&[], |recent| recent)
    }

    /// The port's partners in the focus, newest first; without any, a spread of all its partners.
    pub fn partners(&self, domain: &Domain, port: usize) -> Vec<usize> {
        let member = &domain.members[domain.ports[port].member];
        let on_port =
            self.on(member.group).iter().flat_map(|recent| recent.iter().zip(&member.ports));
        let favourites = on_port
            .filter(|&(_, &other)| other == port)
            .filter_map(|(&group, _)| domain.partner_in(port, group));
        let mut partners: Vec<usize> = favourites.collect();
        if partners.is_empty() {
            partners.extend(domain.partners(port).step_by(1 + domain.ports[port].mates.len() / 8));
        }
        partners
    }

    pub fn remember(&mut self, group: usize, neighbours: Neighbours) {
        let recent = self.0.entry(group).or_default();
        recent.truncate(MEMORY - 1);
        recent.insert(0, neighbours);
    }
}
