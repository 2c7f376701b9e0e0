//! The input vector of an atom.

mod columns;
mod property;

use std::sync::Arc;

use ndarray::Array1;

pub use self::columns::Columns;
pub(super) use self::columns::{Formula, Other, Vocabulary};
pub(super) use self::property::{Choice, Property};
use crate::molecule::{
    AtomType, BondOrder, Element, Hybridization, KnownType, MAX_DEGREE, Molecule,
};

/// One block of input features. It parses from, and displays as, its entry in a card.
///
/// ```
/// # use molbranch::network::FeatureBlock;
/// let charge: FeatureBlock = r#"{ one_hot = "charge", of = [-1, 0, 1] }"#.parse()?;
/// # Ok::<(), molbranch::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FeatureBlock {
    /// One-hot over the network's elements.
    Element,
    /// Heavy neighbours, one-hot from 0 to 4.
    Degree,
    /// Hydrogens, one-hot from 0 to 4.
    Hydrogens,
    /// Whether the atom has a double bond in the Kekulé form.
    HasDouble,
    /// Whether the atom has a triple bond.
    HasTriple,
    /// Any other function of the atom's type. With one of these, a network also takes charged and
    /// higher-valent atoms.
    Custom(Arc<Columns>),
}

impl FeatureBlock {
    /// The blocks that a card gives by name alone.
    pub(crate) const ALL: [Self; 5] =
        [Self::Element, Self::Degree, Self::Hydrogens, Self::HasDouble, Self::HasTriple];

    /// What the block reads, in a card's word.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Element => "element",
            Self::Degree => "degree",
            Self::Hydrogens => "hydrogens",
            Self::HasDouble => "has_double",
            Self::HasTriple => "has_triple",
            Self::Custom(columns) => match &columns.0 {
                Formula::Table(_) => "table",
                formula => formula.property().map_or("constant", Property::name),
            },
        }
    }

    pub(super) fn formula(&self) -> Option<&Formula> {
        if let Self::Custom(columns) = self { Some(&columns.0) } else { None }
    }
}

/// The layout of the input vector.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Features {
    pub elements: Vec<Element>,
    pub blocks: Vec<FeatureBlock>,
}

impl Features {
    pub fn width(&self) -> usize {
        self.blocks.iter().map(|block| self.block_width(block)).sum()
    }

    /// Whether any block is the card's own. Without one, every input is 0 or 1.
    pub fn is_custom(&self) -> bool {
        self.formulas().next().is_some()
    }

    /// Whether the input shows bonds of this order. Single bonds always count.
    pub fn sees(&self, order: BondOrder) -> bool {
        let (block, property) = match order {
            BondOrder::Single => return true,
            BondOrder::Double => (FeatureBlock::HasDouble, Property::DoubleBonds),
            BondOrder::Triple => (FeatureBlock::HasTriple, Property::TripleBonds),
        };
        self.blocks.contains(&block) || self.formulas().any(|it| it.property() == Some(property))
    }

    /// The input for an atom of the free space, which [`Self::outside_free_space`] must allow.
    pub fn encode(&self, atom: AtomType) -> Array1<f64> {
        assert!(!self.formulas().any(Formula::needs_known_type), "the free space was refused");
        self.encode_known(in_chain(atom))
    }

    /// The input for a type that [`Self::try_encode`] accepts.
    pub fn encode_known(&self, atom: KnownType) -> Array1<f64> {
        self.try_encode(atom).expect("the network describes the atom")
    }

    /// The atoms' types, true in all that the blocks read.
    pub(super) fn types(&self, molecule: &Molecule) -> Vec<KnownType> {
        if self.is_custom() {
            return molecule.perceive().types;
        }
        // Perceiving rings would only cost time.
        (0..molecule.atom_count()).map(|atom| in_chain(molecule.atom_type(atom))).collect()
    }

    /// The input, or else the block that has no value for this type.
    pub(super) fn try_encode(&self, atom: KnownType) -> Result<Array1<f64>, &FeatureBlock> {
        let mut vector = vec![0.0; self.width()];
        let mut start = 0;
        for block in &self.blocks {
            let end = start + self.block_width(block);
            self.write(block, atom, &mut vector[start..end]).ok_or(block)?;
            start = end;
        }
        Ok(vector.into())
    }

    /// A block that has no value for some atom of the free space.
    pub(super) fn outside_free_space(&self) -> Option<&FeatureBlock> {
        let needs_more = |it: &&FeatureBlock| it.formula().is_some_and(Formula::needs_known_type);
        let lone = self.elements.iter().map(|&element| AtomType { element, bonds: [0; 3] });
        let mut atoms = lone.chain(AtomType::all(&self.elements, &BondOrder::ALL));
        let refusal = || atoms.find_map(|atom| self.try_encode(in_chain(atom)).err());
        self.blocks.iter().find(needs_more).or_else(refusal)
    }

    /// For each column, a bound on its magnitude.
    pub(super) fn largest(&self) -> Array1<f64> {
        let of = |block: &FeatureBlock| match block.formula() {
            Some(formula) => formula.largest(),
            None => vec![1.0; self.block_width(block)],
        };
        self.blocks.iter().flat_map(of).collect()
    }

    fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.blocks.iter().filter_map(FeatureBlock::formula)
    }

    fn write(&self, block: &FeatureBlock, atom: KnownType, columns: &mut [f64]) -> Option<()> {
        let has = |order: BondOrder| (atom.kekule_bonds()[order.index()] > 0).then_some(0);
        let hot = match block {
            FeatureBlock::Element => self.elements.iter().position(|&it| it == atom.element),
            FeatureBlock::Degree => Some(atom.degree()),
            FeatureBlock::Hydrogens => Some(atom.hydrogens.into()),
            FeatureBlock::HasDouble => has(BondOrder::Double),
            FeatureBlock::HasTriple => has(BondOrder::Triple),
            FeatureBlock::Custom(custom) => return custom.0.write(atom, columns),
        };
        if let Some(hot) = hot {
            *columns.get_mut(hot)? = 1.0;
        }
        Some(())
    }

    fn block_width(&self, block: &FeatureBlock) -> usize {
        match block {
            FeatureBlock::Element => self.elements.len(),
            FeatureBlock::Degree | FeatureBlock::Hydrogens => MAX_DEGREE + 1,
            FeatureBlock::HasDouble | FeatureBlock::HasTriple => 1,
            FeatureBlock::Custom(custom) => custom.0.width(),
        }
    }
}

/// The atom as a known type, with stand-ins for what the free space does not track.
fn in_chain(atom: AtomType) -> KnownType {
    let [single, double, triple] = atom.bonds;
    KnownType {
        element: atom.element,
        charge: 0,
        hydrogens: atom.hydrogens() as u8,
        hybridization: Hybridization::Sp3,
        bonds: [single, double, triple, 0, 0, 0, 0],
    }
}
