//! Sets of atoms, and of atom types, kept in one machine word.

use std::sync::LazyLock;

use crate::molecule::{AtomType, BondOrder, Element, KnownType};

/// The members of a set, lowest first.
pub(crate) fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(lowest)
    })
}

/// The set of those among `0..count` that pass the test.
pub(crate) fn set_of(count: usize, test: impl Fn(usize) -> bool) -> u64 {
    debug_assert!(count <= u64::BITS as usize);
    (0..count).fold(0, |set, member| set | u64::from(test(member)) << member)
}

/// The atoms that can be reached from those in `start` by steps that stay `within` a set.
pub(crate) fn reachable(start: u64, within: u64, adjacent: impl Fn(usize) -> u64) -> u64 {
    let (mut reached, mut frontier) = (start, start);
    while frontier != 0 {
        frontier =
            members(frontier).fold(0, |next, atom| next | adjacent(atom)) & within & !reached;
        reached |= frontier;
    }
    reached
}

/// Every plain atom type there is. A type's number is its place here.
pub(crate) static TYPES: LazyLock<Vec<AtomType>> = LazyLock::new(|| {
    let types = AtomType::all(&Element::ALL, &BondOrder::ALL);
    assert!(types.len() <= FIRST_UNUSUAL, "a set of types must fit its word");
    types
});

const FIRST_UNUSUAL: usize = u64::BITS as usize - Element::ALL.len();
/// In a set of types, one member for each element stands for all its charged or higher-valent atoms.
pub(crate) const UNUSUAL: u64 = !0 << FIRST_UNUSUAL;

pub(crate) fn unusual(element: Element) -> u64 {
    1 << (FIRST_UNUSUAL + element as usize)
}

/// The set of all types of one element.
pub(crate) fn types_of(element: Element) -> u64 {
    types_where(|atom| atom.element == element) | unusual(element)
}

/// The set of the one type that covers a type of known chemistry.
pub(crate) fn covering(atom: KnownType) -> u64 {
    atom.plain().map_or(unusual(atom.element), |plain| 1 << type_number(plain))
}

/// What a bond of each order adds to an atom's *tally*, one small number that stands for its bonds.
pub(crate) const TALLY_OF_ORDER: [usize; 3] = [1, 5, 15];
/// Exceeds the tally of any four bonds.
pub(crate) const TALLIES: usize = 64;

pub(crate) fn tally(bonds: [u8; 3]) -> usize {
    bonds.iter().zip(TALLY_OF_ORDER).map(|(&count, each)| usize::from(count) * each).sum()
}

/// The number of a type with a legal valence.
pub(crate) fn type_number(atom: AtomType) -> u8 {
    static NUMBERS: LazyLock<[[u8; TALLIES]; Element::ALL.len()]> = LazyLock::new(|| {
        let mut numbers = [[0; TALLIES]; Element::ALL.len()];
        for (number, atom) in TYPES.iter().enumerate() {
            numbers[atom.element as usize][tally(atom.bonds)] = number as u8;
        }
        numbers
    });
    NUMBERS[atom.element as usize][tally(atom.bonds)]
}

/// The set of the plain types that pass the test.
pub(crate) fn types_where(test: impl Fn(AtomType) -> bool) -> u64 {
    let types = &*TYPES;
    set_of(types.len(), |number| test(types[number]))
}
