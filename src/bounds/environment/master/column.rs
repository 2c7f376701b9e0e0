//! The columns of the column generation.

use std::sync::Arc;

use crate::bounds::environment::groups::{Domain, Embedding, Site};
use crate::bounds::environment::tuning::MOST_COLUMNS;

/// A molecule, or nearly one, as the master LP sees it.
#[derive(Clone, Debug)]
pub struct MasterColumn {
    /// Each with its number of copies.
    pub groups: Arc<[(usize, f64)]>,
    pub pooled: Arc<[f64]>,
    /// By row of the head's first layer, under the shares of its time. Or else empty.
    pub cap_excess: Arc<[f64]>,
    /// Loose arms that could never meet may flatter a tree. This brings it back under the bounds.
    pub discount: f64,
}

impl MasterColumn {
    /// The sites after the first `counted` only stand in for what loose arms would meet.
    pub fn of(embedding: &Embedding, sites: &[Site], counted: usize) -> Self {
        let groups = sites[..counted].iter().map(|site| (site.group, 1.0)).collect();
        Self::new(groups, embedding.pooled_sum(sites, counted))
    }

    pub fn new(groups: Arc<[(usize, f64)]>, pooled: Vec<f64>) -> Self {
        Self { groups, pooled: pooled.into(), cap_excess: Arc::default(), discount: 0.0 }
    }

    pub fn lies_in(&self, domain: &Domain) -> bool {
        self.groups.iter().all(|&(group, _)| domain.member_of(group).is_some())
    }

    /// The oldest columns make room for it.
    pub fn join(self, columns: &mut Vec<Self>) {
        columns.drain(..columns.len().saturating_sub(MOST_COLUMNS));
        columns.push(self);
    }
}
