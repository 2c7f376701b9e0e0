//! The model card: what a `state_dict` does not record.

use std::fmt;

use ndarray::Array1;
use serde::Deserialize;

use super::blocks::{MAX_INPUTS, listed};
use super::ops::{Layer, check_layers};
use crate::files::excerpt;
use crate::molecule::Element;
use crate::network::{DefaultSpace, FeatureBlock, Features, Output};

pub(super) const FORMAT: i64 = 1;
/// Stands in a draft for what only the user can know.
pub(super) const UNKNOWN: &str = "\"?\"";

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Card {
    pub format: i64,
    pub weights: String,
    /// The entry of a training checkpoint to read, when several hold weights.
    pub state_dict: Option<String>,
    pub training: Option<String>,
    /// Tensors and modules that play no part in a prediction.
    #[serde(default)]
    pub ignore: Vec<String>,
    pub elements: Vec<String>,
    pub features: Vec<FeatureBlock>,
    /// The input of a hydrogen, in a network that has them as nodes.
    pub hydrogen_nodes: Option<Vec<f64>>,
    pub layers: Vec<Layer>,
    #[serde(with = "outputs")]
    pub outputs: Vec<Output>,
    #[serde(default)]
    pub space: SpaceEntry,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct SpaceEntry {
    pub known: bool,
    pub elements: Option<Vec<String>>,
}

/// Keeps serde out of the public [`Output`].
mod outputs {
    use serde::{Deserialize, Deserializer};

    use super::Output;

    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Entry {
        name: String,
        unit: Option<String>,
        mean: f64,
        std: f64,
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Output>, D::Error> {
        let output = |Entry { name, unit, mean, std }| Output { name, unit, mean, std };
        Ok(Vec::deserialize(from)?.into_iter().map(output).collect())
    }
}

impl Card {
    pub fn parse(text: &str) -> Result<Self, String> {
        // Pasting from a web page or a word processor leaves no-break spaces.
        let text = &text.replace('\u{a0}', " ");
        check_finished(text)?;
        let card = toml::from_str::<Self>(text);
        // A later format may have other fields, so its number is the first thing to report.
        let loosely = || text.parse::<toml::Table>().ok()?.get("format")?.as_integer();
        if let Some(format) = card.as_ref().map_or_else(|_| loosely(), |card| Some(card.format))
            && format != FORMAT
        {
            return Err(format!("format {format} is unknown; this version reads format {FORMAT}"));
        }
        let card = card.map_err(|error| explain(text, &error))?;
        card.check()?;
        Ok(card)
    }

    pub fn check(&self) -> Result<(), String> {
        check_layers(&self.layers).and_then(|()| self.check_outputs())
    }

    pub fn input_features(&self) -> Result<Features, String> {
        let elements = parse_elements("elements", &self.elements)?;
        let named = self.features.iter().filter(|block| block.formula().is_none());
        let features = Features { elements, blocks: self.features.clone() };
        match Vec::from_iter(named.map(FeatureBlock::name)) {
            names if names.is_empty() && features.is_custom() => {}
            names => check_distinct("features", &names)?,
        }
        if features.width() > MAX_INPUTS {
            return Err(format!("`features` has more than the limit of {MAX_INPUTS} columns"));
        }
        Ok(features)
    }

    pub fn hydrogen_input(&self, features: &Features) -> Result<Option<Array1<f64>>, String> {
        let width = features.width();
        match &self.hydrogen_nodes {
            Some(row) if row.len() != width || !row.iter().all(|value| value.is_finite()) => Err(
                format!("`hydrogen_nodes` must be {width} finite numbers, as wide as `features`"),
            ),
            row => Ok(row.clone().map(Array1::from)),
        }
    }

    pub fn default_space(&self, features: &Features) -> Result<DefaultSpace, String> {
        let symbols = self.space.elements.as_deref();
        let elements = symbols.map(|it| parse_elements("space.elements", it)).transpose()?;
        match elements.iter().flatten().find(|element| !features.elements.contains(element)) {
            Some(stray) => Err(format!("`space.elements` lists {stray}, but `elements` does not")),
            None => Ok(DefaultSpace { known: self.space.known, elements }),
        }
    }

    fn check_outputs(&self) -> Result<(), String> {
        check_distinct("outputs", &Vec::from_iter(self.outputs.iter().map(|output| &output.name)))?;
        for Output { name, mean, std, .. } in &self.outputs {
            if name.trim().is_empty() {
                return Err("an output has an empty `name`".into());
            } else if !mean.is_finite() {
                return Err(format!("output `{name}`: `mean` must be finite, not {mean}"));
            } else if !(std.is_finite() && *std > 0.0) {
                return Err(format!("output `{name}`: `std` must be positive, not {std}"));
            }
        }
        Ok(())
    }
}

fn parse_elements(field: &str, symbols: &[String]) -> Result<Vec<Element>, String> {
    let elements = symbols.iter().map(|symbol| symbol.parse()).collect::<Result<_, _>>();
    let elements = elements.map_err(|cause| format!("`{field}`: {cause}"))?;
    check_distinct(field, symbols).map(|()| elements)
}

fn check_finished(text: &str) -> Result<(), String> {
    let is_open = |line: &str| line.split('#').next().is_some_and(|code| code.contains(UNKNOWN));
    let open = (1..).zip(text.lines()).filter(|(_, line)| is_open(line));
    match &Vec::from_iter(open.map(|(number, _): (usize, _)| number.to_string()))[..] {
        [] => Ok(()),
        lines => {
            Err(format!("is still a draft: replace the {UNKNOWN} on line {}", lines.join(", ")))
        }
    }
}

fn check_distinct(field: &str, names: &[impl AsRef<str>]) -> Result<(), String> {
    let mut seen = std::collections::BTreeSet::new();
    match names.iter().map(AsRef::as_ref).find(|&name| !seen.insert(name)) {
        Some(name) => Err(format!("`{field}` lists `{name}` twice")),
        None if names.is_empty() => Err(format!("`{field}` is empty")),
        None => Ok(()),
    }
}

fn explain(text: &str, error: &toml::de::Error) -> String {
    let cause = error.message().trim_end().replace("unknown variant", "unsupported value");
    let Some(span) = error.span().filter(|span| span.end > 0) else { return cause };
    let number = text.bytes().take(span.start).filter(|&byte| byte == b'\n').count();
    let line = text.lines().nth(number).unwrap_or_default().trim();
    let hint = if line.contains(['“', '”', '‘', '’']) {
        "; use straight quotes"
    } else if line.contains('\\') {
        "; write paths with / instead of \\"
    } else {
        ""
    };
    format!("line {}, `{}`: {cause}{hint}", number + 1, excerpt(line))
}

/// A TOML string.
pub(super) fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// The card's file.
impl fmt::Display for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "format = {}\nweights = {}", self.format, quoted(&self.weights))?;
        for (field, value) in [("state_dict", &self.state_dict), ("training", &self.training)] {
            if let Some(value) = value {
                writeln!(f, "{field} = {}", quoted(value))?;
            }
        }
        if !self.ignore.is_empty() {
            writeln!(f, "ignore = {}", toml::Value::from(self.ignore.clone()))?;
        }
        let features = listed(&self.features);
        writeln!(f, "elements = {:?}\nfeatures = {features}", self.elements)?;
        if let Some(row) = &self.hydrogen_nodes {
            writeln!(f, "hydrogen_nodes = {row:?}")?;
        }
        writeln!(f, "layers = [")?;
        self.layers.iter().try_for_each(|layer| writeln!(f, "  {layer},"))?;
        writeln!(f, "]")?;
        if self.space != SpaceEntry::default() {
            writeln!(f, "\n[space]\nknown = {}", self.space.known)?;
        }
        if let Some(elements) = &self.space.elements {
            writeln!(f, "elements = {elements:?}")?;
        }
        for Output { name, unit, mean, std } in &self.outputs {
            writeln!(f, "\n[[outputs]]\nname = {}", quoted(name))?;
            if let Some(unit) = unit {
                writeln!(f, "unit = {}", quoted(unit))?;
            }
            writeln!(f, "mean = {mean:?}\nstd = {std:?}")?;
        }
        Ok(())
    }
}
