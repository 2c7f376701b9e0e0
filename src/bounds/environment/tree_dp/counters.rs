//! What a budget counts.

use super::budget::Quota;
use crate::bounds::environment::grammar::{Grammar, Label, Role};
use crate::bounds::environment::groups::{Count, Group, Limits};
use crate::bounds::environment::tuning::{MOST_COUNTED, MOST_STATES};
use crate::space::bits::members;

pub enum Counter {
    /// Each loose arm is one.
    HalfRings,
    /// In units of this many, which divides the rings of every template.
    Rings(usize),
    Anchors,
    Mark(usize),
    Of(Count),
}

impl Counter {
    pub fn count(&self, group: Option<&Group>, role: &Role) -> usize {
        match self {
            Self::HalfRings => 2 * role.rings,
            Self::Rings(unit) => role.rings / unit,
            Self::Anchors => role.anchor.into(),
            Self::Mark(pattern) => (role.marks >> pattern & 1) as usize,
            Self::Of(count) => {
                group.map_or(0, |group| count.share(std::slice::from_ref(group), 0, &[]) as usize)
            }
        }
    }
}

/// As many counters as the chart has room for, the most useful first.
pub fn counters(grammar: &Grammar, limits: &Limits) -> Vec<(Counter, Quota)> {
    if !grammar.counts_exactly {
        return Vec::new();
    }
    let anchors = grammar.anchored_rings.map(|_| (Counter::Anchors, Quota::Between(1, 1)));
    let [least, most] = [limits.rings().low, limits.rings().high]
        .map(|rings| (rings as usize).saturating_sub(grammar.anchored_rings.unwrap_or(0)));
    let rings = (most <= MOST_COUNTED).then(|| {
        if grammar.labels().any(Label::is_open) {
            return (Counter::HalfRings, Quota::Halves(least, most));
        }
        let unit = ring_unit(grammar);
        (Counter::Rings(unit), Quota::Between(least.div_ceil(unit), most / unit))
    });
    let marks = members(grammar.marks).map(|mark| (Counter::Mark(mark), Quota::AtLeast(1)));
    let scarce = limits.scarce_elements(MOST_COUNTED);
    let elements = scarce.map(|(count, range)| {
        (Counter::Of(count.clone()), Quota::Between(range.low as usize, range.high as usize))
    });
    let hubs = Some(limits.range(&Count::Hubs)).filter(|hubs| hubs.low > 0.0).map(|hubs| {
        let least = hubs.low as usize;
        let is_fixed = hubs.width() == 0.0;
        let quota = if is_fixed { Quota::Between(least, least) } else { Quota::AtLeast(least) };
        (Counter::Of(Count::Hubs), quota)
    });
    let mut states = 1;
    let has_room = |(_, quota): &(Counter, Quota)| {
        let fits = states * quota.states() <= MOST_STATES;
        states *= if fits { quota.states() } else { 1 };
        fits
    };
    let counters = anchors.into_iter().chain(rings).chain(marks).chain(elements).chain(hubs);
    counters.filter(has_room).collect()
}

fn ring_unit(grammar: &Grammar) -> usize {
    let mut sizes = grammar.rules.iter().map(|rule| rule.role.rings).filter(|&rings| rings > 0);
    sizes
        .next()
        .filter(|&first| !grammar.is_seated() && sizes.all(|rings| rings == first))
        .unwrap_or(1)
}
