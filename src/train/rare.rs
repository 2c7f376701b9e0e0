//! Elements that so few compounds hold that a network's opinion of them is noise.
//!
//! An optimiser is drawn to such noise, and each element also multiplies the search's tables.

use std::collections::BTreeMap;

use crate::molecule::Element;
use crate::network::Network;

/// An element needs a hundredth of the compounds, within these limits.
const FEWEST_NEEDED: usize = 3;
const MOST_NEEDED: usize = 20;
/// In a tiny data set, an element that one compound in this many holds is not singled out.
const NEVER_RARE: usize = 10;

/// How many compounds hold each rare element.
pub(super) fn rare_elements<'a>(
    formulas: impl ExactSizeIterator<Item = &'a str>,
) -> BTreeMap<Element, usize> {
    let total = formulas.len();
    let mut counts = BTreeMap::new();
    for element in formulas.flat_map(elements_of) {
        *counts.entry(element).or_default() += 1;
    }
    let needed = total.div_ceil(100).clamp(FEWEST_NEEDED, MOST_NEEDED);
    counts.retain(|_, count| *count < needed && *count * NEVER_RARE < total);
    counts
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
    let compounds = network.training()?.molecules();
    let mut rare = rare_elements(compounds.iter().map(|compound| compound.formula.as_str()));
    rare.retain(|element, _| elements.contains(element));
    let common = elements.iter().filter(|element| !rare.contains_key(element));
    let common = Vec::from_iter(common.map(|element| element.symbol())).join(",");
    let counts = Vec::from_iter(rare.iter().map(|(element, count)| format!("{element} ({count})")));
    (!rare.is_empty() && !common.is_empty()).then(|| {
        format!(
            "few of the model's {} compounds hold {}. A rare element gives unreliable answers \
             and slow proofs; to leave such elements out, pass --elements {common}",
            compounds.len(),
            counts.join(", ")
        )
    })
}
