//! Counting and listing the molecules of a space.

use rayon::prelude::*;

use super::labelling::{Labelling, Workspace};
use super::region::Region;
use super::rules::Rules;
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
        total += u64::from(is_member(labelling));
    });
    total
}

fn is_member(labelling: &Labelling) -> bool {
    labelling.is_representative()
}

/// Each molecule of the space once.
#[cfg(test)]
pub(crate) fn all_molecules(space: &Space) -> Vec<crate::molecule::Molecule> {
    let mut molecules = Vec::new();
    let mut keep = |labelling: &Labelling| {
        molecules.extend(is_member(labelling).then(|| labelling.molecule()));
    };
    let _ = Region::EVERYTHING.sweep(&Rules::new(space), &mut Workspace::default(), &mut keep);
    molecules
}
