//! What a sweep shows of each molecule, in either kind of space.

use std::ops::ControlFlow::{self, Continue};

use super::graph::Graph;
use crate::molecule::{Molecule, TypedGraph};
use crate::simd::Single;
use crate::space::MAX_ATOMS;

/// The number of each atom's type: among all plain types, or in the vocabulary of known chemistry.
pub(super) type Types = [u16; MAX_ATOMS];

/// One decision. An atom's comes after those on its bonds, so it fixes the atom's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Atom(u8),
    Bond(u8, u8),
}

/// A skeleton with labels on it.
pub(super) trait Labelled {
    fn graph(&self) -> &Graph;

    /// The order in which labels are decided.
    fn steps(&self) -> &[Step];

    fn types(&self) -> &Types;

    /// No earlier step has changed its label since the last visit.
    fn first_changed(&self) -> usize;

    /// The first choices, as a prefix that leads a later walk here.
    fn choices(&self, depth: usize) -> Vec<u32>;

    /// False for a molecule that another finished labelling stands for. Only a skeleton with
    /// thousands of symmetries has any.
    fn is_representative(&self) -> bool;

    fn molecule(&self) -> Molecule;

    fn typed_graph(&self) -> TypedGraph {
        self.molecule().perceive().into_graph()
    }
}

/// A labelling whose first steps alone are decided.
pub(super) trait Unfinished: Labelled {
    /// How many they are.
    fn decided(&self) -> usize;

    /// Bounds what the atoms whose states are still `open` add to the score through sums and means.
    /// Raises each of the `peaks` to the most that they can make it if it adds to the score, and
    /// otherwise to no more than they must.
    fn prospect(&self, open: &[u8], peaks: &mut [Single]) -> f64;
}

/// Receives the labellings of a walk.
pub(super) trait Visitor {
    /// Called before the walk of each skeleton.
    fn begin(&mut self, _: &impl Labelled) {}

    /// Polled often, even where the walk finds nothing.
    fn proceed(&mut self) -> ControlFlow<()> {
        Continue(())
    }

    /// Whether a walk that can look ahead should go on from here. It counts as a visit to the steps
    /// that are decided.
    fn enters(&mut self, _: &impl Unfinished) -> bool {
        true
    }

    fn visit(&mut self, labelling: &impl Labelled) -> ControlFlow<()>;
}

/// Collects the prefixes of one length.
pub(super) struct Prefixes {
    pub depth: usize,
    pub found: Vec<Vec<u32>>,
}

impl Visitor for Prefixes {
    fn visit(&mut self, labelling: &impl Labelled) -> ControlFlow<()> {
        self.found.push(labelling.choices(self.depth));
        Continue(())
    }
}
