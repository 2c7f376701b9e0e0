//! Parts of a space that can be swept, or split into smaller parts.

use std::ops::ControlFlow::{self, Continue};
use std::sync::Arc;

use super::generator::{Generator, Workspace};
use super::graph::Graph;
use super::skeleton::Skeleton;
use super::visitor::Visitor;
use crate::space::Space;

/// A region of about this many molecules takes some milliseconds to sweep.
pub(super) const SWEEP: f64 = 2e5;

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
    /// The molecules on a skeleton whose first choices are these.
    Labelled {
        skeleton: Arc<Skeleton>,
        prefix: Vec<u32>,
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
    pub(super) fn split(
        &self,
        generator: &Generator,
        workspace: &mut Workspace,
    ) -> Option<Vec<Self>> {
        match &self.0 {
            Extent::Everything => Some(sizes(generator.space())),
            Extent::Growing { from, atoms } => {
                let mut children = Vec::new();
                generator.grow(from, *atoms, workspace, &mut children);
                Some(children.into_iter().map(|c| Self::descending_from(c, *atoms)).collect())
            }
            Extent::Labelled { skeleton, prefix } => {
                let part = |prefix| Self(Extent::Labelled { skeleton: skeleton.clone(), prefix });
                Some(
                    generator
                        .extensions(skeleton, prefix, workspace)?
                        .into_iter()
                        .map(part)
                        .collect(),
                )
            }
        }
    }

    /// A rough, generous guess at the number of molecules.
    pub(super) fn guess(&self, generator: &Generator, workspace: &mut Workspace) -> f64 {
        match &self.0 {
            Extent::Everything => f64::INFINITY,
            Extent::Growing { from, atoms } => generator.descendants(from, *atoms),
            Extent::Labelled { skeleton, prefix } => {
                generator.labellings(skeleton, prefix.len(), workspace)
            }
        }
    }

    /// `None` if it seems to hold no more than this many molecules, and should be swept in one go.
    pub(super) fn split_if_over(
        &self,
        molecules: f64,
        generator: &Generator,
        workspace: &mut Workspace,
    ) -> Option<Vec<Self>> {
        (self.guess(generator, workspace) > molecules).then(|| self.split(generator, workspace))?
    }

    /// Visits every labelling. Constraints that need a whole molecule are left to the visitor.
    pub(super) fn sweep(
        &self,
        generator: &Generator,
        workspace: &mut Workspace,
        visitor: &mut impl Visitor,
    ) -> ControlFlow<()> {
        match &self.0 {
            Extent::Everything => sizes(generator.space())
                .iter()
                .try_for_each(|size| size.sweep(generator, workspace, visitor)),
            Extent::Growing { from, atoms } => {
                let mut stack = Vec::new();
                generator.grow(from, *atoms, workspace, &mut stack);
                while let Some(skeleton) = stack.pop() {
                    visitor.proceed()?;
                    if skeleton.graph.atoms < *atoms {
                        generator.grow(&skeleton, *atoms, workspace, &mut stack);
                    } else {
                        generator.label(&skeleton, &[], workspace, visitor)?;
                    }
                }
                Continue(())
            }
            Extent::Labelled { skeleton, prefix } => {
                generator.label(skeleton, prefix, workspace, visitor)
            }
        }
    }
}

/// One region for each size, the largest first.
fn sizes(space: &Space) -> Vec<Region> {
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
