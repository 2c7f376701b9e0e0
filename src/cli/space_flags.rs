//! The design-space flags that several commands share.

use std::ops::RangeInclusive;

use crate::molecule::{BondOrder, Element, Molecule};
use crate::network::Network;
use crate::space::{Space, order_name};
use crate::{Error, Result};

type Range = RangeInclusive<usize>;

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Design space")]
pub(super) struct SpaceFlags {
    /// Heavy atoms: N, or A..B inclusive, from 2 to 64 [default: 8]
    #[arg(long, value_name = "RANGE", value_parser = range)]
    pub atoms: Option<Range>,
    /// The elements to choose from, such as C,O [default: all that the model knows]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = element)]
    elements: Vec<Element>,
    /// Any of single,double,triple [default: single, and those the model has a feature for]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = order)]
    bonds: Vec<BondOrder>,
    /// Rings (bonds - atoms + 1): N, A..B or `any` [default: 0]
    #[arg(long, value_name = "RANGE", value_parser = range)]
    rings: Option<Range>,
    /// How many of an element or a bond order, such as O=0..2, F=3.. or double=1 (repeatable)
    #[arg(long, value_name = "WHAT=RANGE", value_parser = count)]
    count: Vec<Count>,
    /// The length of the shortest cycle allowed
    #[arg(long, value_name = "N")]
    min_ring_size: Option<usize>,
    /// A substructure that each molecule must hold (repeatable)
    #[arg(long, value_name = "SMARTS")]
    require: Vec<String>,
    /// A substructure that no molecule may hold (repeatable)
    #[arg(long, value_name = "SMARTS")]
    forbid: Vec<String>,
    /// Keep this molecule's connectivity, and choose its elements and bond orders
    #[arg(long, value_name = "SMILES")]
    skeleton: Option<String>,
    /// Forbid peroxides, halogens on oxygen, geminal diols, enols, strained cages and the like
    #[arg(long)]
    stable: bool,
    /// Allow only atom environments that the model saw in training
    #[arg(long)]
    seen_only: bool,
}

#[derive(Clone)]
enum Count {
    Atoms(Element, Range),
    Bonds(BondOrder, Range),
}

impl SpaceFlags {
    pub fn space(&self, network: &Network) -> Result<Space> {
        let mut space = Space::builder(network);
        if let Some(atoms) = &self.atoms {
            space = space.atoms(atoms.clone());
        }
        if !self.elements.is_empty() {
            space = space.elements(&self.elements);
        }
        if !self.bonds.is_empty() {
            space = space.bonds(&self.bonds);
        }
        if let Some(rings) = &self.rings {
            space = space.rings(rings.clone());
        }
        space = self.count.iter().cloned().fold(space, |space, count| match count {
            Count::Atoms(element, range) => space.element_count(element, range),
            Count::Bonds(order, range) => space.bond_count(order, range),
        });
        if let Some(atoms) = self.min_ring_size {
            space = space.min_ring_size(atoms);
        }
        space = self.require.iter().fold(space, |space, smarts| space.require(smarts));
        space = self.forbid.iter().fold(space, |space, smarts| space.forbid(smarts));
        if let Some(smiles) = &self.skeleton {
            let skeleton = Molecule::from_smiles(smiles);
            space =
                space.skeleton(&skeleton.map_err(|e| Error::input(format!("--skeleton: {e}")))?);
        }
        if self.stable {
            space = space.stable();
        }
        if self.seen_only {
            space = space.seen_only();
        }
        space.build()
    }
}

fn range(text: &str) -> Result<Range, String> {
    let text = if text.trim() == "any" { ".." } else { text.trim() };
    let end = |digits: &str, open: usize| match digits.trim() {
        "" if !text.is_empty() => Ok(open),
        digits => {
            digits.parse().map_err(|_| "expected a whole number N or a range A..B".to_owned())
        }
    };
    let (least, most) = text.split_once("..").unwrap_or((text, text));
    Ok(end(least, 0)?..=end(most, usize::MAX)?)
}

fn element(symbol: &str) -> Result<Element> {
    symbol.trim().parse()
}

fn order(name: &str) -> Result<BondOrder, String> {
    let named = |&order: &BondOrder| order_name(order).eq_ignore_ascii_case(name.trim());
    BondOrder::ALL.into_iter().find(named).ok_or_else(|| "expected single, double or triple".into())
}

fn count(text: &str) -> Result<Count, String> {
    let (what, how_many) = text.split_once('=').ok_or("expected WHAT=RANGE, such as O=0..2")?;
    let how_many = range(how_many)?;
    match (order(what), element(what)) {
        (Ok(order), _) => Ok(Count::Bonds(order, how_many)),
        (_, Ok(element)) => Ok(Count::Atoms(element, how_many)),
        (_, Err(cause)) => Err(format!("{cause}, nor single, double or triple")),
    }
}
