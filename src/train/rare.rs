//! Elements that so few compounds hold that a network's opinion of them is noise.
//!
//! An optimiser is drawn to such noise, and each element also multiplies the search's tables.

use std::collections::BTreeMap;

use super::Dataset;
use crate::molecule::Element;
use crate::network::Network;

/// An element needs a hundredth of the compounds, within these limits.
const FEWEST_NEEDED: usize = 3;
const MOST_NEEDED: usize = 20;
/// In a tiny data set, an element that one compound in this many holds is not singled out.
const NEVER_RARE: usize = 10;

/// How many compounds hold each element.
struct Census {
    holders: BTreeMap<Element, usize>,
    compounds: usize,
}

impl Census {
    fn of(formulas: impl ExactSizeIterator<Item = impl AsRef<str>>) -> Self {
        let mut census = Self { holders: BTreeMap::new(), compounds: formulas.len() };
        for formula in formulas {
            elements_of(formula.as_ref())
                .for_each(|it| *census.holders.entry(it).or_default() += 1);
        }
        census
    }

    fn count(&self, element: Element) -> usize {
        self.holders.get(&element).copied().unwrap_or(0)
    }

    fn is_rare(&self, element: Element) -> bool {
        let needed = self.compounds.div_ceil(100).clamp(FEWEST_NEEDED, MOST_NEEDED);
        self.count(element) < needed && self.count(element) * NEVER_RARE < self.compounds
    }
}

impl Dataset {
    /// The elements that occur, and are not rare.
    pub(super) fn supported_elements(&self) -> Vec<Element> {
        let census = Census::of(self.compounds.iter().map(|compound| compound.molecule.formula()));
        census.holders.keys().copied().filter(|&element| !census.is_rare(element)).collect()
    }
}

fn elements_of(formula: &str) -> impl Iterator<Item = Element> {
    formula.match_indices(char::is_uppercase).filter_map(|(start, initial)| {
        let rest = &formula[start + initial.len()..];
        let tail = rest.bytes().take_while(u8::is_ascii_lowercase).count();
        formula[start..start + initial.len() + tail].parse().ok()
    })
}

/// Names those of `elements` that the network's training data barely holds, and the flag that
/// leaves them out. `None` if there are none, or no others, or the network has no training record.
pub fn rare_element_advice(network: &Network, elements: &[Element]) -> Option<String> {
    let census = Census::of(network.training()?.molecules().iter().map(|it| &it.formula));
    let (rare, common): (Vec<Element>, Vec<_>) =
        elements.iter().partition(|&&it| census.is_rare(it));
    let counts = Vec::from_iter(rare.iter().map(|&it| format!("{it} ({})", census.count(it))));
    (!rare.is_empty() && !common.is_empty()).then(|| {
        format!(
            "few of the model's {} compounds hold {}. A rare element gives unreliable answers \
             and slow proofs; to leave such elements out, pass --elements {}",
            census.compounds,
            counts.join(", "),
            Vec::from_iter(common.iter().map(|element| element.symbol())).join(",")
        )
    })
}
