//! The roles that each group may still play.

use std::sync::Arc;

use smallvec::SmallVec;

use super::circuit::Circuit;
use crate::bounds::environment::groups::{Domain, Group, Motifs, Star};
use crate::molecule::{BondKind, MAX_DEGREE};
use crate::order::Order;

/// What an arm stands for in a spanning tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Label {
    /// A bond of the tree that lies on no ring.
    Bridge,
    /// Like `Open`, from the first group to the second.
    Between(u32, u32),
    /// A bond of the tree, or a loose arm that stands for half a ring.
    Open,
    /// One end of a template's bond that the tree holds. Its other end is the number xor 1.
    Path(u32),
    /// Likewise for one that the tree leaves out.
    Cut(u32),
    /// A ring bond of a seated atom, which is always priced as a loose arm.
    Loose,
    /// No arm, but the link from an atom in this seat to the rest of its ring system.
    Seat(u32),
}

impl Label {
    pub fn opposite(self) -> Self {
        match self {
            Self::Bridge | Self::Open | Self::Loose | Self::Seat(_) => self,
            Self::Between(near, far) => Self::Between(far, near),
            Self::Path(end) => Self::Path(end ^ 1),
            Self::Cut(end) => Self::Cut(end ^ 1),
        }
    }

    /// Whether any bond with this label may be the one that closes a ring.
    pub fn is_open(self) -> bool {
        matches!(self, Self::Open | Self::Between(..))
    }

    pub fn is_in_template(self) -> bool {
        matches!(self, Self::Path(_) | Self::Cut(_))
    }
}

/// One way for a group to sit in a molecule.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Role {
    /// By arm, and sorted among equal arms.
    pub labels: SmallVec<[Label; MAX_DEGREE]>,
    /// Its seat, if it has one.
    pub seat: Option<u32>,
    /// The rings of its template, if it is the position that counts them.
    pub rings: usize,
    /// One bit for each required pattern that it may stand for.
    pub marks: u64,
    /// Whether it is the first position of the required template.
    pub anchor: bool,
    /// Whether a tree may start here, or come here from outside the template. Of positions that a
    /// symmetry exchanges, one is enough.
    pub entry: bool,
    /// By arm: whether it lies on a ring, where the role says so.
    pub in_ring: [Option<bool>; MAX_DEGREE],
}

impl Role {
    /// A role in no template.
    pub fn plain(labels: impl IntoIterator<Item = Label>) -> Self {
        let (labels, in_ring) = (labels.into_iter().collect(), [None; MAX_DEGREE]);
        Self { labels, seat: None, rings: 0, marks: 0, anchor: false, entry: true, in_ring }
    }
}

/// A way to write every molecule of a region as a tree of roles, from any of its groups. It decides
/// what the step from prices to a bound can see: the best such tree is the bound.
pub trait Decomposition {
    /// Appends every role that the group may play.
    fn roles(&self, group: &Group, roles: &mut Vec<Role>);

    /// The required patterns whose marks the roles set. Any other is marked on its rarest atom.
    fn marks(&self) -> u64 {
        0
    }

    fn seated_systems(&self) -> Option<Arc<[SeatedSystem]>> {
        None
    }

    /// The rings of a template that every tree must hold once, if there is one.
    fn anchored_rings(&self) -> Option<usize> {
        None
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rule {
    pub group: usize,
    pub role: Role,
}

/// A ring system of the catalogue.
#[derive(Clone, Debug)]
pub struct SeatedSystem {
    pub number: usize,
    pub circuit: Arc<Circuit>,
    pub bonds: Arc<[(usize, usize, BondKind)]>,
    pub rings: usize,
    pub marks: u64,
}

#[derive(Clone, Debug)]
pub struct Grammar {
    /// In the order of their groups.
    pub rules: Vec<Rule>,
    /// See [`Decomposition::anchored_rings`].
    pub anchored_rings: Option<usize>,
    /// The ring systems that seats may make up.
    pub systems: Option<Arc<[SeatedSystem]>>,
    /// The marks that every molecule holds.
    pub marks: u64,
    /// Whether small counts should index the dynamic program.
    pub counts_exactly: bool,
}

impl Grammar {
    /// One rule for each group, and nothing counted.
    pub fn plain(groups: &[Group], domain: &Domain, label: Label) -> Self {
        let rule = |group: usize| Rule {
            group,
            role: Role::plain(groups[group].arms.iter().map(|_| label)),
        };
        let rules = domain.members.iter().map(|member| rule(member.group)).collect();
        Self { counts_exactly: false, ..Self::of_rules(rules, 0) }
    }

    /// The rules must be in order, and have no anchors or seats.
    pub fn of_rules(rules: Vec<Rule>, marks: u64) -> Self {
        Self { rules, anchored_rings: None, systems: None, marks, counts_exactly: true }
    }

    /// The roles that no forbidden pattern rules out. `marks` names the required patterns to count.
    /// `None` if there are more than `most`.
    pub fn new(
        decomposition: &dyn Decomposition,
        (groups, domain): (&[Group], &Domain),
        (motifs, marks): (&Motifs, u64),
        most: usize,
    ) -> Option<Self> {
        let (mut rules, mut roles) = (Vec::new(), Vec::new());
        for member in &domain.members {
            let group = &groups[member.group];
            decomposition.roles(group, &mut roles);
            roles.iter_mut().for_each(|role| sort_equal_arms(group, role));
            roles.sort_unstable();
            roles.dedup();
            // Many roles put the same arms on rings.
            let mut verdicts = Vec::new();
            for mut role in roles.drain(..) {
                let known = verdicts.iter().find(|(in_ring, _)| *in_ring == role.in_ring);
                let held = known.map(|&(_, held)| held).unwrap_or_else(|| {
                    let star = Star { group, in_ring: role.in_ring };
                    let held = motifs.allow(star).then(|| motifs.marks(star));
                    verdicts.push((role.in_ring, held));
                    held
                });
                if let Some(held) = held {
                    role.marks |= held & !decomposition.marks();
                    rules.push(Rule { group: member.group, role });
                }
            }
            if rules.len() > most {
                return None;
            }
        }
        Some(Self {
            rules,
            anchored_rings: decomposition.anchored_rings(),
            systems: decomposition.seated_systems(),
            marks,
            counts_exactly: true,
        })
    }

    /// The rules that pass the test, which is given their numbers.
    pub fn narrowed(&self, mut keep: impl FnMut(usize) -> bool) -> Self {
        let kept = (0..self.rules.len()).filter(|&rule| keep(rule));
        Self {
            rules: kept.map(|rule| self.rules[rule].clone()).collect(),
            systems: self.systems.clone(),
            ..*self
        }
    }

    /// Such a grammar bounds molecules, but cannot build them.
    pub fn is_seated(&self) -> bool {
        self.systems.is_some()
    }

    pub fn labels(&self) -> impl Iterator<Item = Label> + '_ {
        self.rules.iter().flat_map(|rule| rule.role.labels.iter().copied())
    }
}

fn sort_equal_arms(group: &Group, role: &mut Role) {
    let arms = group.joints().into_iter().zip(&role.labels).zip(role.in_ring);
    let mut arms: SmallVec<[_; MAX_DEGREE]> =
        arms.map(|((arm, &label), in_ring)| (arm, label, in_ring)).collect();
    arms.order();
    for (arm, (_, label, in_ring)) in arms.into_iter().enumerate() {
        (role.labels[arm], role.in_ring[arm]) = (label, in_ring);
    }
}
