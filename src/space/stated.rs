//! From constraints as they were stated to the fields of a space.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::constraint::Constraint;
use super::pattern::Pattern;
use super::seen::Seen;
use super::stable::UNSTABLE;
use super::{MAX_ATOMS, Space, Vocabulary};
use crate::Result;
use crate::molecule::{BondOrder, Element};

impl Space {
    /// The space that only these constraints restrict.
    pub(super) fn stated(
        constraints: Vec<Constraint>,
        known_elements: &[Element],
        seen: Option<Arc<Seen>>,
    ) -> Result<Self> {
        let mut space = Self::basic(2..=MAX_ATOMS, known_elements, &BondOrder::ALL, 0..=usize::MAX);
        for constraint in &constraints {
            match constraint.clone() {
                Constraint::Atoms(atoms) => space.atoms = atoms,
                Constraint::Elements(elements) => space.elements = elements,
                Constraint::Bonds(orders) => space.orders = orders,
                Constraint::Rings(rings) => space.rings = rings,
                Constraint::ElementCount(of, count) => narrow(&mut space.element_counts, of, count),
                Constraint::BondCount(of, count) => narrow(&mut space.bond_counts, of, count),
                Constraint::MinRingSize(atoms) => space.min_ring_size = atoms.min(MAX_ATOMS + 1),
                Constraint::Require(smarts) => space.required.push(Pattern::parse(&smarts)?),
                Constraint::Forbid(smarts) => space.forbidden.push(Pattern::parse(&smarts)?),
                Constraint::Skeleton(skeleton) => space.skeleton = Some(skeleton),
                Constraint::Stable => {
                    for (_, smarts) in UNSTABLE {
                        space.forbidden.push(Pattern::parse(smarts)?);
                    }
                }
                Constraint::SeenOnly => space.seen.clone_from(&seen),
                Constraint::Known(catalogue) => space.catalogue = Some(catalogue),
            }
        }
        space.fold_in_required();
        if let Some(catalogue) = &mut space.catalogue
            && let Some(seen) = space.seen.take()
        {
            Arc::make_mut(catalogue).retain(|environment| seen.environments.contains(environment));
        }
        let vocabulary =
            space.catalogue.as_ref().map(|catalogue| Vocabulary::new(&space, catalogue));
        space.vocabulary = vocabulary.map(Arc::new);
        Ok(Self { constraints, known_elements: known_elements.to_vec(), ..space })
    }

    /// Relaxations know counts but not patterns, so state what the required patterns imply.
    fn fold_in_required(&mut self) {
        for pattern in &self.required {
            for element in Element::ALL {
                narrow(
                    &mut self.element_counts,
                    element,
                    pattern.least_atoms(element)..=usize::MAX,
                );
            }
            for order in BondOrder::ALL {
                narrow(&mut self.bond_counts, order, pattern.least_bonds(order)..=usize::MAX);
            }
            for (range, least) in
                [(&mut self.rings, pattern.least_rings()), (&mut self.atoms, pattern.atom_count())]
            {
                *range = least.clamp(*range.start(), *range.end())..=*range.end();
            }
        }
    }
}

/// Keeps one range for each thing counted.
fn narrow<T: PartialEq>(
    counts: &mut Vec<(T, RangeInclusive<usize>)>,
    of: T,
    to: RangeInclusive<usize>,
) {
    match counts.iter_mut().find(|(counted, _)| *counted == of) {
        Some((_, range)) => *range = *range.start().max(to.start())..=*range.end().min(to.end()),
        None if to == (0..=usize::MAX) => {}
        None => counts.push((of, to)),
    }
}
