//! Which of a group's bonds are conjugated, for networks that read that.
//!
//! A bond between two suitable atoms is conjugated if either is a *middle*: it has two suitable
//! neighbours, and a multiple bond to one. A group tells that only of its centre. So it comes in one
//! variant for each answer on its other arms, which the group across the bond must bear out.

use super::group::{Arm, Group};
use crate::bounds::atom::Atom;
use crate::molecule::{BondKind, BondType, KnownType};

impl Group {
    /// The group with each set of conjugated arms that it may have.
    pub fn variants(self) -> Vec<Self> {
        let mut variants = vec![self.clone()];
        for (index, &arm) in self.arms.iter().enumerate() {
            if self.conjugates(arm) {
                variants.iter_mut().for_each(|variant| variant.conjugated[index] = true);
            } else if self.suits(arm) && may_be_middle(arm.1) {
                let mut conjugated = variants.clone();
                conjugated.iter_mut().for_each(|variant| variant.conjugated[index] = true);
                variants.extend(conjugated);
            }
        }
        variants.retain(|variant| variant.joints().is_sorted());
        variants
    }

    /// Whether the arm is conjugated only if the far atom is a middle.
    pub fn borrows_conjugation(&self, arm: usize) -> bool {
        self.conjugated[arm] && !self.conjugates(self.arms[arm])
    }

    pub fn bond_on_arm(&self, arm: usize) -> BondType {
        BondType { kind: self.arms[arm].0, conjugated: self.conjugated[arm] }
    }

    /// An end is never a middle.
    pub fn bond_to_end(&self, end: Arm) -> BondType {
        BondType { kind: end.0, conjugated: self.conjugates(end) }
    }

    /// Whether the bond is conjugated whatever lies beyond it.
    fn conjugates(&self, arm: Arm) -> bool {
        let suitable = || self.ends.iter().chain(&self.arms).filter(|&&arm| self.suits(arm));
        let is_middle = suitable().count() > 1 && suitable().any(|arm| arm.0.is_multiple());
        arm.0 == BondKind::Aromatic || (is_middle && self.suits(arm))
    }

    fn suits(&self, (_, far): Arm) -> bool {
        [self.centre, far].iter().all(|atom| atom.known().is_some_and(KnownType::may_conjugate))
    }
}

fn may_be_middle(atom: Atom) -> bool {
    atom.known().is_some_and(|atom| atom.kinds().any(BondKind::is_multiple))
}
