//! Depth-2 environments as roles.

use rustc_hash::FxHashMap;

use super::rules::{Decomposition, Label, Role};
use crate::bounds::environment::groups::{Embedding, Group, Neighbours};

/// Each arm names the groups at both of its ends.
pub struct ListedEnvironments<'a> {
    embedding: &'a Embedding<'a>,
    acyclic: bool,
    by_group: FxHashMap<usize, Vec<Neighbours>>,
}

impl<'a> ListedEnvironments<'a> {
    pub fn new(
        embedding: &'a Embedding<'a>,
        acyclic: bool,
        environments: impl Iterator<Item = (usize, Neighbours)>,
    ) -> Self {
        let mut by_group: FxHashMap<_, Vec<_>> = FxHashMap::default();
        environments
            .for_each(|(group, neighbours)| by_group.entry(group).or_default().push(neighbours));
        Self { embedding, acyclic, by_group }
    }
}

impl Decomposition for ListedEnvironments<'_> {
    fn roles(&self, group: &Group, roles: &mut Vec<Role>) {
        let Some(near) = self.embedding.number_of(group) else { return };
        for neighbours in self.by_group.get(&near).into_iter().flatten() {
            let labels = neighbours.iter().map(|&far| Label::Between(near as u32, far as u32));
            roles.push(Role { in_ring: [self.acyclic.then_some(false); _], ..Role::plain(labels) });
        }
    }
}
