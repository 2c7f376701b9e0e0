//! The constraints as the user stated them.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{Catalogue, Space};
use crate::molecule::{BondOrder, Element, Molecule};

/// One restriction on a space. It is displayed as the flag that sets it.
#[derive(Clone, Debug)]
pub(crate) enum Constraint {
    Atoms(RangeInclusive<usize>),
    Elements(Vec<Element>),
    Bonds(Vec<BondOrder>),
    Rings(RangeInclusive<usize>),
    ElementCount(Element, RangeInclusive<usize>),
    BondCount(BondOrder, RangeInclusive<usize>),
    MinRingSize(usize),
    Require(String),
    Forbid(String),
    Skeleton(Molecule),
    Stable,
    SeenOnly,
    Known(Arc<Catalogue>),
}

impl Constraint {
    /// The flag, a label for readers, and the value.
    fn parts(&self) -> (&'static str, &'static str, String) {
        let list = |items: Vec<&str>| items.join(",");
        let count = |of: &str, range| ("--count", "Count", format!("{of}={}", range_text(range)));
        match self {
            Self::Atoms(range) => ("--atoms", "Heavy atoms", range_text(range)),
            Self::Elements(all) => {
                ("--elements", "Elements", list(all.iter().map(|e| e.symbol()).collect()))
            }
            Self::Bonds(all) => {
                ("--bonds", "Bonds", list(all.iter().copied().map(order_name).collect()))
            }
            Self::Rings(range) => ("--rings", "Rings", range_text(range)),
            Self::ElementCount(element, range) => count(element.symbol(), range),
            Self::BondCount(order, range) => count(order_name(*order), range),
            Self::MinRingSize(size) => {
                ("--min-ring-size", "Smallest ring allowed", size.to_string())
            }
            Self::Require(smarts) => ("--require", "Required", smarts.clone()),
            Self::Forbid(smarts) => ("--forbid", "Forbidden", smarts.clone()),
            Self::Skeleton(molecule) => ("--skeleton", "Skeleton", molecule.smiles()),
            Self::Stable => ("--stable", "Preset", "stable".into()),
            Self::SeenOnly => ("--seen-only", "Environments", "only those seen in training".into()),
            Self::Known(catalogue) => {
                (catalogue.flag().0, "Known chemistry", catalogue.description())
            }
        }
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (flag, _, value) = self.parts();
        match self {
            Self::Stable | Self::SeenOnly => f.write_str(flag),
            Self::Known(catalogue) => {
                f.write_str(format!("{flag} {}", catalogue.flag().1).trim_end())
            }
            Self::Require(_) | Self::Forbid(_) | Self::Skeleton(_) => write!(f, "{flag} '{value}'"),
            _ => write!(f, "{flag} {value}"),
        }
    }
}

impl Space {
    /// A label and a value for each constraint, for reports.
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let facts = self.constraints.iter().map(|constraint| match constraint {
            Constraint::Require(_) | Constraint::Forbid(_) | Constraint::Known(_) => {
                constraint.parts()
            }
            _ => {
                let (flag, label, value) = constraint.parts();
                let value =
                    value.strip_suffix("..").map_or(value.clone(), |v| format!("{v} or more"));
                (flag, label, value.replace("..", " to ").replace(',', ", "))
            }
        });
        facts.map(|(_, label, value)| (label, value)).collect()
    }

    /// The flags in force that concern substructures, which linear rows cannot state.
    pub(crate) fn substructure_flags(&self) -> Vec<String> {
        use Constraint::{Forbid, Known, Require, SeenOnly, Stable};
        let all = self.constraints.iter();
        let flags =
            all.filter(|c| matches!(c, Require(_) | Forbid(_) | Stable | SeenOnly | Known(_)));
        flags.map(Constraint::to_string).collect()
    }

    /// The same for the same constraints in any order, and different for any others. A skeleton
    /// keeps its numbering, because that decides how a problem is cut into parts.
    pub(crate) fn fingerprint(&self) -> String {
        let flags = self.constraints.iter().map(|constraint| match constraint {
            Constraint::Skeleton(given) => {
                format!("--skeleton {:?}", Vec::from_iter(given.bonds().map(|(a, b, _)| (a, b))))
            }
            Constraint::Known(catalogue) => catalogue.fingerprint(),
            _ => constraint.to_string(),
        });
        Vec::from_iter(BTreeSet::from_iter(flags)).join(" ")
    }
}

/// One line: the flags that describe the space.
impl fmt::Display for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.constraints.iter().map(Constraint::to_string)).join(" "))
    }
}

pub(crate) fn order_name(order: BondOrder) -> &'static str {
    ["single", "double", "triple"][order.index()]
}

fn range_text(range: &RangeInclusive<usize>) -> String {
    match (*range.start(), *range.end()) {
        (0, usize::MAX) => "any".into(),
        (least, usize::MAX) => format!("{least}.."),
        (least, most) if least == most => least.to_string(),
        (least, most) => format!("{least}..{most}"),
    }
}
