//! The two ways to make molecules, one for the free space and one for known chemistry.

use std::ops::ControlFlow::{self, Continue};

use super::known;
use super::labelling::{self, Labelling};
use super::rules::Rules;
use super::skeleton::Skeleton;
use super::visitor::{Prefixes, Visitor};
use crate::space::Space;

/// Grows the skeletons of one space, and labels them.
pub(super) enum Generator {
    Free(Box<Rules>),
    /// With prospects, a visitor may skip unfinished labellings.
    Known(Box<known::Rules>, Option<known::Prospects>),
}

/// Buffers and tables that outlive a skeleton. It serves one generator.
#[derive(Default)]
pub(super) struct Workspace {
    free: labelling::Buffers,
    known: known::Cache,
}

impl Generator {
    pub fn new(space: &Space) -> Self {
        match space.known() {
            Some(vocabulary) => Self::Known(known::Rules::new(space, vocabulary).into(), None),
            None => Self::Free(Rules::new(space).into()),
        }
    }

    pub fn space(&self) -> &Space {
        match self {
            Self::Free(rules) => &rules.space,
            Self::Known(rules, _) => &rules.space,
        }
    }

    /// Appends the children that may grow into a molecule of the space with this many atoms.
    pub fn grow(
        &self,
        from: &Skeleton,
        atoms: usize,
        workspace: &mut Workspace,
        children: &mut Vec<Skeleton>,
    ) {
        match self {
            Self::Free(rules) => from.grow(rules, atoms, children),
            Self::Known(rules, _) => {
                known::grow(rules, from, atoms, &mut workspace.known, children)
            }
        }
    }

    /// A rough, generous guess at the work of sweeping a skeleton's descendants, in molecules.
    pub fn descendants(&self, from: &Skeleton, atoms: usize) -> f64 {
        // In known chemistry each skeleton is much work, and they differ too much to guess.
        let Self::Free(rules) = self else { return f64::INFINITY };
        let graph = &from.graph;
        let may_close_rings = graph.rings() < *rules.space.rings.end();
        let options = f64::from(rules.upgrades[2].count_ones());
        let per_atom = if may_close_rings { 8.0 } else { 3.0 } * options.max(1.5);
        // A skeleton costs as much to make as ten labellings.
        (10.0 + rules.labellings(graph, !0)) * per_atom.powi((atoms - graph.atoms) as i32)
    }

    /// A rough guess at the number of labellings that remain after some choices.
    pub fn labellings(&self, skeleton: &Skeleton, chosen: usize, workspace: &mut Workspace) -> f64 {
        match self {
            Self::Free(rules) => {
                let left =
                    Labelling::new(rules, skeleton, &mut workspace.free).plan.atoms_from(chosen);
                rules.labellings(&skeleton.graph, left)
            }
            Self::Known(rules, _) => known::Labelling::new(rules, skeleton, &mut workspace.known)
                .map_or(0.0, |labelling| labelling.guess(chosen)),
        }
    }

    /// The ways to go on from a prefix, past the steps that leave no choice. `None` for a single
    /// molecule.
    pub fn extensions(
        &self,
        skeleton: &Skeleton,
        prefix: &[u32],
        workspace: &mut Workspace,
    ) -> Option<Vec<Vec<u32>>> {
        let first_choice = |steps, walk: &mut dyn FnMut(&mut Prefixes)| {
            (prefix.len() + 1..=steps).find_map(|depth| {
                let mut prefixes = Prefixes { depth, found: Vec::new() };
                walk(&mut prefixes);
                (prefixes.found.len() != 1).then_some(prefixes.found)
            })
        };
        match self {
            Self::Free(rules) => {
                let mut labelling = Labelling::new(rules, skeleton, &mut workspace.free);
                first_choice(labelling.plan.steps.len(), &mut |it| {
                    _ = labelling.walk(prefix, it.depth, it)
                })
            }
            Self::Known(rules, _) => {
                match known::Labelling::new(rules, skeleton, &mut workspace.known) {
                    Some(mut labelling) => first_choice(labelling.depth(), &mut |it| {
                        _ = labelling.walk(prefix, it.depth, it)
                    }),
                    None => Some(Vec::new()),
                }
            }
        }
    }

    /// Visits each finished labelling that begins with a prefix.
    pub fn label(
        &self,
        skeleton: &Skeleton,
        prefix: &[u32],
        workspace: &mut Workspace,
        visitor: &mut impl Visitor,
    ) -> ControlFlow<()> {
        match self {
            Self::Free(rules) => {
                let mut labelling = Labelling::new(rules, skeleton, &mut workspace.free);
                visitor.begin(&labelling);
                labelling.walk(prefix, labelling.plan.steps.len(), visitor)
            }
            Self::Known(rules, prospects) => {
                let labelling = known::Labelling::new(rules, skeleton, &mut workspace.known);
                let Some(mut labelling) = labelling else { return Continue(()) };
                prospects.iter().for_each(|prospects| labelling.look_ahead(prospects));
                visitor.begin(&labelling);
                labelling.walk(prefix, labelling.depth(), visitor)
            }
        }
    }
}
