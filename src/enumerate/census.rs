//! Counting and listing the molecules of a space.

use std::ops::ControlFlow::{self, Break, Continue};

use rayon::prelude::*;

use super::labelling::{Labelling, Visitor, Workspace};
use super::region::Region;
use super::rules::Rules;
use crate::problem::Stop;
use crate::space::Space;

impl Space {
    /// The number of molecules, found by visiting each. Kekulé forms count separately, and
    /// stereoisomers do not.
    pub fn count(&self) -> u64 {
        count(&Region::EVERYTHING, &Rules::new(self), &mut Workspace::default())
    }
}

fn count(region: &Region, rules: &Rules, workspace: &mut Workspace) -> u64 {
    if !region.is_small(rules, workspace)
        && let Some(parts) = region.split(rules, workspace)
    {
        let parts = parts.par_iter();
        return parts.map_init(Workspace::default, |own, part| count(part, rules, own)).sum();
    }
    let mut total = 0;
    let _ = region.sweep(rules, workspace, &mut |labelling: &Labelling| {
        total += u64::from(is_member(labelling, &|| false) == Some(true));
    });
    total
}

fn is_member(labelling: &Labelling, give_up: &dyn Fn() -> bool) -> Option<bool> {
    let space = labelling.rules.space;
    if !labelling.is_representative() {
        return Some(false);
    }
    if space.has_patterns() {
        space.matches_patterns(&labelling.molecule(), give_up)
    } else {
        Some(true)
    }
}

/// True only if the space has no molecule. Gives up after about a second, or when stopped.
pub(crate) fn is_empty(space: &Space, stop: &Stop) -> bool {
    struct FirstMember<'a> {
        stop: &'a Stop,
        patience: usize,
    }

    impl Visitor for FirstMember<'_> {
        fn proceed(&mut self) -> ControlFlow<()> {
            self.patience = self.patience.saturating_sub(1);
            if self.patience == 0 || self.stop.requested() { Break(()) } else { Continue(()) }
        }

        fn visit(&mut self, labelling: &Labelling) -> ControlFlow<()> {
            if is_member(labelling, &|| true) == Some(false) { self.proceed() } else { Break(()) }
        }
    }

    let mut search = FirstMember { stop, patience: 1_000_000 };
    Region::EVERYTHING
        .sweep(&Rules::new(space), &mut Workspace::default(), &mut search)
        .is_continue()
}

/// Each molecule of the space once.
#[cfg(test)]
pub(crate) fn all_molecules(space: &Space) -> Vec<crate::molecule::Molecule> {
    let mut molecules = Vec::new();
    let mut keep = |labelling: &Labelling| {
        molecules
            .extend((is_member(labelling, &|| false) == Some(true)).then(|| labelling.molecule()));
    };
    let _ = Region::EVERYTHING.sweep(&Rules::new(space), &mut Workspace::default(), &mut keep);
    molecules
}
