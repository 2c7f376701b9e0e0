//! The catalogue that is compiled in. `data/README.md` gives its format.

use smallvec::SmallVec;

use super::catalogue::{Catalogue, Source};
use super::census::{check_least, none_common};
use crate::Result;
use crate::molecule::{BondKind, KnownEnvironment, KnownType, RingSystem};
use crate::order::Order;

const TEXT: &str = include_str!("../../../data/catalogue.txt");

impl Catalogue {
    /// How many compounds must hold a part of the bundled catalogue, by default.
    pub const BUNDLED_COUNT: usize = 3;

    /// What at least [`Self::BUNDLED_COUNT`] of some 56,000 compounds from PubChem hold.
    pub fn bundled() -> Self {
        Self::bundled_held_by(Self::BUNDLED_COUNT).expect("the default leaves environments")
    }

    /// What at least `least` of the bundled compounds hold.
    ///
    /// # Errors
    ///
    /// If no environment is common enough.
    pub fn bundled_held_by(least: usize) -> Result<Self> {
        check_least(least)?;
        let catalogue = parse(least).expect("the bundled catalogue is well formed");
        if catalogue.environments.is_empty() {
            return Err(none_common(least, catalogue.compounds));
        }
        Ok(catalogue)
    }
}

fn parse(least: usize) -> Option<Catalogue> {
    let mut lines = TEXT.lines();
    let mut section = || Vec::from_iter(lines.by_ref().take_while(|line| !line.is_empty()));
    let compounds = section().first()?.parse().ok()?;
    let types: Vec<KnownType> =
        section().iter().map(|name| name.parse().ok()).collect::<Option<_>>()?;
    let type_of = |number: &str| types.get(number.parse::<usize>().ok()?).copied();
    let environment = |text: &str| {
        let (centre, arms) = text.split_once(' ')?;
        let arm =
            |word| BondKind::strip_mark(word).and_then(|(kind, far)| Some((kind, type_of(far)?)));
        let mut arms: SmallVec<_> = arms.split(' ').map(arm).collect::<Option<_>>()?;
        arms.order();
        Some(KnownEnvironment { centre: type_of(centre)?, arms })
    };
    let ring_system = |smiles| {
        let system = RingSystem::from_smiles(smiles)?;
        Some((system.smiles.clone(), system))
    };
    let environments = common(section(), least).map(environment).collect::<Option<_>>()?;
    let ring_systems = common(section(), least).map(ring_system).collect::<Option<_>>()?;
    let (source, notes) = (Source::Bundled, Vec::new());
    Some(Catalogue { source, least, compounds, environments, ring_systems, notes })
}

/// Each line starts with its count, and the commonest come first.
fn common(lines: Vec<&str>, least: usize) -> impl Iterator<Item = &str> {
    lines.into_iter().map_while(move |line| {
        let (count, rest) = line.split_once(' ')?;
        (count.parse::<usize>().ok()? >= least).then_some(rest)
    })
}

#[cfg(test)]
#[test]
fn every_line_of_the_bundled_catalogue_is_a_distinct_part() {
    let sections = Vec::from_iter(TEXT.split("\n\n").map(|section| section.lines().count()));
    let all = Catalogue::bundled_held_by(1).unwrap();
    assert_eq!(sections[2..], [all.environment_count(), all.ring_system_count()]);
}
