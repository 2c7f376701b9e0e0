//! The design-space flags that several commands share.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};

use crate::molecule::{BondOrder, Element, Molecule};
use crate::network::Network;
use crate::space::{Catalogue, Space, SpaceBuilder, order_name};
use crate::table::{Options, Table};
use crate::{Error, Result, files};

type Range = RangeInclusive<usize>;

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Design space")]
pub(super) struct SpaceFlags {
    /// Only atom environments and ring systems that occur in the bundled catalogue of real compounds
    #[arg(long, conflicts_with = "known_from")]
    known: bool,
    /// The same, with the compounds of this table as the catalogue
    #[arg(long, value_name = "FILE")]
    pub known_from: Option<PathBuf>,
    /// How many compounds must hold an environment or a ring system [default: 3; with a file, 1]
    #[arg(long, value_name = "K")]
    known_count: Option<usize>,
    /// Any neutral molecule, even if the model's default is known chemistry
    #[arg(long, conflicts_with_all = ["known", "known_from", "known_count"])]
    free: bool,
    /// Heavy atoms: N, or A..B inclusive, from 2 to 64 [default: 8]
    #[arg(long, value_name = "RANGE", value_parser = range)]
    pub atoms: Option<Range>,
    /// The elements to choose from, such as C,O [default: all that the model knows]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = element)]
    elements: Vec<Element>,
    /// Any of single,double,triple [default: single, and those the model has a feature for; in known chemistry, all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = order)]
    bonds: Vec<BondOrder>,
    /// Rings (bonds - atoms + 1): N, A..B or `any` [default: 0; in known chemistry, any]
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
        let space = Space::builder(network);
        let is_known = self.names_a_catalogue() || (network.default_space().known && !self.free);
        if self.known_count.is_some() && !is_known {
            return Err(Error::input("--known-count needs --known or --known-from"));
        }
        self.narrow(if is_known { space.known(self.catalogue()?) } else { space.free() })
    }

    pub fn names_a_catalogue(&self) -> bool {
        self.known || self.known_from.is_some()
    }

    /// Known chemistry, whatever a network can describe.
    pub fn space_without_model(&self) -> Result<Space> {
        self.narrow(Space::builder_from(self.catalogue()?))
    }

    fn catalogue(&self) -> Result<Catalogue> {
        catalogue(self.known_from.as_deref(), self.known_count)
    }

    fn narrow(&self, mut space: SpaceBuilder) -> Result<Space> {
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
            let skeleton = Molecule::from_smiles_with_charges(smiles);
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

/// The catalogue of a file, or else the bundled one.
pub(super) fn catalogue(file: Option<&Path>, least: Option<usize>) -> Result<Catalogue> {
    let Some(path) = file else {
        return Catalogue::bundled_held_by(least.unwrap_or(Catalogue::BUNDLED_COUNT));
    };
    let table = Table::read(path, &Options::default())?;
    // The bar is drawn only on a terminal.
    let style = ProgressStyle::with_template("Reading the catalogue {bar:30} {percent:>3}% {eta}");
    let bar = ProgressBar::new(0).with_style(style.expect("the template is valid"));
    let catalogue = Catalogue::from_table(&table, least.unwrap_or(1), |done, rows| {
        bar.set_length(rows as u64);
        bar.set_position(done as u64);
    });
    bar.finish_and_clear();
    let catalogue = catalogue?;
    for note in table.guessed_header().iter().chain(catalogue.notes()) {
        files::note(&format!("note: {note}"));
    }
    Ok(catalogue)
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
