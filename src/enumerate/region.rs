//! Parts of a space that can be swept, or split into smaller parts.

use std::ops::ControlFlow::{self, Continue};
use std::sync::Arc;

use super::graph::Graph;
use super::labelling::{Labelling, Visitor, Workspace};
use super::rules::Rules;
use super::skeleton::Skeleton;

/// A region of about this many molecules takes some milliseconds to sweep.
const SMALL: f64 = 2e5;

/// A set of molecules. The regions that one splits into do not overlap.
#[derive(Clone, Debug)]
pub(crate) struct Region(pub(super) Extent);

#[derive(Clone, Debug)]
pub(super) enum Extent {
    Everything,
    /// The molecules of this size whose skeletons descend from a smaller one.
    Growing {
        from: Arc<Skeleton>,
        atoms: usize,
    },
    /// The molecules on a skeleton whose first labels are these.
    Labelled {
        skeleton: Arc<Skeleton>,
        prefix: Vec<u8>,
    },
}

impl Region {
    pub(super) const EVERYTHING: Self = Self(Extent::Everything);

    fn descending_from(skeleton: Skeleton, atoms: usize) -> Self {
        let skeleton = Arc::new(skeleton);
        Self(if skeleton.graph.atoms < atoms {
            Extent::Growing { from: skeleton, atoms }
        } else {
            Extent::Labelled { skeleton, prefix: Vec::new() }
        })
    }

    /// `None` for a single molecule.
    pub(super) fn split(&self, rules: &Rules, workspace: &mut Workspace) -> Option<Vec<Self>> {
        match &self.0 {
            Extent::Everything => Some(sizes(rules)),
            Extent::Growing { from, atoms } => {
                let mut children = Vec::new();
                from.grow(rules, *atoms, &mut children);
                Some(children.into_iter().map(|c| Self::descending_from(c, *atoms)).collect())
            }
            Extent::Labelled { skeleton, prefix } => {
                let mut labelling = Labelling::new(rules, skeleton, workspace);
                // Go on past the steps that leave no choice.
                (prefix.len() + 1..=labelling.plan.steps.len()).find_map(|depth| {
                    let mut children = Vec::new();
                    let _ = labelling.walk(prefix, depth, &mut |child: &Labelling| {
                        let (skeleton, prefix) = (skeleton.clone(), child.labels[..depth].to_vec());
                        children.push(Self(Extent::Labelled { skeleton, prefix }));
                    });
                    (children.len() != 1).then_some(children)
                })
            }
        }
    }

    /// Whether a rough, generous guess at the region's size says to sweep it in one go.
    pub(super) fn is_small(&self, rules: &Rules, workspace: &mut Workspace) -> bool {
        let guess = match &self.0 {
            Extent::Everything => return false,
            Extent::Growing { from, atoms } => {
                let graph = &from.graph;
                let may_close_rings = graph.rings() < *rules.space.rings.end();
                let options = f64::from(rules.upgrades[2].count_ones());
                let per_atom = if may_close_rings { 8.0 } else { 3.0 } * options.max(1.5);
                // A skeleton costs as much to make as ten labellings.
                (10.0 + rules.labellings(graph, !0)) * per_atom.powi((atoms - graph.atoms) as i32)
            }
            Extent::Labelled { skeleton, prefix } => {
                let left = Labelling::new(rules, skeleton, workspace).plan.atoms_from(prefix.len());
                rules.labellings(&skeleton.graph, left)
            }
        };
        guess <= SMALL
    }

    /// Visits every labelling. Constraints that need a whole molecule are left to the visitor.
    pub(super) fn sweep(
        &self,
        rules: &Rules,
        workspace: &mut Workspace,
        visitor: &mut impl Visitor,
    ) -> ControlFlow<()> {
        match &self.0 {
            Extent::Everything => {
                sizes(rules).iter().try_for_each(|size| size.sweep(rules, workspace, visitor))
            }
            Extent::Growing { from, atoms } => {
                let mut stack = Vec::new();
                from.grow(rules, *atoms, &mut stack);
                while let Some(skeleton) = stack.pop() {
                    visitor.proceed()?;
                    if skeleton.graph.atoms < *atoms {
                        skeleton.grow(rules, *atoms, &mut stack);
                    } else {
                        label(rules, &skeleton, &[], workspace, visitor)?;
                    }
                }
                Continue(())
            }
            Extent::Labelled { skeleton, prefix } => {
                label(rules, skeleton, prefix, workspace, visitor)
            }
        }
    }
}

/// One region for each size, the largest first.
fn sizes(rules: &Rules) -> Vec<Region> {
    let space = rules.space;
    if space.is_plainly_empty() {
        return Vec::new();
    }
    if let Some(given) = &space.skeleton {
        let fits = space.atoms.contains(&given.atom_count())
            && space.rings.contains(&given.ring_count())
            && space.small_ring_bonds(given) == 0;
        let region = || Region::descending_from(Skeleton::new(Graph::of(given)), 0);
        return Vec::from_iter(fits.then(region));
    }
    let seed = Skeleton::new(Graph::unbonded(1));
    let sizes = space.atoms.clone().rev().filter(|&atoms| atoms > 1);
    sizes.map(|atoms| Region::descending_from(seed.clone(), atoms)).collect()
}

fn label(
    rules: &Rules,
    skeleton: &Skeleton,
    prefix: &[u8],
    workspace: &mut Workspace,
    visitor: &mut impl Visitor,
) -> ControlFlow<()> {
    let mut labelling = Labelling::new(rules, skeleton, workspace);
    visitor.begin(&labelling);
    labelling.walk(prefix, labelling.plan.steps.len(), visitor)
}
