//! Gives the regions of a checkpoint their prices back. Where lifts are dear, that is done once, for
//! the least region that holds them all. They then inherit from it, as children would.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::EnvironmentRelaxation;
use super::groups::{Domain, Scope};
use super::kernels::NONE;
use super::lifting::has_dear_lifts;
use super::master::Stabiliser;
use super::process::{End, Outline, Region};
use super::pruner::Pruner;
use crate::bounds::{Effort, Open};

impl EnvironmentRelaxation<'_> {
    /// The outlines are of one size. What is dropped from them scores no more than the cutoff.
    pub(super) fn resumed(&self, outlines: Vec<Open<Outline>>) -> Vec<Open<Region>> {
        if let Some(hull) = self.hull_worth_bounding(&outlines) {
            let (mut hull, mut bound) = (self.region_of(self.scope_of(&hull), hull), f64::INFINITY);
            let pruner = &mut Pruner::new(&self.run.incumbents, NONE);
            match self.solve_region(&mut hull, &mut bound, Effort::Full, &|_| (), pruner) {
                End::Settled(_) => return Vec::new(),
                End::Branching(_) => return self.heirs((bound, &hull), &outlines),
                End::Stopped => (),
            }
        }
        // Siblings share a scope, which takes far more room than the rest of a region.
        let mut scopes = FxHashMap::default();
        let alone = |(bound, outline): Open<Outline>| {
            let scope = scopes.entry(Arc::as_ptr(&outline.domain));
            let scope = scope.or_insert_with(|| self.scope_of(&outline));
            (bound, self.region_of(scope.clone(), outline))
        };
        outlines.into_iter().map(alone).collect()
    }

    fn scope_of(&self, outline: &Outline) -> Arc<Scope> {
        Arc::new(Scope::new(outline.domain.clone(), &self.embedding))
    }

    fn region_of(&self, scope: Arc<Scope>, outline: Outline) -> Region {
        let Outline { head, limits, stabiliser, .. } = outline;
        let region = Region::new(scope, &self.embedding.groups, head, limits);
        Region { stabiliser, climbs: 0, ..region }
    }

    /// `None` if the regions would sooner lift for themselves.
    fn hull_worth_bounding(&self, outlines: &[Open<Outline>]) -> Option<Outline> {
        let is_dear = has_dear_lifts(self.embedding.network) && !self.embedding.is_blank();
        let (_, first) = outlines.first().filter(|_| is_dear && outlines.len() > 1)?;
        let all = || outlines.iter().map(|(_, outline)| outline);
        let domain = Domain::union(&self.embedding.groups, all().map(|it| &*it.domain));
        let mut hull = Outline {
            domain: Arc::new(domain),
            stabiliser: Stabiliser::default(),
            ..first.clone()
        };
        for Outline { head, limits, .. } in all() {
            hull.limits.widen(limits);
            for (own, other) in hull.head.iter_mut().flatten().zip(head.iter().flatten()) {
                (own.range, own.imposed) =
                    (own.range.hull(other.range), own.imposed && other.imposed);
            }
        }
        let apart: f64 = all().map(|it| it.domain.environments()).sum();
        let is_worth_it = apart > self.tuning.worth_a_hull * hull.domain.environments();
        (is_worth_it && hull.limits.unfixed_divisor().is_none()).then_some(hull)
    }

    /// `most` is the hull's bound.
    fn heirs(&self, (most, hull): Open<&Region>, outlines: &[Open<Outline>]) -> Vec<Open<Region>> {
        let mut by_domain = FxHashMap::default();
        let heir = |(bound, outline): &Open<Outline>| {
            let within = by_domain.entry(Arc::as_ptr(&outline.domain));
            let within = within.or_insert_with(|| self.within(hull, &outline.domain));
            Some((bound.min(most), confined(within.clone()?, outline)?))
        };
        outlines.iter().filter_map(heir).collect()
    }

    /// `None` if no group is left.
    fn within(&self, hull: &Region, domain: &Domain) -> Option<Region> {
        let (mut region, domain) = (hull.clone(), hull.scope.domain.meet(domain));
        (!domain.members.is_empty()).then_some(())?;
        region.narrow(Arc::new(Scope::new(domain.into(), &self.embedding)));
        Some(region)
    }
}

/// To the outline's limits and ranges, and with its multipliers. `None` if nothing is left.
fn confined(mut region: Region, outline: &Outline) -> Option<Region> {
    for (count, range) in &outline.limits.rows {
        region.limits.restrict(count.clone(), *range);
    }
    for (own, saved) in region.head.iter_mut().flatten().zip(outline.head.iter().flatten()) {
        (own.range, own.imposed) = (own.range.meet(saved.range), saved.imposed);
    }
    region.stabiliser = outline.stabiliser.clone();
    region.forget_setbacks();
    let is_empty = region.head.iter().flatten().any(|neuron| neuron.range.is_empty());
    (!is_empty && !region.limits.contradict()).then_some(region)
}
