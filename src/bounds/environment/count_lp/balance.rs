//! The rows that say that every arm meets another.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::environments::{Environment, HalfBond, Link};
use crate::bounds::environment::groups::{Group, Kind};
use crate::molecule::MAX_DEGREE;

type Terms = SmallVec<[(usize, f64); 2 * MAX_DEGREE]>;

pub struct Balance {
    /// By environment.
    pub terms: Vec<Terms>,
    pub rows: usize,
}

impl Balance {
    /// One row per kind of bond. Whole counts that meet these can always be paired up.
    pub fn by_bond(groups: &[Group], environments: &[Arc<Environment>]) -> Self {
        Self::of(groups, environments, |link| {
            let sign = link.cmp(&link.reversed()) as i32;
            [(link.min(link.reversed()), f64::from(sign))]
        })
    }

    /// One row per kind of arm: far fewer, and nearly as tight.
    pub fn by_arm(groups: &[Group], environments: &[Arc<Environment>]) -> Self {
        let blurred = |link: Link| match link.half.far {
            Kind::Group(far) if link.far.is_none() => {
                Link { half: HalfBond { far: Kind::Type(groups[far].centre), ..link.half }, ..link }
            }
            _ => Link { far: None, ..link },
        };
        Self::of(groups, environments, |link| {
            [(blurred(link), 1.0), (blurred(link.reversed()), -1.0)]
        })
    }

    fn of<const N: usize>(
        groups: &[Group],
        environments: &[Arc<Environment>],
        entries: impl Fn(Link) -> [(Link, f64); N],
    ) -> Self {
        let mut rows = FxHashMap::default();
        let terms = environments.iter().map(|environment| {
            let mut terms = Terms::new();
            for (name, value) in
                environment.links(groups).flat_map(&entries).filter(|entry| entry.1 != 0.0)
            {
                let next = rows.len();
                let row = *rows.entry(name).or_insert(next);
                match terms.iter_mut().find(|term| term.0 == row) {
                    Some(term) => term.1 += value,
                    None => terms.push((row, value)),
                }
            }
            terms
        });
        Self { terms: terms.collect(), rows: rows.len() }
    }
}
